"""`make soak`: the promises that take too long for the test suite. See docs/durability.md."""

import argparse
import random
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from tests.soak.kills import AIMS, survive_kills
from tests.soak.levels import commit_in_small_pieces, run_steadily
from tests.support.brokers import running_broker
from tests.support.modbus_server import ModbusServer
from tests.support.peers import peer_if_installed

MOST_MEMORY, MOST_CREEP = 200, 10  # MB
MOST_WAIT = 1.0  # s
MOST_GROWTH = 6  # bytes a reading


def progress(text):
    print(text, file=sys.stderr, flush=True)


def report(text, met=True):
    print(f"{'ok    ' if met else 'MISSED'} {text}", flush=True)
    return met


def kills(folder, options):
    aims = [AIMS[number % len(AIMS)] for number in range(options.kills)]
    random.Random(options.seed).shuffle(aims)
    with running_broker() as broker, ModbusServer(unset=21) as plc:
        plc.set(holding=0, words="0015")
        done = survive_kills(folder, broker, plc, aims, options.seed, rebuild_every=10, progress=progress)
    where = ", ".join(f"{aim} {count}" for aim, count in sorted(done.pop("kills").items()))
    counts = ", ".join(f"{count:,} {what}" for what, count in done.items())
    return report(f"{len(aims)} kills ({where}): nothing lost or stored twice of {counts}")


def steady(folder, options):
    with running_broker() as broker, ModbusServer(unset=21) as plc:
        plc.set(holding=0, words="0015")
        memory, own, waits = run_steadily(folder, broker, plc, options.seconds, options.seed)
    fifth = max(len(memory) // 5, 1)
    levels = [statistics.median(memory[at : at + fifth]) for at in range(0, len(memory) - fifth + 1, fifth)]
    shown = ", ".join(f"{level:.0f}" for level in levels)
    level = max(levels) <= MOST_MEMORY and levels[-1] <= max(levels[:-2], default=levels[0]) + MOST_CREEP
    shown += f" MB; peak {max(memory):.0f} MB; {own:.0f} MB at the end without mapped files"
    waited = f"median {statistics.median(waits):.2f} s, longest {max(waits):.2f} s, in {len(waits):,} commits"
    return all(
        [
            report(f"memory in each fifth of {options.seconds} s: {shown}", level),
            report(f"a polled reading's wait for its commit: {waited}", max(waits) <= MOST_WAIT),
        ]
    )


def size(folder, options):
    sizes = commit_in_small_pieces(folder, max(options.cycles, 3), options.seed)
    shown = ", ".join(f"{size / 1e6:.1f} MB by {readings / 1e6:.1f}" for readings, size in sizes)
    (first, smaller), (last, larger) = sizes[len(sizes) // 2], sizes[-1]
    growth = (larger - smaller) / (last - first)
    text = f"size in commits of 20: {shown} million readings; in the end {growth:.1f} bytes more a reading"
    return report(text, growth <= MOST_GROWTH)


def main():
    parts = {part.__name__: part for part in (kills, steady, size)}
    parser = argparse.ArgumentParser(prog="python -m tests.soak", description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seconds", type=int, default=600, help="of steady running")
    parser.add_argument("--cycles", type=int, default=6, help="of filling the inbox by 25,000 small commits")
    options = parser.parse_args()
    if not peer_if_installed("mosquitto") and options.only != "size":
        sys.exit("the soak needs Mosquitto, which keeps sessions: install it")
    root = Path(tempfile.mkdtemp(prefix="gasledger-soak-"))
    progress(f"seed {options.seed}; if it fails, its files stay in {root}")
    met = []
    for name in [options.only] if options.only else parts:
        (root / name).mkdir()
        met.append(parts[name](root / name, options))
    if not all(met):
        sys.exit(1)
    shutil.rmtree(root)


if __name__ == "__main__":
    main()
