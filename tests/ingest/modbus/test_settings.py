import re
import tomllib

import pytest

from config.validation import PlantProblems
from ingest.modbus.points.profiles import instruments, profile
from tests.ingest.modbus.plants import LOOPBACK, plant
from tests.ingest.rig import site_and_sources
from tests.support.environment import ROOT


def source(read, line=LOOPBACK, **options):
    return site_and_sources(plant(line, read, **options))[1]["plc"]


def refusal(read, **options):
    with pytest.raises(PlantProblems) as raised:
        source(read, **options)
    (line,) = raised.value.lines
    return line


@pytest.mark.parametrize(
    ("point", "key", "cure"),
    [
        ('{ holding = 65535, type = "float32" }', ".holding", "start at 65534 at most"),
        ('{ address = 465534, type = "int64" }', ".address", "start at 65532 at most"),
        ("{ holding = -1 }", ".holding", "greater than or equal to 0"),
        ("{ holding = true }", ".holding", "integer"),
        ('{ type = "int16" }', "", "say where it is"),
        ("{ holding = 1, input = 1 }", ".input", "keep one"),
        ("{ holdings = 1 }", ".holdings", "Did you mean 'holding'?"),
        ('{ holding = 1, type = "float" }', ".type", "Did you mean 'float"),
        ("{ address = 40000 }", ".address", "40001"),
        ("{ address = 17 }", ".address", "counts from zero"),
        ('{ coil = 1, type = "float32" }', ".type", "single bit"),
        ("{ holding = 1, bit = 16 }", ".bit", "to 15"),
        ('{ holding = 1, type = "float32", bit = 1 }', ".bit", "no single bits"),
        ("{ holding = 1, scale = 0 }", ".scale", "erase"),
        ('{ holding = 1, type = "int16", scale = 0.1, missing = [-3276.8] }', ".missing", "before scaling"),
        ('{ holding = 1, missing = ["8000 0000"] }', ".missing", "never holds"),
        ("{ holding = 1, span = [0, 9] }", ".signal", "4 and 20 mA"),
        ("{ holding = 1, signal = [4, 4], span = [0, 9] }", ".signal", "two different numbers"),
        ("{ holding = 1, signal = [4, 20], span = [0, 9], scale = 2 }", ".scale", "already scale"),
        ("{ holding = 1, status = { holding = 2, mask = 0xFF00, good = [2] } }", ".status.good", "0x0200"),
        ("{ holding = 1, status = { coil = 2, good = 2 } }", ".status.good", "never read 2"),
        ("{ holding = 1, when = { holding = 2, equals = 1 } }", ".when.settle", "missing"),
        ('{ holding = 1, unit = "kWh" }', ".unit", "cannot be converted"),
        ('"flow"', "", "no `instrument` is set"),
        ('{ instrument = "fox-ft3", point = "flo" }', "", "Did you mean 'flow'?"),
        ('{ instrument = "fox-ft4", point = "flow" }', ".instrument", "Did you mean 'fox-ft3'?"),
    ],
)
def test_a_bad_point_is_refused_with_its_key_and_the_cure(point, key, cure):
    message = refusal(f"a = {point}")
    assert message.startswith(f"sources.plc.read.a{key}: ")
    assert cure in message


@pytest.mark.parametrize(
    ("line", "key", "cure"),
    [
        ("", "host", "serial ="),
        ('host = "127.0.0.1:502"', "host", "`port` apart"),
        (f'{LOOPBACK}\nserial = "tty"', "host", "either host and port, or serial"),
        (f"{LOOPBACK}\nbaud = 9600", "baud", "either host and port, or serial"),
        ('serial = "tty"\nframing = "tcp"', "framing", "always carries RTU"),
        ('serial = "tty"\ndevice = 0', "device", "1 to 247"),
        (f"{LOOPBACK}\nmax_registers = 1", "max_registers", "2 or more"),
        (f"{LOOPBACK}\npause = 50", "pause", "needs a unit"),
        (f'{LOOPBACK}\norder = "big"', "order", "CDAB"),
    ],
)
def test_a_bad_line_is_refused_with_its_key_and_the_cure(line, key, cure):
    message = refusal('a = { holding = 0, type = "float32" }', line=line)
    assert message.startswith(f"sources.plc.{key}: ")
    assert cure in message


@pytest.mark.parametrize("kind", ["sample", "batch"])
def test_samples_and_batches_cannot_be_polled(kind):
    message = refusal("a.holding = 0", channels={"a": f'{{ unit = "t", kind = "{kind}" }}'})
    assert message.startswith(f"sources.plc.read.a: a {kind} channel cannot be polled")


def test_an_unknown_channel_is_refused_with_a_suggestion():
    with pytest.raises(PlantProblems, match=r"read\.flaw: there is no channel .* Did you mean 'flow'"):
        site_and_sources(plant(LOOPBACK, "flow.holding = 0") + "\nflaw.holding = 1")


@pytest.mark.parametrize(
    ("written", "place"),
    [
        ("40001", ("holding", 0)),
        ("465536", ("holding", 65535)),
        ("30011", ("input", 10)),
        ("10002", ("discrete", 1)),
        ('"00017"', ("coil", 16)),
    ],
)
def test_a_manuals_address_counts_from_one(written, place):
    assert source(f"a.address = {written}").read["a"].item[:2] == place


def test_a_points_own_order_beats_its_profiles_which_beats_the_sources():
    read = 'a.holding = 0\nb = "flow"\nc = { point = "flow", order = "ABCD" }'
    points = source(read, keys='order = "DCBA"\ninstrument = "fox-ft3"').read
    assert [point.order for point in points.values()] == ["DCBA", "CDAB", "ABCD"]


def test_sources_are_equal_only_if_they_collect_alike():
    def in_unit(unit):
        return source('a = { holding = 0, unit = "W" }', channels={"a": f'{{ unit = "{unit}" }}'})

    assert in_unit("kW") == in_unit("kW")
    assert in_unit("kW") != in_unit("MW")


@pytest.mark.parametrize("instrument", instruments())
def test_every_profile_loads_states_its_word_order_and_says_that_it_is_untried(instrument):
    points = profile(instrument).points
    channels = {
        name: f'{{ unit = "{keys["unit"]}", kind = "{"counter" if "Wh" in keys["unit"] else "continuous"}" }}'
        for name, keys in points.items()
        if "unit" in keys
    }
    read = "\n".join(f'{name} = "{name}"' for name in points)
    assert source(read, keys=f'instrument = "{instrument}"', channels=channels).live_channels() == list(
        points
    )
    assert all("order" in keys for keys in points.values())
    assert profile(instrument).standing == "not tried on hardware"


def test_the_manuals_examples_load():
    examples = re.findall(r"```toml\n(.*?)```", (ROOT / "docs" / "modbus.md").read_text(), re.DOTALL)
    assert examples
    for example in examples:
        _, sources = site_and_sources(example)
        fed = [channel for each in sources.values() for channel in each.live_channels()]
        assert fed == list(tomllib.loads(example)["channels"])
