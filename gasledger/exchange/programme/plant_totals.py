"""One plant's figures from its export. This is the task that a worker process runs."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import lru_cache

from aggregate.chain.day_digests import ALL_DAYS
from aggregate.transfer.parquet_tables import derived_tables
from aggregate.transfer.replica_store import Replica
from calc.accounting.results import COLUMNS
from calc.accounting.yearly_figures import split_by_vintage
from calc.core.errors import Failure
from calc.core.finding_codes import description_of
from calc.core.findings import FindingResult
from calc.core.instants import DAY, local
from calc.core.periods import Period
from gasledger.exchange.export.destination import Address, Destination
from gasledger.exchange.export.remote_layout import RemoteLayout
from gasledger.exchange.format.folders import scratch
from gasledger.exchange.format.manifest import MANIFEST, PLANT_FILE, Damaged, Manifest
from gasledger.exchange.format.reader import Bundle
from gasledger.exchange.format.releases import OtherRules
from gasledger.exchange.format.replica import replica_ledger
from gasledger.exchange.format.verify_data import (
    by_this_releases_rules,
    check_evidence_tables,
    check_readings,
    check_tables,
    hours_difference,
    rederived,
    refusing_nonsense,
)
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
    refusal: str | None = None  # why this release has no figure for another release's sound export
    other_hours: str | None = None  # the first of another release's hours that this one works out differently
    is_rederived: bool = False  # from its raw readings
    exported_until: str | None = None
    is_late: bool = False
    is_credited: bool = True  # False without a methodology, or outside its crediting period
    totals: Row | None = None
    findings: list[FindingResult] = field(
        default_factory=list
    )  # those of its own that a coordinator must see


@lru_cache(maxsize=1)
def _opened(address: Address) -> Destination:
    return address.open()


def assess(plant: str, question: Question) -> Member:
    """Whatever is wrong with the plant's files is an answer, and no error."""
    layout = RemoteLayout(_opened(question.address), plant)
    for _ in range(_TRIES):
        member = Member(plant, is_rederived=question.verify)
        try:
            if (manifest := layout.manifest()) is None or manifest.kind != "export":
                raise Damaged(f"it has no {MANIFEST}: its first export is unfinished, or the file is lost")
            member.manifest = manifest.model_copy(update={"files": {}})
            bundle = layout.bundle(manifest)
            read = _from_readings(bundle, member) if question.verify else _from_hours(bundle)
            try:
                with bundle.noting_damage(), read as replica, by_this_releases_rules(manifest):
                    if not bundle.faults:
                        _add_figures(member, replica, question)
            except OtherRules as refusal:
                member.refusal = str(refusal)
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
        closing((replica_store := Replica(folder, bundle.manifest.clock)).store),
        refusing_nonsense(),
    ):
        replica_store.add_links(bundle.links("entries"))
        replica_store.add_readings(bundle.table("samples").sort("channel", "unit", "origin", "time"))
        text, hours = bundle.content(PLANT_FILE).decode(), bundle.table("hours")
        with by_this_releases_rules(bundle.manifest):
            replica = replica_ledger(replica_store, text, hours)
        yield replica


@contextmanager
def _from_readings(bundle: Bundle, member: Member) -> Iterator[Ledger]:
    manifest = bundle.manifest
    with rederived(bundle) as (replica, _, refusal):
        check_readings(bundle, replica, ALL_DAYS[1])
        if manifest.age != "same":
            check_evidence_tables(bundle, replica, manifest.clock)
        if refusal:
            raise OtherRules(refusal)
        with replica.hourly.current(manifest.clock) as view:
            tables = derived_tables(view, manifest.links, manifest.lot, manifest.clock)
            if manifest.age == "same":
                check_tables(bundle, tables)
            else:
                member.other_hours = hours_difference(bundle, tables)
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
        "years": [
            {key: value for key, value in year.items() if key in _OF_A_YEAR} for year in totals["years"]
        ],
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
