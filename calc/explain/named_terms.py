"""A plant's equations as steps that a reader can follow: each once, under a name of its own."""

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from functools import cached_property
from math import isclose
from typing import Any

from calc.accounting.totals import Account
from calc.core.periods import MonthSlice
from calc.engine.evaluation import Evaluator
from calc.engine.notation import label, written
from calc.engine.terms import Equation, Number, Observation, Operation, Parameter, Scheduled, Term, walk
from calc.explain.records_used import measured_figures, stream_figures
from calc.methodologies.roles import Bound
from calc.monitoring.ex_post import ExPostInputs
from calc.monitoring.record_statistics import STATISTICS

_LONGEST_REPEAT = 60  # characters: a longer expression that is used twice becomes a step
_NOT_SHARED_OUT = ("exp", "above", "over_year", "over_month", "month_total", "carry")


class Outline:
    def __init__(self, account: Account) -> None:
        self.account, self._unique = account, dict[tuple[object, ...], Term]()
        self._seen: dict[Term, Term] = {}
        self.reported = {name: self._one(term) for name, term in _reported(account).items()}
        self.names: dict[Term, str] = {term: name for name, term in self.reported.items()}
        self.terms: dict[str, Term] = dict(self.reported)
        self._name_steps(list(self.reported.values()))
        own = account.data
        data = ExPostInputs(own.channels, own.streams, own.calendar, own.instrumented, own.substituted)
        others = (*stream_figures(data, account.subjects), *measured_figures(data, account.subjects))
        self._name_steps([self._one(term) for term in others if term.name not in self.terms])

    @cached_property
    def evaluator(self) -> Evaluator:
        return Evaluator(self.names)

    def bound_of(self, name: str) -> Bound:
        """The one at which `totals` shows a reported figure."""
        return self.account.statement.bound_of(name)

    def written(self, term: Term) -> str:
        return written(term, self.names.get)

    def inputs(self, term: Term) -> list[Term]:
        """The steps that its equation names."""
        return list(dict.fromkeys(each for each in self.spelled_out(term) if each in self.names))

    def spelled_out(self, term: Term) -> Iterator[Term]:
        """Every term of its equation: operations, numbers, and the steps at which it stops."""
        for each in term.inputs:
            yield each
            if each not in self.names:
                yield from self.spelled_out(each)

    def amounts(self, slices: Sequence[MonthSlice]) -> set[Term]:
        """The terms that add up over months. The others are levels."""
        power: dict[Term, int] = {}  # of time
        for term in walk(*self.names):
            inputs = [power[each] for each in term.inputs]
            operator = term.operator if isinstance(term, Operation) else None
            if isinstance(term, Observation):
                power[term] = term.statistic in STATISTICS and STATISTICS[term.statistic].adds_up
            elif isinstance(term, Scheduled):
                power[term] = _grows_with_time(term, slices)
            elif operator in ("multiply", "divide"):
                power[term] = inputs[0] + (inputs[1] if operator == "multiply" else -inputs[1])
            else:
                power[term] = 0 if operator in _NOT_SHARED_OUT else max(inputs, default=0)
        return {*self.reported.values(), *(term for term, own in power.items() if own > 0)}

    def _one(self, term: Any) -> Term:
        """Methodologies build the same term more than once, and a reader should meet it once."""
        if term not in self._seen:
            own = term
            if isinstance(term, Operation):
                own = _plainer(replace(term, operands=tuple(map(self._one, term.operands))))
            elif isinstance(term, Parameter):
                own = replace(term, source=_cited(term.source, self.account))
            elif isinstance(term, Equation):
                own = replace(term, body=self._one(term.body))
            key = (type(own), *(getattr(own, each.name) for each in fields(own)))
            self._seen[term] = self._unique.setdefault(key, own)
        return self._seen[term]

    def _name_steps(self, roots: list[Term]) -> None:
        """A name that several terms have is followed by the reported figure that this one serves."""
        terms = list(walk(*roots))
        uses = Counter(each for term in terms for each in term.inputs)
        bearers = Counter(label(term) for term in terms)
        waiting, met = deque((root, "", "") for root in roots), set(roots)
        while waiting:
            term, figure, step = waiting.popleft()
            if term not in self.names and (name := label(term)):
                self._name(term, f"{name}@{figure}" if bearers[name] > 1 and figure else name)
            elif term not in self.names and uses[term] > 1 and len(written(term)) > _LONGEST_REPEAT:
                self._name(term, f"{step}:part")
            step = self.names[term] if label(term) else step
            new = [each for each in dict.fromkeys(term.inputs) if each not in met]
            waiting += [(each, figure or step, step) for each in new if not isinstance(each, Number)]
            met.update(new)

    def _name(self, term: Term, wanted: str) -> None:
        name, number = wanted, 1
        while name in self.terms:
            name = f"{wanted}:{(number := number + 1)}"
        self.names[term], self.terms[name] = name, term


def _reported(account: Account) -> dict[str, Term]:
    """The figures of `totals`, under its names."""
    statement, title = account.statement, account.methodology.title
    model, claim = statement.model, statement.claim
    if isinstance(claim, Operation) and claim.operands[0] is model.ER and isinstance(model.ER, Equation):
        unlimited, limit = model.ER.named("ER_before_limit"), claim.operands[1]
        citation = f"{unlimited.citation}; limit: {getattr(limit, 'source', title)}"
        claim = Equation("ER", "t", citation, replace(claim, operands=(unlimited, limit)))
    figures = {"ER": claim, "BE": model.BE, "PE": model.PE, "LE": model.LE, "MD": model.MD}
    figures |= {term.name: term for term in model.terms}
    return {
        name: term if isinstance(term, Equation) and term.name == name else Equation(name, "t", title, term)
        for name, term in figures.items()
    }


def _cited(source: str, account: Account) -> str:
    return f"{account.methodology.title}, {source}" if source.startswith("para ") else source


def _plainer(term: Operation) -> Term:
    """Without a factor of 1, or the sum or the least of one thing."""
    if term.operator == "multiply":
        for kept, other in (term.operands, term.operands[::-1]):
            if isinstance(other, Number) and other.value == 1:
                return kept
    if term.operator in ("sum", "minimum", "maximum") and len(term.operands) == 1:
        return term.operands[0]
    return term


def _grows_with_time(term: Scheduled, slices: Sequence[MonthSlice]) -> bool:
    """Whether half a slice has half the value."""
    for piece in slices:
        if whole := term.value_in(piece):
            half = replace(
                piece,
                end=(piece.start + piece.end) // 2,
                year_share=piece.year_share / 2,
                month_share=piece.month_share / 2,
            )
            return isclose(term.value_in(half), whole / 2, rel_tol=1e-6)
    return False
