"""Checks the chain and the raw readings of a package or an export, and builds a ledger from them alone."""

import tomllib
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl
import tomli_w

from aggregate.chain.day_digests import day_number
from aggregate.chain.link import Link, chain_faults
from aggregate.transfer.parquet_tables import Piece, evidence_tables
from aggregate.transfer.replica_store import Replica
from calc.core.errors import BadInput, Failure
from gasledger.exchange.format.differences import row_difference
from gasledger.exchange.format.folders import scratch
from gasledger.exchange.format.manifest import MANIFEST, PLANT_FILE, Damaged, Manifest, file_name
from gasledger.exchange.format.reader import Bundle, readings_in
from gasledger.exchange.format.releases import OtherRules
from gasledger.exchange.format.replica import replica_ledger
from gasledger.ledger.ledger import Ledger

_SPARE_READINGS = 1_000_000  # beyond the chain's count, that are still read to find their day
_EVIDENCE = ("chain", "entries", "samples")  # tables that only repeat the chain and the readings


@dataclass
class ChainFacts:
    """What a pass over the links shows."""

    first: str = ""
    head: Link | None = None
    plant_text: str = ""
    lot: int = 0
    readings: int = 0
    days: set[int] = field(default_factory=set)  # on which readings are sealed, in UTC days from 1970
    keys: list[tuple[int, str]] = field(default_factory=list)  # each, from the link at which it took over

    def taking(self, links: Iterable[Link]) -> Iterator[Link]:
        for link in links:
            self.first, self.head = self.first or link.hash, link
            if not self.keys or self.keys[-1][1] != link.fields["key"]:
                self.keys.append((link.number, link.fields["key"]))
            if link.kind == "plant":
                self.plant_text = link.fields["text"]
            elif link.kind == "readings":
                first, last = link.fields["lots"]
                if not self.lot < first <= last:
                    raise Damaged(f"link {link.number} of the chain seals lots that were sealed before it")
                self.lot = last
                self.readings += sum(count for count, _ in link.fields["days"].values())
                self.days.update(map(day_number, link.fields["days"]))
            yield link


class Rederived(NamedTuple):
    ledger: Ledger
    facts: ChainFacts
    # Why this release does not take another release's plant file. The ledger then has only the evidence.
    refusal: str | None = None


@contextmanager
def refusing_nonsense() -> Iterator[None]:
    """A signature proves who wrote a link or a plant file, and not that it makes sense."""
    try:
        yield
    except BadInput as error:
        raise Damaged(f"its figures cannot be worked out: {error}") from error
    except (Failure, OSError):
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        cause = f"{type(error).__name__}: {error}".splitlines()[0]
        raise Damaged(f"its chain or its tables hold what gasledger never writes ({cause:.200})") from error


@contextmanager
def by_this_releases_rules(manifest: Manifest) -> Iterator[None]:
    """Raises OtherRules if they do not take what another release wrote."""
    try:
        yield
    except Exception as error:
        is_trouble_here = isinstance(error, Failure | OSError) and not isinstance(error, BadInput | Damaged)
        if manifest.age == "same" or is_trouble_here:
            raise
        cause = str(error) if isinstance(error, Failure) else f"{type(error).__name__}: {error}"
        raise OtherRules("; ".join(cause.splitlines())[:1000]) from error


@contextmanager
def rederived(bundle: Bundle) -> Iterator[Rederived]:
    """Raises Damaged if there is no going on. All else that is wrong goes to the bundle's faults."""
    with (
        scratch() as folder,
        closing((replica_store := Replica(folder, bundle.manifest.clock)).store),
        refusing_nonsense(),
    ):
        facts = _checked_chain(bundle)
        replica_store.add_links(bundle.links("chain"))
        with bundle.noting_damage():
            if bundle.content(PLANT_FILE) != facts.plant_text.encode():
                bundle.fault(f"{PLANT_FILE} is not the plant file that the chain holds")
        for readings in listed_readings(bundle, facts):
            replica_store.add_readings(readings)
        try:
            with by_this_releases_rules(bundle.manifest):
                data = Rederived(replica_ledger(replica_store, facts.plant_text), facts)
        except OtherRules as refusal:
            data = Rederived(
                replica_ledger(replica_store, _bare_plant(facts.plant_text)), facts, str(refusal)
            )
        yield data


