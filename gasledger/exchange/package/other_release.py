"""Checks a package that another release made.

Its evidence is checked in full. What that release worked out by its own rules is compared, and a difference
is no fault. The holder of the key can name any release, so all that goes unchecked is said.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from aggregate.chain.day_digests import day_name
from calc.core.errors import BadInput
from calc.core.instants import DAY, local
from calc.core.journal_entries import CORRECTIONS, standing
from gasledger.exchange.format.differences import json_differences, number_differences
from gasledger.exchange.format.folders import scratch
from gasledger.exchange.format.manifest import PLANT_FILE, read_json, table_and_month
from gasledger.exchange.format.reader import Bundle
from gasledger.exchange.format.releases import OtherRules, this_release
from gasledger.exchange.format.replica import last_day_of
from gasledger.exchange.format.verify_data import (
    Rederived,
    by_this_releases_rules,
    check_evidence_tables,
    check_readings,
    hours_difference,
)
from gasledger.exchange.package import headlines
from gasledger.exchange.package.claim import TONNES, Claim, read_claim, side_by_side, standing_differences
from gasledger.exchange.package.compare_documents import document_differences
from gasledger.exchange.package.required_readings import RequiredReadings
from gasledger.exchange.package.verdict import Verdict
from gasledger.exchange.package.write import GUIDE, TOTALS, package_tables, write_documents
from gasledger.ledger.interface import Dates, Row
from gasledger.ledger.ledger import Ledger

# Those that every release writes.
_ENTRY_FIELDS = (
    "id", "kind", "from", "to", "channels", "value", "was", "unit", "author", "reason", "entered",
    "withdraws", "withdrawn_by", "details",
)  # fmt: skip
_DIFFERENCES_NAMED = 3


def check_other_release(bundle: Bundle, data: Rederived, dates: Dates, verdict: Verdict) -> None:
    manifest, replica = bundle.manifest, data.ledger
    required = RequiredReadings(bundle, data.facts)
    latest = max(replica.store.latest.values(), default=0) // DAY
    last_day = max(latest, required.last_day(replica.chain.entries))
    check_readings(bundle, replica, last_day)
    check_evidence_tables(bundle, replica, required.period_end)
    totals = read_json(TOTALS, bundle.content(TOTALS))
    claim = read_claim(totals)
    for difference in (*_record_differences(totals, replica), *_omissions(totals, claim, replica)):
        bundle.fault(f"{TOTALS}: {difference}")
    _check_documents(bundle, claim)
    if bundle.faults:
        return
    try:
        with scratch() as folder:
            with by_this_releases_rules(manifest):
                if data.refusal:
                    raise BadInput(data.refusal)
                wanted = last_day_of(replica, dates)
                write_documents(folder, replica, dates)
            verdict.totals = derived = read_json(TOTALS, (folder / TOTALS).read_bytes())
            _compare_claims(verdict, claim, read_claim(derived))
            verdict.unchecked += _unchecked_totals(totals, derived)
            verdict.unchecked += _unchecked_documents(bundle, folder)
    except OtherRules as refusal:
        verdict.figures = side_by_side(claim, None)
        verdict.reasons.append(f"Release {this_release()} gives no figure: {refusal}")
        verdict.unchecked.append("The figures in the documents and in hours/.")
        return
    if hours := hours_difference(bundle, package_tables(replica, dates)):
        verdict.unchecked.append(f"hours/.{_examples([hours])}")
    if lacking := sorted(day for day in data.facts.days if last_day < day <= wanted):
        verdict.reasons.append(
            f"Release {this_release()} also needs the readings of {day_name(lacking[0])} to "
            f"{day_name(lacking[-1])} (UTC), after the period. Release {manifest.release} did not put "
            "them in the package, so this release's figures are worked out without them."
        )
    if manifest.age == "later" and verdict.unchecked and not verdict.reasons:
        verdict.reasons.append("The tonnes and credits agree, but this release cannot check all the files.")


def _record_differences(totals: Row, replica: Ledger) -> Iterator[str]:
    """What totals.json repeats from the chain, where no release's rules come into it."""

    def known_fields(rows: Any) -> Any:
        if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
            return rows
        return [{key: row[key] for key in _ENTRY_FIELDS if key in row} for row in rows]

    yield from json_differences(totals["plant"], replica.plant.name, "plant")
    journal = known_fields(replica.entries())
    yield from json_differences(known_fields(totals.get("journal")), journal, "journal")
    if any(row not in journal for row in known_fields(totals["entries"])):
        yield "entries has one that is not as the chain holds it"
    closings = {x.id: x.details["totals"] for x in replica.chain.entries if x.kind == "closing"}
    for closed in totals["closed"]:
        if (sealed := closings.get(closed["entry"])) is None:
            yield "closed has a period that the chain does not hold"
            continue
        keys, path = (*TONNES, "credits"), f"closed[{closed['entry']}].reported"
        theirs, ours = ({key: each[key] for key in keys} for each in (closed["reported"], sealed["total"]))
        yield from json_differences(theirs, ours, path)


