"""The design document's table: what the crediting period should earn."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

from calc.accounting.results import PeriodResult, Substitution, YearResult
from calc.accounting.yearly_figures import Statement, Year, total_of, years_of
from calc.core.errors import BadInput
from calc.core.findings import Finding
from calc.core.instants import midnight
from calc.core.periods import LATEST, Period, YearPart
from calc.methodologies.base import Methodology
from calc.monitoring.ex_ante import ExAnteInputs

USUAL_YEARS = 7  # a renewable crediting period


class Estimate:
    def __init__(self, methodology: Methodology, data: ExAnteInputs) -> None:
        self.methodology, self.data = methodology, data
        try:
            self.statement = Statement(methodology.model(data), enforce_limit=False)
        except BadInput as lack:
            self.lacks: str | None = str(lack)
        else:
            self.lacks = "\n".join(map(self._cure, data.missing)) or None

    def _cure(self, name: str) -> str:
        channel = self.data.channels[name]
        unit = f"{channel.amount_unit}/yr" if channel.amount_unit else channel.unit
        return f'channels.{name}.expected: an estimate needs its design value: add expected = "… {unit}"'

    def table(self) -> PeriodResult:
        """In the shape of the monitored totals."""
        if self.lacks:
            raise BadInput(self.lacks)
        calendar = self.data.calendar
        start = calendar.start
        assert start is not None
        usual_end = date(start.year + USUAL_YEARS, start.month, 1) + timedelta(days=start.day - 2)
        calendar = replace(calendar, end=calendar.end or usual_end)
        parts = calendar.parts(Period(), midnight(LATEST, calendar.zone), self.methodology.changes())
        figures = self.statement.evaluator.run(parts)
        years = years_of(parts)
        credits = self.statement.credits(figures, years)
        results: list[YearResult] = []
        findings: list[Finding] = []
        for year in years:
            found = list(self.statement.findings(figures, year))
            result = self.statement.year(figures, year)
            provisional = result["ER"] is None or any(finding.provisional for finding in found)
            results.append(
                {
                    **result,
                    "credits": credits.get(year.number),
                    "provisional": provisional,
                    "samples": {},
                    "lost": [],
                    **Substitution(),
                }
            )
            findings += found
        return {
            "methodology": self.methodology.title,
            "from": f"{start}",
            "to": f"{calendar.end}",
            "years": results,
            "total": {**total_of(results), "lost": []},
            "findings": [finding.as_json() for finding in findings],
        }

    def highest(self, figure: str) -> float | None:
        """The highest year of ER, or of one of the model's terms. None if there is no estimate."""
        if self.lacks:
            return None
        years = self.table()["years"]
        return max((year["ER"] if figure == "ER" else year["terms"][figure]) or 0.0 for year in years)

    def excesses(
        self, parts: Sequence[YearPart], claims: Sequence[tuple[Year, float | None]]
    ) -> Iterator[Finding]:
        """A finding for each claim that is above the estimate for the same days."""
        if self.lacks:
            return
        figures = self.statement.evaluator.run(parts)
        for year, claimed in claims:
            estimated = self.statement.year(figures, year)["ER"]
            if claimed is not None and estimated is not None and claimed > max(estimated, 0) + 1e-6:
                yield Finding(
                    "above-estimate",
                    "ER",
                    "warning",
                    f"{year.part.year} claims {claimed:,.0f} t, above the {estimated:,.0f} t estimated for "
                    "the same days: explain the difference in the monitoring report.",
                    {"year": year.part.year, "claimed": claimed, "estimated": estimated},
                )
