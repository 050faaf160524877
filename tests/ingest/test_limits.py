"""Input far beyond the stated limits, given to a process that has less memory than the input would fill."""

import struct
import subprocess
import sys
import zipfile
import zlib

import pytest
import xlsxwriter

from tests.ingest.sparkplug import wire
from tests.support.environment import ROOT

PLANT = '[plant]\nname = "Mill"\ntimezone = "UTC"\n[channels]\nflow = { unit = "m3/h" }\n'
MEGABYTE = 1 << 20

# The CPU limit ends a process that works through its input; load on the machine does not count towards it.
CAPPED = """
import os, pathlib, resource, sys
os.environ["POLARS_MAX_THREADS"] = "2"  # each thread's stack counts as data
os.environ["OPENBLAS_NUM_THREADS"] = "1"
resource.setrlimit(resource.RLIMIT_DATA, (512 << 20, 512 << 20))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
from calc.core.errors import BadInput
from gasledger.cli.app import app
from ingest import limits
from ingest.mqtt import payloads as mqtt
from ingest.sparkplug import payloads as sparkplug

os.chdir(sys.argv[1])
for name in sys.argv[2:]:
    try:
        if name.endswith((".json", ".spb")):
            (mqtt if name.endswith(".json") else sparkplug).parse_payload(pathlib.Path(name).read_bytes())
        else:
            command = ["check"] if name.endswith(".toml") else ["import", "--dry-run", "plant.toml"]
            app([*command, name], standalone_mode=False)
    except (BadInput, limits.Refused) as refusal:
        print(name, refusal, sep="\\t", flush=True)
"""

REFUSALS = {
    "huge.toml": "5 MB at most",
    "channels.toml": "20,000 channels at most",
    "large.json": "limit of 1 MB",
    "deep.json": "limit of 32 levels",
    "bomb.spb": "limit of 1 MB",
    "bomb.xlsx": "the limit is 1 GB",
    "understated.xlsx": "damaged or incomplete",
    "endless.csv": "4 MB",
}


def deflated_spaces(megabytes):
    """Raw DEFLATE. A block that follows a full flush stands alone, so one can be repeated."""
    packer = zlib.compressobj(9, wbits=-zlib.MAX_WBITS)
    return (packer.compress(b" " * MEGABYTE) + packer.flush(zlib.Z_FULL_FLUSH)) * megabytes + packer.flush()


def write_bomb(path, declared_size):
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet().write_row(0, 0, ["time", "flow"])
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/padding.xml", deflated_spaces(2000))
    packed = bytearray(path.read_bytes())
    entry = packed.rindex(b"PK\x01\x02")
    struct.pack_into("<H", packed, entry + 10, zipfile.ZIP_DEFLATED)
    struct.pack_into("<I", packed, entry + 24, declared_size)
    path.write_bytes(packed)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not count mapped memory as data")
def test_each_limit_is_refused_by_name_within_512_mb(tmp_path):
    (tmp_path / "plant.toml").write_text(PLANT)
    (tmp_path / "channels.toml").write_text(
        PLANT + "".join(f'c{n} = {{ unit = "%" }}\n' for n in range(20_000))
    )
    (tmp_path / "large.json").write_bytes(b"[" + b"0," * (5 * MEGABYTE) + b"0]")
    (tmp_path / "deep.json").write_bytes(b"[" * 500_000 + b"]" * 500_000)
    body = b"\x78\xda" + deflated_spaces(900)
    (tmp_path / "bomb.spb").write_bytes(wire.field(4, b"SPBV1.0_COMPRESSED") + wire.field(5, body))
    write_bomb(tmp_path / "bomb.xlsx", 2000 * MEGABYTE)
    write_bomb(tmp_path / "understated.xlsx", 1000)
    for name, start in (
        ("huge.toml", PLANT),
        ("endless.csv", "time,flow\n2025-01-01,1\n" + "9" * 20 * MEGABYTE),
    ):
        with (tmp_path / name).open("w") as file:
            file.write(start)
            file.truncate(4000 * MEGABYTE)  # sparse: it takes no room
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, tmp_path, *REFUSALS], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    said = dict(line.split("\t") for line in done.stdout.splitlines())
    for name, limit in REFUSALS.items():
        assert limit in said[name]
