import socket
from contextlib import closing
from dataclasses import replace
from itertools import pairwise

import pytest

from calc.core.readings import Quality
from ingest.modbus.devices.channels import channels_by_device, reading_of
from ingest.modbus.devices.device import Device, rest_after
from ingest.modbus.transport.line import Line
from tests.ingest.modbus.plants import LINES, plant, probed, qualities
from tests.ingest.rig import collecting, site_and_sources
from tests.support.environment import wait_for
from tests.support.modbus_server import ModbusServer, SerialModbusServer

LOST = (None, Quality.UNREACHABLE)
TWO_REQUESTS = 'a = { holding = 0, type = "uint32" }\nb = { holding = 100, type = "uint32" }'


class HandPolled:
    """Polls when it is told to, so that a test can count polls and choose each one's timeout."""

    def __init__(self, toml):
        site, sources = site_and_sources(toml)
        self._channels = channels_by_device(sources["plc"], site)[1]
        self._device = Device(1, self._channels, sources["plc"])
        self._line = Line(self._device.line_settings)
        self.close = self._line.close

    def poll(self, timeout=10):
        self._device.line_settings = replace(self._device.line_settings, timeout=timeout)
        scan = self._device.scan(self._line)
        return [reading_of(channel, scan) for channel in self._channels]


def with_two_values(server):
    server.set(holding=0, words="0000 00AA")
    server.set(holding=100, words="0000 00BB")
    return [(0xAA, Quality.GOOD), (0xBB, Quality.GOOD)]


@pytest.mark.parametrize("line", LINES)
@pytest.mark.parametrize("takes_single_registers", [True, False])
def test_a_late_reply_is_never_taken_for_the_next_request(line, takes_single_registers):
    with LINES[line]() as server, closing(HandPolled(plant(server.keys, TWO_REQUESTS))) as client:
        both = with_two_values(server)
        server.exception = lambda asked: 3 if asked.count % 2 and not takes_single_registers else None
        server.late.add(0)
        assert client.poll(timeout=0.03) == [LOST, LOST]
        wait_for(lambda: server.asked)
        assert client.poll() == both
        assert client.poll() == both


@pytest.mark.parametrize("line", LINES)
def test_a_device_that_dropped_several_requests_is_read_at_the_next_poll(line):
    with LINES[line]() as server, closing(HandPolled(plant(server.keys, TWO_REQUESTS))) as client:
        both = with_two_values(server)
        server.silent.add(1)
        assert [client.poll(timeout=0.02) for _ in range(4)] == [[LOST, LOST]] * 4
        wait_for(lambda: len(server.asked) == 4)
        server.silent.clear()
        assert client.poll() == both


def test_a_connection_that_was_dropped_while_idle_costs_no_reading():
    with ModbusServer() as server, closing(HandPolled(plant(server.keys, TWO_REQUESTS))) as client:
        both = with_two_values(server)
        assert client.poll() == both
        server.stop()
        server.start()
        assert client.poll() == both


def test_an_adapter_that_echoes_requests_is_read():
    with SerialModbusServer() as server, closing(HandPolled(plant(server.keys, TWO_REQUESTS))) as client:
        both = with_two_values(server)
        server.echo = True
        assert client.poll() == both


@pytest.mark.parametrize("line", LINES)
def test_a_silent_device_is_asked_less_often_than_the_three_that_share_its_line(line):
    with LINES[line]() as server:
        for device in (1, 2, 3):
            server.set(device=device, holding=0, words=[10 * device])
        read = "one.holding = 0\ntwo = { holding = 0, device = 2 }\nthree = { holding = 0, device = 3 }"
        toml = plant(server.keys, read, channels={"four": '{ unit = "1" }'})
        toml += f'\n[sources.mute]\ntype = "modbus"\n{server.keys}\ndevice = 4\n'
        toml += 'poll = "20 ms"\ntimeout = "15 ms"\nread.four.holding = 0'
        with collecting(toml) as (sink, collectors):
            wait_for(lambda: len(sink.of("three")) >= 30)
            states = {name: collector.connection_state() for name, collector in collectors.items()}
    assert [{each[2:] for each in sink.of(name)} for name in ("one", "two", "three")] == [
        {(value, Quality.GOOD)} for value in (10, 20, 30)
    ]
    assert qualities(sink, "four") == [Quality.UNREACHABLE]
    assert 2 <= sum(asked.device == 4 for asked in server.asked) <= 15
    assert states["plc"].connected
    assert not states["mute"].connected
    assert "device 4" in states["mute"].detail


