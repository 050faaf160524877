"""Lost credits: what doubt, unburnt gas, the cap and the size limit cost. See docs/findings.md."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import get_args

from calc.accounting.results import LossResult
from calc.accounting.yearly_figures import Statement, Year, failing_row, sum_of
from calc.core.finding_codes import Cause, Doubt, description_of
from calc.core.findings import Finding
from calc.engine.evaluation import Evaluator, Scenario, TermValues, Values
from calc.engine.terms import Observation, Operation, Term, walk
from calc.gas import defaults, flare_rules
from calc.gas.minute_terms import logged_terms
from calc.gas.stream import Stream, stream_subject
from calc.methodologies.cap import Cap
from calc.monitoring.history import EfficiencyHours, History
from calc.monitoring.plant_inputs import PlantInputs

_ROUNDING = 1e-9  # t

_DOUBTS: dict[Doubt, str] = {
    "gaps": "Import the missing readings of {} if another logger has them, and mend what interrupts them.",
    "precision": "Sample {} more often, until its mean reaches the precision.",
    "calibration": "Calibrate the instruments behind {} before they fall due.",
    "meter-uncertainty": "Fit a more accurate meter for {}.",
    "impossible-input": "Correct or void the impossible readings of {}.",
    "other": "Follow the bounds with `gasledger explain`.",
}
_VENTED = "vented"


@dataclass(frozen=True)
class Loss:
    cause: Cause
    subject: str
    action: str
    reason: str = ""  # for unburnt gas, that of its hours
    tonnes: float = field(default=0.0, compare=False)

    def as_json(self) -> LossResult:
        return {"cause": self.cause, "subject": self.subject, "tonnes": self.tonnes, "action": self.action}


class LostCredits:
    """Works the claim out again with one thing after another put right."""

    def __init__(self, statement: Statement, data: PlantInputs) -> None:
        self._statement, self._data = statement, data
        terms = list(walk(statement.claim))
        self._observed = {term for term in terms if isinstance(term, Observation)}
        self._doubts: dict[Loss, list[Operation]] = defaultdict(list)
        causes = get_args(Doubt)
        doubts = (term for term in terms if isinstance(term, Operation) and term.cause)
        for term in sorted(doubts, key=lambda term: (causes.index(term.cause), term.subject)):
            assert term.cause
            self._doubts[Loss(term.cause, term.subject, _DOUBTS[term.cause].format(term.subject))].append(
                term
            )
        self._limits = dict(self._without_limits(terms))
        self._usual: dict[str, float] = {}

    def by_year(self, history: History, figures: TermValues, years: Sequence[Year]) -> list[list[Loss]]:
        """Costliest first. A year with no figure has none."""
        steps, remedies = dict(self._steps(figures)), [dict(self._remedies(figures, year)) for year in years]
        always = {**steps, **dict(self._unburnt(history, figures, years)), **self._limits}
        scenarios = always | {loss: scenario for own in remedies for loss, scenario in own.items()}
        claim = self._statement.claim
        claims = dict(zip(scenarios, figures.low_if(claim, list(scenarios.values())), strict=True))
        low, best = figures.low(claim), figures.best(claim)
        return [
            _costliest_first(_losses(low, best, {x: claims[x] for x in always | own}, steps, year.shown_rows))
            for year, own in zip(years, remedies, strict=True)
        ]

    def _steps(self, figures: TermValues) -> Iterator[tuple[Loss, Scenario]]:
        """From ER to ER_best. Each step sets one more doubt aside, so that the steps add up."""
        settled: dict[Term, Term] = {}
        for loss, doubts in self._doubts.items():
            if any(map(figures.in_doubt, doubts)):
                settled = settled | {doubt: doubt.operands[1] for doubt in doubts}
                yield loss, settled

    def _without_limits(self, terms: Sequence[Term]) -> Iterator[tuple[Loss, Scenario]]:
        claim, model = self._statement.claim, self._statement.model
        for term in terms:
            if isinstance(term, Cap):
                yield Loss("cap", "ER", term.remedy), {term: term.uncapped}
        if claim is not model.ER:
            yield (
                Loss("size-limit", "ER", "Move the project to a large-scale methodology."),
                {claim: model.ER},
            )

    def _remedies(self, figures: TermValues, year: Year) -> Iterator[tuple[Loss, Scenario]]:
        for check in self._statement.model.checks:
            if check.remedy and failing_row(check, figures, year) is not None:
                cause = description_of(check.code).cause or "other"
                yield Loss(cause, check.subject, check.remedy.action), check.remedy.instead

    def _unburnt(
        self, history: History, figures: TermValues, years: Sequence[Year]
    ) -> Iterator[tuple[Loss, Scenario]]:
        """For each reason, its hours at the efficiency that the stream has when all is well."""
        gains: dict[tuple[str, str], list[float]] = defaultdict(lambda: [0.0] * (years[-1].rows[-1] + 1))
        for year in years:
            for group in history.observed[year.number].efficiency_hours:
                if group.reason in (*flare_rules.TROUBLES, _VENTED):
                    own = gains[group.stream, group.reason]
                    own[year.rows[0] : year.rows[-1] + 1] = self._recoverable(group, history, year)
        for (name, reason), gain in gains.items():
            if (destroyed := Observation(stream_subject(name), "destroyed", "t")) in self._observed:
                was = figures.best(destroyed)
                gain += [0.0] * (len(was) - len(gain))
                would_be = [None if x is None else x + more for x, more in zip(was, gain, strict=True)]
                yield _unburnt_loss(name, reason), {destroyed: would_be}

    def _recoverable(self, group: EfficiencyHours, history: History, year: Year) -> list[float]:
        if (name := group.stream) not in self._usual:
            self._usual[name] = self._usual_efficiency(self._data.streams[name], history, year)
        amounts = zip(group.sent, group.destroyed, strict=True)
        return [max(sent * self._usual[name] - destroyed, 0.0) for sent, destroyed in amounts]

    def _usual_efficiency(self, stream: Stream, history: History, year: Year) -> float:
        """As the hourly records have it. A vent's is that of the flare that could take its place."""
        if stream.use == "vent":
            return defaults.ENCLOSED.value
        usual, default = (
            logged_terms(stream, self._data.channels).verdicts["usual"],
            flare_rules.usual_efficiency(stream),
        )
        figures = Evaluator([usual, default]).run([year.part])
        return figures.best(usual)[0] or figures.best(default)[0] or 0.0


