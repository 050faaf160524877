"""The reading of PUBLISH packets, from bytes written out by hand and sent over a real socket."""

import select
import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.enums import MQTTErrorCode

from ingest.mqtt.broker import Broker
from ingest.mqtt.buffered_client import BufferedClient
from ingest.mqtt.client import make_client


def read(stream, version):
    """The messages in the stream, and the error that ended it."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        broker = Broker(host="127.0.0.1", port=server.getsockname()[1], version=version)
        client = make_client(BufferedClient, broker, "test")
        client.reconnect()
        with server.accept()[0] as peer:
            peer.sendall(stream)
            peer.shutdown(socket.SHUT_WR)
            while not (error := client.loop_read()):
                if client.drained:
                    select.select([client.socket()], [], [], 1)
    return client.inbox, error


@pytest.mark.parametrize(
    ("version", "packet", "message"),
    [
        ("3.1.1", b"\x30\x07\x00\x03a/b42", ("a/b", b"42", False, 0)),
        ("3.1.1", b"\x3b\x07\x00\x01t\x01\x0242", ("t", b"42", True, 258)),
        ("3.1.1", b"\x30\x03\x00\x01\xff", ("\ufffd", b"", False, 0)),
        ("5", b"\x32\x08\x00\x01t\x00\x09\x0042", ("t", b"42", False, 9)),
        ("5", b"\x30\x89\x01\x00\x01t\x82\x01\x03\x00\x7f" + b"x" * 127 + b"42", ("t", b"42", False, 0)),
    ],
    ids=["qos-0", "retained-again", "broken-topic", "no-properties", "long-properties"],
)
def test_packets_are_read_one_after_another(version, packet, message):
    assert read(packet * 2, version) == ([message] * 2, MQTTErrorCode.MQTT_ERR_CONN_LOST)


@pytest.mark.parametrize(
    "packet", [b"\x30\x00", b"\x30\x03\x00\x09t", b"\x30\x04\x00\x01t\x09", b"\x32\x03\x00\x01t"]
)
def test_a_packet_shorter_than_it_claims_ends_the_connection(packet):
    assert read(packet, "5") == ([], MQTTErrorCode.MQTT_ERR_PROTOCOL)


@given(st.integers(0x30, 0x3F), st.binary(max_size=20), st.sampled_from(["3.1.1", "5"]))
def test_any_publish_packet_gives_a_message_or_a_protocol_error(flags, rest, version):
    body = b"\x00\x01" + rest
    messages, error = read(bytes([flags, len(body)]) + body, version)
    assert len(messages) == (error != MQTTErrorCode.MQTT_ERR_PROTOCOL)
    assert all(body.endswith(message.payload) for message in messages)
