"""The verdict on a verifier's package."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import cast

from aggregate.store.clock import system_clock
from calc.core.errors import BadInput
from calc.core.instants import DAY, local
from gasledger.exchange.format.folders import plain_chunks, scratch, sizes_below
from gasledger.exchange.format.manifest import (
    MANIFEST,
    PLANT_FILE,
    Damaged,
    Manifest,
    table_and_month,
)
from gasledger.exchange.format.reader import Bundle, fetch_manifest
from gasledger.exchange.format.releases import this_release
from gasledger.exchange.format.replica import last_day_of
from gasledger.exchange.format.verify_data import ChainFacts, check_readings, check_tables, rederived
from gasledger.exchange.package.compare_documents import document_differences
from gasledger.exchange.package.other_release import check_other_release
from gasledger.exchange.package.results import PackageTotals
from gasledger.exchange.package.verdict import Verdict
from gasledger.exchange.package.write import package_tables, write_documents
from gasledger.ledger.interface import Dates
from gasledger.ledger.ledger import Ledger

_LEFT_BY_DESKTOPS = (".DS_Store", "Thumbs.db", "desktop.ini", ".~lock.", "~$")


def verify_package(folder: Path, key: str | None = None, head: str | None = None) -> Verdict:
    """`key` and `head` are what the verifier holds from elsewhere, in lower-case hex."""
    if not folder.is_dir():
        raise BadInput(f"{folder} is not a folder: name the one that `report` wrote, unpacked")
    chunks = partial(plain_chunks, folder)
    try:
        manifest = fetch_manifest(chunks)
    except FileNotFoundError:
        return Verdict([f"{MANIFEST} is missing: this is no package, or only a part of one"])
    except Damaged as damage:
        return Verdict([str(damage)])
    if manifest.kind != "package":
        raise BadInput(f"{folder} is part of an export: check it with `gasledger programme --verify`")
    bundle = Bundle(manifest, chunks)
    verdict = Verdict(bundle.faults, key=manifest.key, head=manifest.head, release=manifest.release)
    if key and key != manifest.key:
        bundle.fault(f"{MANIFEST} is signed by key {manifest.key}, and not by the pinned key {key}")
    for name in sorted(sizes_below(folder).keys() - {MANIFEST, *manifest.files}):
        if not name.rpartition("/")[2].startswith(_LEFT_BY_DESKTOPS) or name.endswith(".parquet"):
            bundle.fault(f"{name} is not part of the package: {MANIFEST} does not list it")
    dates = cast(Dates, manifest.dates)
    with bundle.noting_damage(), rederived(bundle) as data:
        replica = data.ledger
        verdict.cautions += _key_cautions(data.facts, pinned=bool(key))
        verdict.cautions += _head_cautions(bundle, replica, head)
        verdict.cautions += _clock_cautions(bundle, replica)
        if manifest.age == "same":
            latest = max(replica.store.latest.values(), default=0) // DAY
            check_readings(bundle, replica, max(latest, last_day_of(replica, dates)))
            verdict.totals = _check_documents(bundle, replica, dates, verdict.cautions)
            check_tables(bundle, package_tables(replica, dates))
        else:
            check_other_release(bundle, data, dates, verdict)
    verdict.cautions += _release_cautions(manifest, verdict)
    return verdict


def _release_cautions(manifest: Manifest, verdict: Verdict) -> Iterator[str]:
    made = f"Release {manifest.release} made the package, and this is {this_release()}"
    if manifest.age == "later":
        yield f"{made}, which may not know all that it holds: upgrade gasledger, and check it again."
    elif manifest.age == "earlier" and verdict.unchecked:
        yield (
            f"{made}. The holder of the key can name any release, so do not rely on what is not checked, "
            f"until release {manifest.release} has checked it."
        )


def _key_cautions(facts: ChainFacts, *, pinned: bool) -> Iterator[str]:
    if not pinned:
        yield (
            "The key is not pinned, so this shows only that the folder agrees with itself, and anyone could "
            "have made it: get the plant's key by another way, and give it as --key."
        )
    for (_, old), (number, new) in zip(facts.keys, facts.keys[1:], strict=False):
        yield (
            f"The key changed at link {number}, from {old} to {new}, and the old key does not vouch for the "
            "new one: ask the plant why."
        )


def _head_cautions(bundle: Bundle, replica: Ledger, head: str | None) -> Iterator[str]:
    if head is None:
        yield (
            "No head is pinned, so the holder of the key could have made the whole chain anew: "
            "give one that was published earlier as --head."
        )
    elif (held := next((link for link in replica.chain.links() if link.hash == head), None)) is None:
        bundle.fault(f"the chain has no link {head}: it was made anew, or it ends before that head")
    elif later := bundle.manifest.links - held.number:
        yield f"The pinned head is link {held.number}: only the key vouches for {later:,} later link(s)."


def _clock_cautions(bundle: Bundle, replica: Ledger) -> Iterator[str]:
    manifest = bundle.manifest
    if manifest.clock > system_clock() + DAY:
        made = local(manifest.clock, replica.plant.calendar.zone)
        yield f"The box's clock showed {made:%Y-%m-%d}, which is still to come: ask the plant why."


def _check_documents(bundle: Bundle, replica: Ledger, dates: Dates, cautions: list[str]) -> PackageTotals:
    with scratch() as folder:
        (derived := folder / "derived").mkdir()
        totals = write_documents(derived, replica, dates)
        names = set(sizes_below(derived))
        for name in sorted(bundle.manifest.files.keys() - names):
            if not table_and_month(name):
                bundle.fault(f"{name} is no document that gasledger writes, so nothing in it is checked")
        for name in sorted(names - {PLANT_FILE}):
            with bundle.noting_damage():
                (reported := folder / name).write_bytes(bundle.content(name))
                for difference in document_differences(reported, derived / name, cautions):
                    bundle.fault(f"{name}: {difference}")
    return totals