def _bare_plant(plant_text: str) -> str:
    """All that the evidence needs: the name, the zone, and which channels the table of samples holds."""
    tables = tomllib.loads(plant_text)
    sampled = (name for name, x in tables.get("channels", {}).items() if x.get("kind") in ("sample", "batch"))
    plant = {key: tables["plant"][key] for key in ("name", "timezone")}
    return tomli_w.dumps({"plant": plant, "channels": {x: {"unit": "1", "kind": "sample"} for x in sampled}})


def _checked_chain(bundle: Bundle) -> ChainFacts:
    facts, manifest = ChainFacts(), bundle.manifest
    if broken := list(chain_faults(facts.taking(bundle.links("chain")))):
        raise Damaged("; ".join(broken[:5]))
    if facts.head is None or not facts.plant_text:
        raise Damaged("the chain is missing, or holds no plant file")
    named = (manifest.first_link, manifest.links, manifest.head, manifest.lot)
    if named != (facts.first, facts.head.number, facts.head.hash, facts.lot):
        bundle.fault(
            f"the chain, which ends at link {facts.head.number}, is not the one that {MANIFEST} names, "
            f"with {manifest.links} link(s)"
        )
    if manifest.key != facts.keys[-1][1]:
        bundle.fault(f"{MANIFEST} is signed by key {manifest.key}, but the chain by {facts.keys[-1][1]}")
    return facts


def listed_readings(bundle: Bundle, facts: ChainFacts, first_month: str = "") -> Iterator[pl.DataFrame]:
    left = facts.readings + _SPARE_READINGS
    with scratch() as folder:
        for name, month in bundle.manifest.files_of("readings"):
            if month < first_month:
                continue
            with bundle.noting_damage():
                with (spare := folder / "readings.parquet").open("wb") as file:
                    bundle.copy(name, file)
                for readings in readings_in(spare, name, month, left):
                    yield readings
                    left -= readings.height


def check_readings(bundle: Bundle, replica: Ledger, last_day: int) -> None:
    """One fault for each day, however many links sealed a part of it."""
    for fault in {fault[:10]: fault for fault in replica.chain.reading_faults(last_day)}.values():
        bundle.fault(fault)
    if replica.plant.name != bundle.manifest.plant:
        bundle.fault(f"{MANIFEST} names the plant {bundle.manifest.plant!r}, and not {replica.plant.name!r}")


def check_tables(bundle: Bundle, derived: Iterable[Piece]) -> None:
    """Holds all tables but the raw readings against those that the readings and the chain give."""
    for difference in _table_differences(bundle, derived, (*_EVIDENCE, "hours")):
        bundle.fault(difference)


def check_evidence_tables(bundle: Bundle, replica: Ledger, until: int) -> None:
    """For another release's files. Its hours follow its own rules, so they are held only to the manifest."""
    manifest = bundle.manifest
    this_hour = replica.hourly.hour_of(manifest.clock)
    derived = evidence_tables(replica.store, manifest.links, manifest.lot, min(until, this_hour))
    for difference in _table_differences(bundle, derived, _EVIDENCE):
        bundle.fault(difference)
    for name, _ in manifest.files_of("hours"):
        with bundle.noting_damage():
            bundle.content(name)


def hours_difference(bundle: Bundle, derived: Iterable[Piece]) -> str | None:
    """The first."""
    return next(iter(list(_table_differences(bundle, derived, ("hours",)))), None)


def _table_differences(bundle: Bundle, derived: Iterable[Piece], tables: Collection[str]) -> Iterator[str]:
    listed = {name for table in tables for name, _ in bundle.manifest.files_of(table)}
    for table, month, rows in derived:
        if table not in tables:
            continue
        listed.discard(name := file_name(table, month))
        try:
            if difference := row_difference(bundle.rows(name, table), rows):
                yield f"{name}: {difference}"
        except Damaged as damage:
            yield str(damage)
    for name in sorted(listed):
        yield f"{name} holds rows that the readings and the chain do not give"
