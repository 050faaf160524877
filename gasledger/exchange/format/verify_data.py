"""Checks the chain and the raw readings of a package or an export, and builds a ledger from them alone."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from aggregate.chain.link import Link, chain_faults
from aggregate.transfer.parquet_tables import Piece
from aggregate.transfer.replica_store import Replica
from calc.core.errors import BadInput, Failure
from gasledger.exchange.format.differences import row_difference
from gasledger.exchange.format.folders import scratch
from gasledger.exchange.format.manifest import MANIFEST, PLANT_FILE, Damaged, file_name, table_and_month
from gasledger.exchange.format.reader import Bundle, readings_in
from gasledger.exchange.format.replica import replica_ledger
from gasledger.ledger.ledger import Ledger

_SPARE_READINGS = 1_000_000  # beyond the chain's count, that are still read to find their day


@dataclass
class ChainFacts:
    """What a pass over the links shows."""

    first: str = ""
    head: Link | None = None
    plant_text: str | None = None
    lot: int = 0
    readings: int = 0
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
            yield link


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
def rederived(bundle: Bundle) -> Iterator[tuple[Ledger, ChainFacts]]:
    """Raises Damaged if there is no going on. All else that is wrong goes to the bundle's faults."""
    with (
        scratch() as folder,
        closing((copy := Replica(folder, bundle.manifest.clock)).store),
        refusing_nonsense(),
    ):
        facts = _checked_chain(bundle)
        assert facts.plant_text is not None
        copy.add_links(bundle.links("chain"))
        with bundle.noting_damage():
            if bundle.content(PLANT_FILE) != facts.plant_text.encode():
                bundle.fault(f"{PLANT_FILE} is not the plant file that the chain holds")
        _load_readings(bundle, copy, folder / "readings.parquet", facts.readings + _SPARE_READINGS)
        yield replica_ledger(copy, facts.plant_text), facts


def _checked_chain(bundle: Bundle) -> ChainFacts:
    facts, manifest = ChainFacts(), bundle.manifest
    if broken := list(chain_faults(facts.taking(bundle.links("chain")))):
        raise Damaged("; ".join(broken[:5]))
    if facts.head is None or facts.plant_text is None:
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


def _load_readings(bundle: Bundle, copy: Replica, spare: Path, most: int) -> None:
    for name, month in bundle.manifest.files_of("readings"):
        with bundle.noting_damage():
            with spare.open("wb") as file:
                bundle.copy(name, file)
            for readings in readings_in(spare, name, month, most):
                copy.add_readings(readings)
                most -= readings.height


def check_readings(bundle: Bundle, replica: Ledger, last_day: int) -> None:
    """One fault for each day, however many links sealed a part of it."""
    for fault in {fault[:10]: fault for fault in replica.chain.reading_faults(last_day)}.values():
        bundle.fault(fault)
    if replica.plant.name != bundle.manifest.plant:
        bundle.fault(f"{MANIFEST} names the plant {bundle.manifest.plant!r}, and not {replica.plant.name!r}")


def check_tables(bundle: Bundle, derived: Iterable[Piece]) -> None:
    """Holds all tables but the raw readings against those that the readings and the chain give."""
    listed = {
        name for name in bundle.manifest.files if (own := table_and_month(name)) and own[0] != "readings"
    }
    for table, month, rows in derived:
        listed.discard(name := file_name(table, month))
        with bundle.noting_damage():
            if difference := row_difference(bundle.rows(name, table), rows):
                bundle.fault(f"{name}: {difference}")
    for name in sorted(listed):
        bundle.fault(f"{name} holds rows that the readings and the chain do not give")