def _omissions(totals: Row, claim: Claim, replica: Ledger) -> Iterator[str]:
    """The entries and closed periods that overlap the period, and that totals.json does not list."""
    zone = replica.plant.calendar.zone
    for key, number, kinds in (("entries", "id", (*CORRECTIONS, "note")), ("closed", "entry", ("closing",))):
        listed = [row[number] for row in totals[key]]
        for entry in standing(replica.chain.entries, *kinds):
            first, last = (local(at, zone).date().isoformat() for at in (entry.start, entry.end - 1))
            if first <= claim.last and claim.first <= last and entry.id not in listed:
                yield f"{key} lacks entry {entry.id}, which the chain holds for this period"


def _check_documents(bundle: Bundle, claim: Claim) -> None:
    """Each is held against the manifest. The headlines of a later release cannot be found."""
    for name in sorted({*headlines.READERS, *_documents(bundle)}):
        with bundle.noting_damage():
            content = bundle.content(name)
            if name in headlines.READERS and bundle.manifest.age == "earlier":
                for difference in headlines.headline_differences(name, content, claim):
                    bundle.fault(f"{name}: {difference}")
            elif bundle.manifest.age == "earlier":
                bundle.fault(f"{name} is no document that gasledger writes, so nothing in it is checked")


def _documents(bundle: Bundle) -> list[str]:
    return sorted(x for x in bundle.manifest.files.keys() - {TOTALS, PLANT_FILE} if not table_and_month(x))


def _compare_claims(verdict: Verdict, reported: Claim, derived: Claim) -> None:
    verdict.figures = side_by_side(reported, derived)
    verdict.cautions += standing_differences(reported, derived)
    theirs, ours = (f"{each.methodology}, {each.first} to {each.last}" for each in (reported, derived))
    if theirs != ours:
        verdict.reasons.append(f"The package is for {theirs:.200}, and this release gives {ours}.")
    if not all(each.agrees for each in verdict.figures):
        verdict.reasons.append(f"The rules of release {this_release()} give other tonnes or credits.")


def _unchecked_totals(reported: Row, derived: Row) -> Iterator[str]:
    if any(json_differences(reported, derived)):
        examples = _examples(list(number_differences(reported, derived)))
        yield f"{TOTALS}, except the journal and the tonnes and credits of each year and the total.{examples}"


def _unchecked_documents(bundle: Bundle, derived: Path) -> Iterator[str]:
    """One that this release writes just the same is checked in full, and is not named."""
    checked = ", except the tonnes and credits that it shows first" * (bundle.manifest.age == "earlier")
    with scratch() as folder:
        for name in _documents(bundle):
            if not (derived / name).exists():
                yield f"{name}{checked}."
                continue
            (reported := folder / name).write_bytes(bundle.content(name))
            cautions: list[str] = []
            if (first := next(document_differences(reported, derived / name, cautions), None)) or cautions:
                # Of the README, it is known only that it differs.
                yield f"{name}{checked}.{_examples([first] if first and name != GUIDE else [])}"


def _examples(differences: Sequence[str]) -> str:
    more = len(differences) - _DIFFERENCES_NAMED
    named = "; ".join([*differences[:_DIFFERENCES_NAMED], *[f"and {more:,} more"] * (more > 0)])
    return f" This release writes it differently: {named}" if named else ""
