"""Takes entries into the chain, lists them, and says in a period's totals which of them bear on it."""

import threading
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import cast, get_args

from aggregate.queries.raw_readings import readings_under
from calc.core.errors import FieldProblem, suggest
from calc.core.findings import Finding
from calc.core.instants import local
from calc.core.journal_entries import CORRECTIONS, Entry, Kind, standing
from calc.core.periods import Period
from gasledger.ledger.calculation import Calculation
from gasledger.ledger.closed_periods import Closings
from gasledger.ledger.entry_parsing import READERS, text
from gasledger.ledger.interface import Dates, Draft
from gasledger.ledger.results import AnnotatedTotals, EntryResult, Totals

_one_at_a_time = threading.Lock()  # each is checked against those before it


class Journal:
    def __init__(self, calculation: Calculation) -> None:
        self._plant, self._store, self._chain = calculation.plant, calculation.store, calculation.chain
        self._hourly = calculation.hourly
        self.closings = Closings(calculation)

    def enter(self, draft: Draft) -> EntryResult:
        """Raises FieldProblem, and then nothing is entered."""
        if (kind := draft.get("kind")) not in (kinds := get_args(Kind)):
            raise FieldProblem("kind", f"{kind!r} is not known. {suggest(str(kind), kinds)}")
        author = text(draft, "author", "say who makes this entry")
        reason = text(draft, "reason", "say why, for the verifier")
        with _one_at_a_time:
            entry = self._completed(Entry(cast(Kind, kind), author, reason), draft)
            self._chain.seal(self._plant.file)
            return self.row(self._chain.enter(entry))

    def _completed(self, entry: Entry, draft: Draft) -> Entry:
        if entry.kind == "withdrawal":
            return self._withdrawal(entry, str(draft.get("withdraws")))
        if entry.kind == "closing":
            return self.closings.completed(entry, draft)
        entry = READERS[entry.kind](entry, draft, self._plant, self._store.clock())
        if entry.kind == "replace" or (entry.kind == "void" and entry.end - entry.start == 1):
            self._refuse_unless_it_finds_its_reading(entry)
        return entry

    def _withdrawal(self, entry: Entry, number: str) -> Entry:
        for old in standing(self._chain.entries):
            if str(old.id) == number:
                return replace(entry, withdraws=old.id, start=old.start, end=old.end, channels=old.channels)
        raise FieldProblem("withdraws", f"no entry {number} stands: `gasledger journal` lists them")

    def _refuse_unless_it_finds_its_reading(self, entry: Entry) -> None:
        field = "at" if entry.end - entry.start == 1 else "from"
        for name in entry.channels:
            there, found = readings_under(self._store, name, entry)
            values = ", ".join(f"{value:g}" for value in there[:10])
            if not there:
                raise FieldProblem(
                    field, f"{name} has no reading then: `gasledger readings` shows their times"
                )
            if not found:
                raise FieldProblem("was", f"the readings of {name} at that time are {values}")
            if found > 1 and self._plant.channels[name].is_discrete:
                raise FieldProblem(
                    "was", f"{name} has several readings then ({values}): give one's time and value"
                )

    def listing(self) -> list[EntryResult]:
        return [self.row(entry) for entry in self._chain.entries]

    def row(self, entry: Entry) -> EntryResult:
        withdrawn = next((each.id for each in self._chain.entries if each.withdraws == entry.id), None)
        details = {key: value for key, value in entry.details.items() if key != "totals"}
        return {
            "id": entry.id,
            "kind": entry.kind,
            "from": self._time(entry.start),
            "to": self._time(entry.end) if entry.end - entry.start > 1 else None,
            "channels": list(entry.channels),
            "value": entry.value,
            "was": entry.was,
            "unit": entry.unit,
            "author": entry.author,
            "reason": entry.reason,
            "entered": self._time(entry.entered // 1_000_000 * 1_000_000),
            "withdraws": entry.withdraws,
            "withdrawn_by": withdrawn,
            "details": details,
        }

    def _time(self, at: int) -> str:
        return local(at, self._plant.calendar.zone).isoformat()

    def annotated(self, figures: Totals, dates: Dates, *, frozen: bool) -> AnnotatedTotals:
        """Adds `entries`, `closed` and their findings to totals that have just been worked out."""
        calendar = self._plant.calendar
        span = calendar.span(Period(date.fromisoformat(figures["from"]), date.fromisoformat(figures["to"])))
        entries = [
            each for each in standing(self._chain.entries, *CORRECTIONS, "note") if each.overlaps(*span)
        ]
        totals, closed = self.closings.applied_to(figures, dates, span, frozen=frozen)
        findings = [finding.as_json() for entry in entries for finding in self._findings(entry)]
        return {
            **totals,
            "closed": closed,
            "entries": list(map(self.row, entries)),
            "findings": [*totals["findings"], *findings],
        }

    def _findings(self, entry: Entry) -> Iterator[Finding]:
        subject = ", ".join(entry.channels) or "plant"
        start, end = (self._time(at)[:16].replace("T", " ") for at in (entry.start, entry.end))
        when = f"from {start} to {end}" if entry.end - entry.start > 1 else f"at {start}"
        evidence = {"entry": entry.id, "hours": (entry.end - entry.start) / 3600e6}
        said = f"(entry {entry.id}, by {entry.author}: {entry.reason})"
        if sign := self._hourly.contradiction(entry.id):
            message = (
                f"The shutdown {when} {said} does not count, since {sign.channel} read {sign.value:g} at "
                f"{self._time(sign.time)}: withdraw it, and enter the span in which nothing ran."
            )
            yield Finding("shutdown-contradicted", sign.channel, "warning", message, evidence)
        elif entry.kind == "shutdown":
            yield Finding(
                "shutdown", subject, "info", f"No flow in {subject} {when}, as declared {said}.", evidence
            )
        elif entry.kind == "note":
            yield Finding("note", subject, "info", f"A note on {subject} {when} {said}.", evidence)
        else:
            change = "voided" if entry.kind == "void" else f"replaced by {entry.value:g} {entry.unit}"
            yield Finding("corrected", subject, "info", f"{subject} {when} is {change} {said}.", evidence)
