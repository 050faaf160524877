"""A small plant with one edge node, Plant/Edge, and its device, Flare."""

from contextlib import contextmanager

from tests.ingest.rig import collecting
from tests.support.environment import wait_for


def plant(port=1883, keys="", hold="15 min"):
    return f"""
        [channels]
        flow = {{ unit = "m3/h", hold = "{hold}" }}
        meter = {{ unit = "kWh", kind = "counter" }}
        load = {{ unit = "t", kind = "batch" }}
        exhaust = {{ unit = "degC" }}
        flame = {{ unit = "bool" }}
        [sources.edge]
        type = "sparkplug"
        host = "127.0.0.1"
        port = {port}
        {keys}
        [sources.edge.read]
        flow = {{ group = "Plant", node = "Edge", metric = "Flow" }}
        meter = {{ group = "Plant", node = "Edge", metric = "Meter" }}
        load = {{ group = "Plant", node = "Edge", metric = "Load" }}
        exhaust = {{ group = "Plant", node = "Edge", device = "Flare", metric = "Stack/Temperature" }}
        flame = {{ group = "Plant", node = "Edge", device = "Flare", metric = "Flame" }}
    """


@contextmanager
def hosting(port, keys="", hold="15 min"):
    with collecting(plant(port, keys, hold)) as (sink, collectors):
        wait_for(lambda: collectors["edge"].connection_state().connected)
        yield sink, collectors["edge"]
