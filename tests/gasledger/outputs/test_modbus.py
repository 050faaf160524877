import math
import re
import socket
import struct
import subprocess

import pytest

from tests.gasledger.outputs.plant import METHANE, MONTH, NOW, TODAY, YEAR, serving, steady_mill
from tests.support.environment import free_port
from tests.support.mill import mill
from tests.support.peers import needs, peer


def table(port, keys=""):
    return f'[outputs.modbus]\nlisten = "127.0.0.1:{port}"\nstreams.flare = 110\n{keys}'


def ask(port, request, unit=1):
    with socket.create_connection(("127.0.0.1", port), 30) as link, link.makefile("rb") as replies:
        link.sendall(struct.pack(">HHHB", 7, 0, len(request) + 1, unit) + request)
        return replies.read(struct.unpack(">4xHx", replies.read(7))[0] - 1)


def read(port, address, count, function=3, unit=1):
    reply = ask(port, struct.pack(">BHH", function, address, count), unit)
    assert reply[:2] == bytes([function, 2 * count])
    return reply[2:]


@needs("mbpoll")
def test_mbpoll_reads_the_map_and_cannot_write(open_plant):
    def mbpoll(options, *written):
        command = [peer("mbpoll"), "-1", "-0", "-B", "-o", "10", "-p", str(port), *options.split()]
        return subprocess.run([*command, "127.0.0.1", *written], capture_output=True, text=True)

    def values(options):
        return [
            float(text) for text in re.findall(r"^\[\d+\]:\s+(\S+)", mbpoll(options).stdout, re.MULTILINE)
        ]

    port = free_port()
    plant = steady_mill(open_plant, table(port))
    with serving(plant):
        for kind in "34":
            figures = values(f"-t {kind}:float -r 10 -c 5")
            assert figures == pytest.approx([METHANE, 0.9, TODAY, MONTH, YEAR], rel=1e-5)
        assert values("-t 4:float -r 110 -c 2") == pytest.approx([METHANE, 0.9], rel=1e-5)
        assert values("-t 4:int -r 6") == [plant.at(NOW) // 10**6]
        refused = mbpoll("-r 0", "9")
        assert refused.returncode and "Illegal function" in refused.stderr
        assert values("-r 0 -c 4") == [1, 1, 0, 0]


def test_every_write_is_refused_and_so_is_a_read_beyond_the_map(open_plant):
    writes = [
        "05 0000 ff00",
        "06 0000 0009",
        "0f 0000 0001 01 01",
        "10 0000 0001 02 0009",
        "15 09 06 0001 0000 0001 0009",
        "16 0000 0000 0009",
        "17 0000 0001 0000 0001 02 0009",
        "08 0004 0000",  # would silence a server that obeyed it
    ]
    port = free_port()
    with serving(open_plant(mill(more=table(port)))):
        for request in map(bytes.fromhex, writes):
            assert ask(port, request) == bytes([request[0] | 0x80, 1])
        assert ask(port, struct.pack(">BHH", 3, 999, 2)) == b"\x83\x02"
        assert {read(port, 0, 1, unit=unit) for unit in (0, 1, 255)} == {b"\x00\x01"}


def test_a_missing_figure_is_nan_with_a_flag_and_never_zero(open_plant):
    port = free_port()
    with serving(open_plant(mill(more=table(port)), now="2024-12-30")):
        assert all(map(math.isnan, struct.unpack(">6f", read(port, 10, 12))))
        assert read(port, 3, 1) == bytes([0, 0b11111])
        assert read(port, 114, 1) == bytes([0, 0b11])


@pytest.mark.parametrize(
    ("order", "words"), [("CDAB", "6666 3f66"), ("BADC", "663f 6666"), ("DCBA", "6666 663f")]
)
def test_the_byte_order_is_the_plant_files(open_plant, order, words):
    port = free_port()
    with serving(steady_mill(open_plant, table(port, f'order = "{order}"'))):
        assert read(port, 12, 2, function=4) == bytes.fromhex(words)  # 0.9 is 3f66 6666
