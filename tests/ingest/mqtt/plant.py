"""A small plant with one MQTT source."""

from contextlib import contextmanager

from tests.ingest.rig import collecting
from tests.support.environment import wait_for

NOON = 1_735_732_800  # 2025-01-01 12:00 UTC
STAMPED = 'methane = { topic = "plant/analyser", value = "gas.ch4", time = "ts" }'
BARE = 'flow = { topic = "plant/flow" }'


def plant(read, port=1883, keys=""):
    return f"""
        [channels]
        methane = {{ unit = "%", range = [0, 100] }}
        flow = {{ unit = "m3/h" }}
        flame = {{ unit = "bool" }}
        meter = {{ unit = "kWh", kind = "counter" }}
        cod = {{ unit = "mg/L", kind = "sample" }}
        [sources.scada]
        type = "mqtt"
        host = "127.0.0.1"
        port = {port}
        {keys}
        [sources.scada.read]
        {read}
    """


def analysis(methane, second=0):
    return {"ts": NOON + second, "gas": {"ch4": methane}}


@contextmanager
def connected(port, folder, read, keys="", **options):
    with collecting(plant(read, port, keys), folder, **options) as (sink, collectors):
        wait_for(lambda: collectors["scada"].connection_state().connected)
        yield sink, collectors["scada"]
