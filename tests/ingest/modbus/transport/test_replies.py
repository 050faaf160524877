"""Whatever comes back, the client gives the right data or a fault."""

import socket
import threading
from contextlib import closing, suppress

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from ingest.modbus.data_model import Request
from ingest.modbus.transport.addresses import LineSettings, NetworkAddress
from ingest.modbus.transport.faults import Fault, Refusal
from ingest.modbus.transport.frames import RtuFraming, TcpFraming
from ingest.modbus.transport.line import Line

REQUEST = Request(device=1, table="input", start=0, quantity=2)
DATA = bytes.fromhex("4366 3334")
RTU_REPLY = bytes.fromhex("01 04 04 4366 3334 1B38")
TCP_REPLY = bytes.fromhex("0001 0000 0007 01 04 04 4366 3334")


def asked(framing):
    framing.ask(REQUEST, 1)
    return framing


def damaged(reply):
    """Arbitrary bytes, alone or in place of a part of a true reply."""
    ends = st.integers(0, len(reply))
    spliced = st.builds(lambda a, b, noise: reply[:a] + noise + reply[b:], ends, ends, st.binary(max_size=3))
    return st.binary(max_size=600) | spliced


def test_requests_are_the_frames_of_the_standard():
    assert RtuFraming().ask(REQUEST, 1) == bytes.fromhex("01 04 0000 0002 71CB")
    assert TcpFraming().ask(REQUEST, 1) == bytes.fromhex("0001 0000 0006 01 04 0000 0002")


@pytest.mark.parametrize(("kind", "reply"), [(RtuFraming, RTU_REPLY), (TcpFraming, TCP_REPLY)])
def test_a_reply_may_come_a_byte_at_a_time(kind, reply):
    framing = asked(kind())
    assert [framing.hear(bytes([byte])) for byte in reply] == [None] * (len(reply) - 1) + [DATA]


@pytest.mark.parametrize(
    "reply",
    [
        "0002 0000 0007 01 04 04 4366 3334",  # another transaction
        "0001 0000 0007 02 04 04 4366 3334",  # another device
        "0001 0000 0007 01 03 04 4366 3334",  # another table
        "0001 0000 0005 01 04 02 4366",  # too few registers
        "0001 0000 0005 01 04 04 4366",  # fewer than it says
        "0001 0000 0002 01 84",  # an exception without a code
    ],
)
def test_a_tcp_reply_to_something_else_is_not_taken(reply):
    assert asked(TcpFraming()).hear(bytes.fromhex(reply)) is None


def test_an_rtu_exception_is_a_refusal():
    with pytest.raises(Refusal, match="no such address"):
        asked(RtuFraming()).hear(bytes.fromhex("01 84 02 C2C1"))


def test_an_rtu_reply_with_any_bit_flipped_is_not_taken():
    for bit in range(8 * len(RTU_REPLY)):
        flipped = (int.from_bytes(RTU_REPLY) ^ 1 << bit).to_bytes(len(RTU_REPLY))
        assert asked(RtuFraming()).hear(flipped) is None


@given(st.binary(max_size=600), st.binary(max_size=5))
@example(bytes.fromhex("01 04 04"), b"")
def test_an_rtu_reply_is_found_among_noise(before, after):
    assert asked(RtuFraming()).hear(before + RTU_REPLY + after) == DATA


def read_from_a_peer_that_sends(reply, *, rtu):
    def answer():
        peer, _ = listener.accept()
        with peer, suppress(OSError):
            peer.recv(100)
            peer.sendall(reply)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        settings = LineSettings(NetworkAddress(*listener.getsockname(), rtu=rtu), timeout=10, pause=0)
        server = threading.Thread(target=answer)
        server.start()
        try:
            with closing(Line(settings)) as line:
                return line.read(REQUEST, settings)
        except Fault:
            return None
        finally:
            server.join()


@given(damaged(RTU_REPLY))
@example(RTU_REPLY)
def test_arbitrary_bytes_from_an_rtu_peer_give_data_only_if_they_hold_the_reply(reply):
    assert read_from_a_peer_that_sends(reply, rtu=True) == (DATA if RTU_REPLY in reply else None)


@given(damaged(TCP_REPLY))
@example(TCP_REPLY)
@example(bytes.fromhex("0001 0001 0007 01 04 04 4366 3334"))
def test_arbitrary_bytes_from_a_tcp_peer_give_data_only_behind_the_right_header(reply):
    data, header = read_from_a_peer_that_sends(reply, rtu=False), TCP_REPLY[:9]
    if reply.startswith(header) and len(reply) >= len(TCP_REPLY):
        assert data == reply[9:13]
    else:
        assert data is None or (len(data) == 4 and header + data in reply)


def test_garbage_is_not_logged_by_pymodbus(caplog):
    assert read_from_a_peer_that_sends(b"HTTP/1.1 400 Bad Request\r\n", rtu=False) is None
    assert caplog.records == []
