"""All that a monitoring report says, read from the ledger at one moment."""

from collections.abc import Iterator, Sequence

from calc.accounting.yearly_figures import COLUMNS, Year
from calc.core.journal_entries import CORRECTIONS, Entry, standing
from calc.engine.terms import Term
from calc.explain.bounds_taken import Tracer
from calc.explain.named_terms import reported_bound
from calc.explain.records_used import streams_among
from calc.explain.tree import combined
from gasledger.ledger import Ledger
from gasledger.queries import Dates, Row
from gasledger.report.monitoring.blocks import NO_FIGURE, Cell, Text
from gasledger.report.workbook.evidence import Evidence


class Facts(Evidence):
    def __init__(self, ledger: Ledger, dates: Dates) -> None:
        self.head = ledger.seal()
        super().__init__(ledger, dates)
        self.totals = ledger.journal.annotated({"plant": self.plant.name} | self.totals, dates, frozen=False)
        self.journal: Sequence[Entry] = list(ledger.store.catalogue.entries)
        is_corrected = standing(self.journal, *CORRECTIONS)
        self.as_taken = ledger.figures(dates, corrected=False) if is_corrected else self.totals
        self.span = self.slices[self.shown[0]].start, self.slices[self.shown[-1]].end
        self.streams = streams_among(self.account.data, self.account.subjects)  # names, by subject
        self.channels = {name: x for name, x in self.plant.channels.items() if name in self.account.subjects}
        self.tracer = Tracer(self.figures, self.shown)
        self.taken = {  # the bounds of each term that a reported figure rests on
            name: self.tracer.taken(self.outline.reported[name], {reported_bound(name)}) for name in COLUMNS
        }
        self.results: list[tuple[Year, Row]] = list(zip(self.listed, self.totals["years"], strict=True))
        self.estimated = self._estimated()

    def _estimated(self) -> list[Row]:
        """For the same days of each year. Empty if the plant file lacks design values."""
        if (estimate := self.account.estimate).lacks:
            return []
        figures = estimate.statement.program.run(self.history.parts)
        return [estimate.statement.year(figures, year) for year in self.listed]

    def months(self) -> Iterator[tuple[Year, str, list[int]]]:
        """A month in which a crediting year starts comes twice, each time under its first day."""
        for year in self.listed:
            for month, rows in year.months():
                first = self.slices[rows[0]].first_day
                yield year, month if first.day == 1 else f"{first}", rows

    def value(self, term: Term, bound: str, rows: Sequence[int]) -> float | None:
        values = getattr(self.figures, bound)(term)
        hours = [self.slices[row].hours for row in rows]
        return combined([values[row] for row in rows], hours, adds_up=term in self.amounts)

    def year_name(self, year: Year) -> str:
        label = year.part.year
        return f"{label}" if self.plant.calendar.year_starts == (1, 1) else f"{label}/{(label + 1) % 100:02}"

    def days(self, rows: Sequence[int]) -> str:
        return f"{self.slices[rows[0]].first_day} to {self.moment(self.slices[rows[-1]].end - 1).date()}"

    def time(self, at: int) -> str:
        return f"{self.moment(at):%Y-%m-%d %H:%M}"


def standing_of(result: Row) -> Cell:
    """Of a year, a total or a vintage."""
    if result["ER"] is None:
        return NO_FIGURE
    return Text("PROVISIONAL", "alarm") if result["provisional"] else "complete"