def _unburnt_loss(stream: str, reason: str) -> Loss:
    if reason == _VENTED:
        return Loss("unburnt-gas", stream, f"Burn the gas of {stream} in an enclosed flare.", reason)
    cause: Cause = "cold-flare" if reason in ("cold", "no-flame") else "unburnt-gas"
    return Loss(cause, stream, f"At {stream}, {flare_rules.TROUBLES[reason]}.", reason)


def _losses(
    low: Values, best: Values, claims: Mapping[Loss, Values], steps: Container[Loss], rows: Sequence[int]
) -> Iterator[Loss]:
    claimed, at_best = sum_of(low, rows), sum_of(best, rows)
    if claimed is None:
        return
    reached = claimed
    for loss, values in claims.items():
        if (would_be := sum_of(values, rows)) is None:
            continue
        if loss not in steps:
            yield replace(loss, tonnes=would_be - claimed)
        elif at_best is not None:
            # A month's share can fall as its year rises, when the other arm of the cap comes to bind.
            before, reached = reached, max(reached, min(would_be, at_best))
            yield replace(loss, tonnes=reached - before)


def _costliest_first(losses: Iterable[Loss]) -> list[Loss]:
    return sorted((loss for loss in losses if loss.tonnes > _ROUNDING), key=lambda loss: -loss.tonnes)


def over_years(years: Iterable[Sequence[Loss]]) -> list[Loss]:
    tonnes: dict[Loss, float] = defaultdict(float)
    for losses in years:
        for loss in losses:
            tonnes[loss] += loss.tonnes
    return _costliest_first(replace(loss, tonnes=total) for loss, total in tonnes.items())


def with_costs(
    findings: Iterable[Finding], losses: Sequence[Loss], streams: Mapping[str, Stream]
) -> Iterator[Finding]:
    """Adds `tonnes` to the evidence of each finding that costs any."""
    for finding in findings:
        cause = finding.cause or description_of(finding.code).cause
        subjects = {*finding.channels} or {finding.subject}
        if finding.channels:
            subjects |= {name for name, stream in streams.items() if not subjects.isdisjoint(stream.channels)}
        costs = [x.tonnes for x in losses if (x.reason or x.cause) == cause and x.subject in subjects]
        yield replace(finding, evidence={**finding.evidence, "tonnes": sum(costs)}) if costs else finding
