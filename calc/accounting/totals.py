"""The monitored totals of a period, as `totals --format json` gives them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from calc.accounting.estimate import Estimate
from calc.accounting.lost_credits import LostCredits, over_years, with_costs
from calc.accounting.results import PeriodResult, SampleResult, Substitution, YearFigures, YearResult
from calc.accounting.yearly_figures import Statement, Year, total_of, years_of
from calc.checks import missing_data
from calc.checks.anomalies import review_loads, review_overheating, review_readings, review_sampling
from calc.checks.calibration import review_unrecorded, review_upkeep
from calc.checks.energy_and_yield import engine_checks
from calc.checks.gas_streams import review_stream
from calc.core.findings import Finding
from calc.core.instants import local
from calc.core.periods import Period, YearPart
from calc.engine.evaluation import TermValues
from calc.engine.terms import Observation, Operation, Parameter, indispensable, walk
from calc.gas.stream import stream_subject
from calc.methodologies.base import Methodology
from calc.methodologies.conditions import Condition, YearlyLimit
from calc.monitoring.ex_post import ExPostInputs
from calc.monitoring.history import History, Observed
from calc.tools.gwp import STANDARD_CHANGES, GwpTerm, Standard, misfits


class Account:
    """A plant's methodology, bound to its channels and ready for any period."""

    def __init__(
        self, methodology: Methodology, data: ExPostInputs, estimate: Estimate, standard: Standard | None
    ) -> None:
        self.methodology, self.data, self.standard = methodology, data, standard
        self.estimate = estimate
        model = methodology.model(data)
        self.statement = Statement(replace(model, checks=[*model.checks, *engine_checks(data)]))
        self._lost = LostCredits(self.statement, data)
        reported = (self.statement.claim, model.BE, model.PE, model.LE, model.MD)
        self._needed = {each.subject for each in indispensable(*reported)}
        terms = list(walk(*reported))
        self._in_claim = {each.subject for each in terms if isinstance(each, Observation)}
        self._bounded = {
            x.subject for x in terms if isinstance(x, Operation) and x.cause in ("gaps", "precision")
        }
        self._gwps = {term.gas: term for term in walk(self.statement.claim) if isinstance(term, GwpTerm)}
        subjects = dict.fromkeys(each.subject for each in self.statement.evaluator.observations)
        self._streams = [name for name in data.streams if stream_subject(name) in subjects]
        self._needs_gas = any(subject not in data.channels for subject in subjects)
        # A level that only bounds a stream's capacity has no total of its own in the equations.
        counted = {
            each.subject for each in self.statement.evaluator.observations if each.statistic == "covered"
        }
        self._channels = [
            name
            for name in data.channels
            if name in counted or (name in subjects and data.channels[name].is_discrete)
        ]
        through_streams = {channel for name in self._streams for channel in data.streams[name].channels}
        self._instruments = [name for name in data.channels if name in subjects or name in through_streams]
        burning = (gas for name, gas in data.streams.items() if stream_subject(name) in self._in_claim)
        credited = {*self._in_claim, *(name for gas in burning for name in gas.channels)}
        self._credited = [name for name in data.channels if name in credited]
        self.subjects = sorted({*subjects, *self._instruments})

    def conditions(self) -> list[Condition]:
        found = list(self.methodology.conditions(self.data))
        if isinstance(limit := self.statement.model.limit, Parameter):
            found.append(YearlyLimit(limit.source, "Reductions", "ER", limit.value))
        return [x.judged(self.estimate.highest(x.figure)) if isinstance(x, YearlyLimit) else x for x in found]

    def parts(self, period: Period, now: int) -> list[YearPart]:
        cuts: list[date] = [*self.methodology.changes(), *STANDARD_CHANGES]
        return self.data.calendar.parts(period, now, cuts)

    def history(self, parts: Sequence[YearPart], observed: Sequence[Observed], before: Observed) -> History:
        return History(parts, observed, before, self.data.channels, self.methodology.CONFIDENCE)

    def totals(self, history: History) -> PeriodResult:
        figures = self.statement.evaluator.run(history.parts, history.observe)
        years = years_of(history.parts)
        credits = self.statement.credits(figures, years)
        results: list[YearResult] = []
        findings: list[Finding] = []
        shown_years = [year for year in years if year.part.shown]
        lost = self._lost.by_year(history, figures, shown_years)
        for year, losses in zip(shown_years, lost, strict=True):
            own = self.statement.year(figures, year)
            found = list(with_costs(self._findings(history, figures, year), losses, self.data.streams))
            if own["ER"] is None and not any(finding.severity == "error" for finding in found):
                found.append(_not_computable(own))
            result: YearResult = {
                **own,
                "credits": credits.get(year.number),
                "provisional": not year.part.is_over or any(finding.provisional for finding in found),
                "samples": self._samples(history, year.number),
                "lost": [loss.as_json() for loss in losses],
                **self._substitution(history, year.number),
            }
            results.append(result)
            findings += found
        claims = [(year, result["ER"]) for year, result in zip(shown_years, results, strict=True)]
        findings += self.estimate.excesses(history.parts, claims)
        findings += review_unrecorded(self._credited, self.data.instrumented, self.data.streams)
        shown = [piece for part in history.parts for piece in part.slices if piece.shown]
        return {
            "methodology": self.methodology.title,
            "from": f"{shown[0].first_day}",
            "to": f"{local(shown[-1].end - 1, self.data.calendar.zone).date()}",
            "years": results,
            "total": {**total_of(results), "lost": [loss.as_json() for loss in over_years(lost)]},
            "findings": [finding.as_json() for finding in findings],
        }

    def _substitution(self, history: History, part: int) -> Substitution:
        if not self.data.substituted:
            return {}
        hours = history.observed[part].adjustments.substituted
        return {"substituted": {name: hours(stream_subject(name)) for name in self._streams}}

    def _samples(self, history: History, part: int) -> dict[str, SampleResult]:
        sampled = (name for name in self._channels if self.data.channels[name].kind == "sample")
        means = {name: history.sample_mean(part, name) for name in sampled}
        return {
            name: SampleResult(n=x.n, mean=x.mean, precision=x.precision, low=x.low, high=x.high)
            for name, x in means.items()
        }

    def _findings(self, history: History, figures: TermValues, year: Year) -> Iterator[Finding]:
        start, zone, part = self.data.calendar.start, self.data.calendar.zone, year.number
        assert start is not None
        for name in self._channels:
            if name in self._needed or (name in self._bounded and history.has_data(part, name)):
                yield from missing_data.review_channel(history, part, name, start)
            else:
                yield from missing_data.review_optional(history, part, name, in_claim=name in self._in_claim)
        for name in self._streams:
            yield from review_stream(history, part, name, self.data.streams[name])
            yield from review_overheating(history, part, name)
        if self._needs_gas and not self._streams:
            yield missing_data.no_gas(year.part.year)
        for name in self._instruments:
            if name in self._in_claim or name not in self._channels:
                yield from missing_data.review_instrument(history, part, name)
            yield from review_readings(history, part, name, zone)
            yield from review_sampling(history, part, name)
        yield from review_loads(history, part, self.statement.model.loads, zone)
        if schedule := history.observed[part].adjustments.schedule:
            yield from review_upkeep(schedule, year.part, self._credited)
        yield from missing_data.review_fixed(self.data.unmeasured, year.part.year)
        yield from self.statement.findings(figures, year)
        if self.standard:
            for gwp in self._gwps.values():
                yield from misfits(self.standard, gwp, year.part.slices)


def _not_computable(result: YearFigures) -> Finding:
    terms = ", ".join(name for name, value in result["terms"].items() if value is None) or "ER"
    message = (
        f"{terms} cannot be computed for {result['year']}: look for an input that is zero or has no data."
    )
    return Finding("no-data", terms, "error", message, {"year": result["year"]}, provisional=True)
