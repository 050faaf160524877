from contextlib import contextmanager

import pytest

from calc.core.errors import Failure
from gasledger.runtime.services import Plan, Services


class Recorder:
    def __init__(self, name, events):
        self.name, self.events = name, events

    def start(self):
        if "faulty" in self.name:
            raise Failure(self.name)
        self.events.append(f"start {self.name}")

    def stop(self):
        self.events.append(f"stop {self.name}")


class Subscription(Recorder):
    def can_adopt(self, successor):
        return True

    @contextmanager
    def adopting(self, successor):
        self.events.append("pause")
        yield
        self.events.append(f"adopt {successor.name}")


def reload(web="web2", port=81, plc="plc2"):
    """What happens when all three of a daemon's services change."""
    events, services = [], Services()

    def plans(web, port, plc, mqtt):
        return {
            "plc": Plan(plc, lambda: Recorder(plc, events)),
            "mqtt": Plan(mqtt, lambda: Subscription(mqtt, events)),
            "web": Plan(web, lambda: Recorder(web, events), port),
        }

    def switch(pause):
        pause()
        events.append("switch")

    services.change_to(plans("web", 80, "plc", "mqtt"))
    events.clear()
    try:
        services.change_to(plans(web, port, plc, "mqtt2"), switch, lambda: events.append("switch back"))
    except Failure:
        events.append("refused")
    return events


def test_a_new_port_opens_first_and_subscriptions_pause_only_for_the_switch():
    first, *stops, pause, switch, start, adopt = reload()
    assert (first, sorted(stops)) == ("start web2", ["stop plc", "stop web"])
    assert [pause, switch, start, adopt] == ["pause", "switch", "start plc2", "adopt mqtt2"]


@pytest.mark.parametrize(("port", "events"), [(81, ["refused"]), (80, ["stop web", "start web", "refused"])])
def test_a_port_that_cannot_be_opened_disturbs_no_collector(port, events):
    assert reload(web="faulty", port=port) == events


def test_a_failure_after_the_switch_puts_everything_back():
    undone = ["switch back", "start plc", "stop web2", "start web", "refused"]
    assert reload(port=80, plc="faulty") == ["stop web", "start web2", "stop plc", "pause", "switch", *undone]