def test_rests_double_up_to_a_limit_however_long_the_outage():
    assert [rest_after(failures, 1) for failures in (1, 2, 3, 4, 5, 6, 7, 86_400)] == [
        0,
        0,
        2,
        4,
        8,
        16,
        30,
        30,
    ]


def test_stopping_one_source_leaves_the_line_to_the_other():
    with SerialModbusServer() as server:
        server.set(holding=0, words="0001 0002")
        toml = plant(server.keys, "a.holding = 0", channels={"b": '{ unit = "1" }'})
        toml += f'\n[sources.other]\ntype = "modbus"\n{server.keys}\npoll = "20 ms"\nread.b.holding = 1'
        with collecting(toml) as (sink, collectors):
            wait_for(lambda: sink.good("a") and sink.good("b"))
            collectors["plc"].stop()
            of_a, of_b = len(sink.of("a")), len(sink.good("b"))
            wait_for(lambda: len(sink.good("b")) > of_b + 3)
    assert len(sink.of("a")) == of_a


def test_a_pause_cures_a_device_that_ignores_quick_requests():
    with ModbusServer(rtu=True) as server:
        both = with_two_values(server)
        server.deaf_for = 0.05
        with collecting(plant(server.keys, TWO_REQUESTS, poll="100 ms", timeout="40 ms")) as (_, collectors):
            wait_for(lambda: 'pause = "50 ms"' in collectors["plc"].connection_state().detail)
    with ModbusServer(rtu=True) as server:
        with_two_values(server)
        server.deaf_for = 0.05
        with closing(HandPolled(plant(server.keys, TWO_REQUESTS, keys='pause = "55 ms"'))) as client:
            assert [client.poll(), client.poll()] == [both, both]


def test_a_gateway_that_cannot_reach_one_device_loses_that_device_only():
    with ModbusServer() as gateway:
        gateway.set(holding=0, words="0001")
        gateway.set(device=2, holding=0, words="0002")
        gateway.exception = lambda asked: 11 if asked.device == 1 else None
        with collecting(plant(gateway.keys, "a.holding = 0\nb = { holding = 0, device = 2 }")) as (
            sink,
            running,
        ):
            wait_for(lambda: len(sink.good("b")) > 2)
            state = running["plc"].connection_state()
    assert qualities(sink, "a") == [Quality.UNREACHABLE]
    assert state.connected
    assert "the gateway gets no answer" in state.detail


def test_polling_resumes_after_a_server_that_accepts_and_never_answers():
    server = ModbusServer()
    server.set(holding=0, words="0007")
    toml = plant(server.keys, "a.holding = 0", timeout="40 ms")
    with socket.create_server(("127.0.0.1", server.port)) as mute, collecting(toml) as (sink, collectors):
        stuck, _ = mute.accept()
        with stuck:  # it stays open, so only the collector can give up on it
            wait_for(lambda: "no answer" in collectors["plc"].connection_state().detail)
            assert qualities(sink, "a") == [Quality.UNREACHABLE]
            mute.close()
            with server:
                wait_for(lambda: len(sink.good("a")) > 2)
    # No backlog of polls is made up for: each reading has a tick of its own.
    assert all(one.time // 20_000 < later.time // 20_000 for one, later in pairwise(sink.of("a")[1:]))


def test_stopping_does_not_wait_for_a_silent_device():
    with ModbusServer() as server:
        with collecting(plant(server.keys, "a.holding = 0", timeout="60 s")) as (sink, _):
            wait_for(lambda: server.asked)
        assert sink.readings == []  # waiting out the timeout would have written a bad reading


def test_a_serial_adapter_that_is_plugged_in_late_is_found(tmp_path):
    with (
        SerialModbusServer() as server,
        collecting(plant('serial = "usb"', "a.holding = 0"), tmp_path) as run,
    ):
        sink, collectors = run
        server.set(holding=0, words="0007")
        wait_for(lambda: "plugged in" in collectors["plc"].connection_state().detail)
        (tmp_path / "usb").symlink_to(server.path)
        assert wait_for(lambda: sink.good("a"))[0] == 7


@pytest.mark.parametrize("line", ["serial", "rtu-over-tcp"])
def test_a_probe_keeps_off_an_rtu_line_that_is_being_collected(line):
    with LINES[line]() as server:
        server.set(holding=0, words="0007")
        toml = plant(server.keys, "a.holding = 0")
        with collecting(toml) as (sink, _):
            wait_for(lambda: sink.good("a"))
            assert "a running daemon" in probed(toml)["a"].problem
        assert wait_for(lambda: probed(toml)["a"].value) == 7
