"""One plant's figures from its export. This is the task that a worker process runs."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import lru_cache

from aggregate.chain.day_digests import ALL_DAYS
from aggregate.transfer.parquet_tables import derived_tables
from aggregate.transfer.replica_store import Replica
from calc.accounting.yearly_figures import COLUMNS, split_by_vintage
from calc.core.errors import Failure
from calc.core.finding_codes import description_of
from calc.core.instants import DAY, local
from calc.core.periods import Period
from gasledger.exchange.export.destination import Address, Destination
from gasledger.exchange.export.remote_layout import RemoteLayout
from gasledger.exchange.format.folders import scratch
from gasledger.exchange.format.manifest import MANIFEST, PLANT_FILE, Damaged, Manifest
from gasledger.exchange.format.reader import Bundle
from gasledger.exchange.format.replica import replica_ledger
from gasledger.exchange.format.verify_data import check_readings, check_tables, rederived, refusing_nonsense
from gasledger.ledger.interface import Dates, Row
from gasledger.ledger.ledger import Ledger

LATE_AFTER = 2 * DAY  # without an export, in a period that is not over
_OF_A_YEAR = ("year", *COLUMNS, "ER_best", "binding", "credits", "provisional")
_TRIES = 3


@dataclass(frozen=True)
class Question:
    address: Address
    dates: Dates
    now: int
    verify: bool = False


@dataclass
class Member:
    id: str
    faults: list[str] = field(default_factory=list)  # with any, it is not counted
    manifest: Manifest | None = None  # without its list of files
    exported_until: str | None = None
    is_late: bool = False
    is_credited: bool = True  # False without a methodology, or outside its crediting period
    totals: Row | None = None
    findings: list[Row] = field(default_factory=list)  # those of its own that a coordinator must see


@lru_cache(maxsize=1)
def _opened(address: Address) -> Destination:
    return address.open()


def assess(plant: str, question: Question) -> Member:
    """Whatever is wrong with the plant's files is an answer, and no error."""
    layout = RemoteLayout(_opened(question.address), plant)
    for _ in range(_TRIES):
        member = Member(plant)
        try:
            if (manifest := layout.manifest()) is None or manifest.kind != "export":
                raise Damaged(f"it has no {MANIFEST}: its first export is unfinished, or the file is lost")
            member.manifest = manifest.model_copy(update={"files": {}})
            bundle = layout.bundle(manifest)
            read = _from_readings if question.verify else _from_hours
            with bundle.noting_damage(), read(bundle) as replica:
                if not bundle.faults:
                    _add_figures(member, replica, question)
            member.faults = bundle.faults
            if not member.faults or layout.manifest() == manifest:  # or else the box was exporting meanwhile
                break
        except (Failure, OSError) as error:
            member.faults = [str(error)]
            break
    return member


@contextmanager
def _from_hours(bundle: Bundle) -> Iterator[Ledger]:
    if bundle.faults:
        raise Damaged(bundle.faults[0])
    with (
        scratch() as folder,
        closing((copy := Replica(folder, bundle.manifest.clock)).store),
        refusing_nonsense(),
    ):
        copy.add_links(bundle.links("entries"))
        copy.add_readings(bundle.table("samples").sort("channel", "unit", "origin", "time"))
        yield replica_ledger(copy, bundle.content(PLANT_FILE).decode(), bundle.table("hours"))


@contextmanager
def _from_readings(bundle: Bundle) -> Iterator[Ledger]:
    manifest = bundle.manifest
    with rederived(bundle) as (replica, _):
        check_readings(bundle, replica, ALL_DAYS[1])
        with replica.hourly.current(manifest.clock) as view:
            tables = derived_tables(view, manifest.links, manifest.lot, manifest.clock)
            check_tables(bundle, tables)
        yield replica


def _add_figures(member: Member, replica: Ledger, question: Question) -> None:
    calendar, clock = replica.plant.calendar, replica.store.clock()
    member.exported_until = local(clock, calendar.zone).isoformat()
    period = replica.calculation.period(question.dates, question.now)
    starts, ends = zip(
        calendar.span(period), calendar.span(Period(calendar.start, calendar.end)), strict=True
    )
    start, end = max(starts), min(ends)
    member.is_credited = replica.plant.methodology is not None and start < min(end, question.now)
    if not member.is_credited:
        return
    member.is_late = clock <= start or clock < (end if end <= question.now else question.now - LATE_AFTER)
    if clock <= start:
        return
    totals = replica.totals(_by_date(question.dates, period))
    member.totals = {key: totals[key] for key in ("methodology", "from", "to", "total")} | {
        "years": [{key: year[key] for key in _OF_A_YEAR} for year in totals["years"]],
        "vintages": [
            {"vintage": int(vintage), "year": year["year"], "ER": share, "credits": credits}
            for year in totals["years"]
            for vintage, (share, credits) in split_by_vintage(year).items()
        ],
    }
    member.findings = [finding for finding in totals["findings"] if finding["severity"] == "error"]
    member.findings += [
        finding
        for finding in totals["findings"]
        if description_of(finding["code"]).for_coordinator and finding not in member.findings
    ]


def _by_date(dates: Dates, period: Period) -> Dates:
    """This month is the coordinator's month, and not that of a late plant's last export."""
    if not dates.get("period"):
        return dates
    first = period.first
    return Dates(period=f"{first}"[: 10 if first == period.last else 7 if period.is_share else 4])
