"""A figure's derivation as a tree, from its equation down to the records. See docs/explain.md."""

import math
from collections.abc import Collection, Iterator, Sequence

from calc.accounting.yearly_figures import Year, years_of
from calc.core.errors import BadInput, suggest
from calc.core.instants import local
from calc.engine.evaluation import TermValues, Values
from calc.engine.notation import figure
from calc.engine.terms import Equation, Observation, Operation, Parameter, Scheduled, Term, walk
from calc.explain.bounds_taken import BOUNDS, Tracer
from calc.explain.named_terms import Outline
from calc.explain.records_used import (
    minute_equation,
    minute_parameters,
    precision_reached,
    records_behind,
    remarks_on,
    streams_among,
)
from calc.explain.results import Bounds, Derivation, Kind, Node
from calc.monitoring.ex_post import MissingTime
from calc.monitoring.history import History
from calc.monitoring.record_statistics import statistic_of

_WHY = {
    "low": "less of it lowers the claim",
    "high": "more of it lowers the claim",
    "both": "it raises the claim in one place and lowers it in another, and each takes its worse bound",
    "best": "the best case takes best values throughout",
    "unused": "the bound that is claimed does not rest on it",
    "exact": "",
}


def explain(outline: Outline, history: History, name: str = "ER", depth: int | None = None) -> Derivation:
    """`depth` is the number of levels below the figure; None is all of them."""
    if depth is not None and depth < 0:
        raise BadInput(f"depth: {depth} is below zero. Give 0 for the figure alone, or leave it out for all")
    root = _find(outline, "ER" if name in ("credits", "ER_best") else name)
    figures = outline.evaluator.run(history.parts, history.observe)
    shown = [year for year in years_of(history.parts) if year.part.shown]
    # As in `totals`, a period's figure is that of the years that have one.
    judged = figures.low(outline.reported["ER"] if root in outline.reported.values() else root)
    years = [year for year in shown if all(_is_figure(judged[row]) for row in year.shown_rows)] or shown
    tree = _Tree(outline, history, figures, years)
    if name == "credits":
        top = tree.credits(depth)
    else:
        top = tree.node(root, {"best"} if name == "ER_best" else tree.claimed(root), depth)
    if name == "ER_best" and top["value"] is not None and top["low"] is not None:
        top["value"] = max(top["value"], top["low"])  # as `totals` has it, for a month
    pieces = [piece for year in shown for piece in year.part.slices if piece.shown]
    return {
        "methodology": outline.account.methodology.title,
        "from": f"{pieces[0].first_day}",
        "to": f"{local(pieces[-1].end - 1, outline.account.data.calendar.zone).date()}",
        "left_out": [year.part.year for year in shown if year not in years],
        "months": [
            {"month": month, **tree.bounds(root, rows)} for year in shown for month, rows in year.months()
        ],
        "tree": top,
    }


def _find(outline: Outline, name: str) -> Term:
    if name in outline.terms:
        return outline.terms[name]
    if alike := [each for each in outline.terms if each.startswith(f"{name}@")]:
        raise BadInput(f"several terms are called {name!r}. Choose from: {', '.join(alike)}.")
    if name in outline.account.data.channels:
        raise BadInput(f"no equation uses the channel {name!r}: `gasledger records` shows its values")
    if own := [each for each in outline.terms if each.startswith(f"{name}.") and each.count(".") == 1]:
        raise BadInput(f"{name!r} has several figures. Choose from: {', '.join(own)}.")
    raise BadInput(f"there is no term {name!r}. {suggest(name, [*outline.terms, 'credits', 'ER_best'])}")


def _is_figure(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def combined(values: Values, hours: Sequence[float], *, adds_up: bool) -> float | None:
    """An amount's sum, or a level's mean over time."""
    known = [value for value in values if value is not None and math.isfinite(value)]
    if len(known) < len(values):
        return None
    if adds_up:
        return math.fsum(known)
    return known[0] if len(set(known)) == 1 else math.fsum(map(float.__mul__, known, hours)) / sum(hours)


class _Tree:
    def __init__(
        self, outline: Outline, history: History, figures: TermValues, years: Sequence[Year]
    ) -> None:
        self._outline, self._history, self._figures, self._years = outline, history, figures, years
        self._data = outline.account.data
        self._slices = [piece for part in history.parts for piece in part.slices]
        self._rows = [row for year in years for row in year.shown_rows]
        self._tracer, self._amounts = Tracer(figures, self._rows), outline.amounts(self._slices)
        self._streams = streams_among(self._data, outline.account.subjects)
        self._opened: dict[object, float] = {}  # how deep each term has been shown

    def claimed(self, term: Term) -> Collection[str]:
        """The bounds of it that ER takes; if none, those that another reported figure takes."""
        if term in self._outline.reported.values():
            return {self._outline.bound_of(self._outline.names[term])}
        for name, root in self._outline.reported.items():
            if bounds := self._tracer.taken(root, {self._outline.bound_of(name)})[term]:
                return bounds
        return ()

    def bounds(self, term: Term, rows: Sequence[int]) -> Bounds:
        hours, adds_up = [self._slices[row].hours for row in rows], term in self._amounts
        low, best, high = (
            combined([values[row] for row in rows], hours, adds_up=adds_up)
            for values in (self._figures.low(term), self._figures.best(term), self._figures.high(term))
        )
        return Bounds(low=low, best=best, high=high)

    def credits(self, depth: int | None) -> Node:
        statement, claim = self._outline.account.statement, self._outline.reported["ER"]
        figures = statement.evaluator.run(self._history.parts, self._history.observe)
        by_part = statement.credits(figures, years_of(self._history.parts))
        earned = {year.part.year: by_part[year.number] for year in self._years if year.number in by_part}
        node = _node("credits", "equation", "t", _exactly(sum(earned.values())), "exact")
        return node | {
            "equation": "each year's ER rounded down, less the deficit that negative years have left",
            "citation": "gasledger, credits",
            "over": "sum",
            "notes": [f"{year}: {credits:,}" for year, credits in earned.items()],
            "inputs": [] if depth == 0 else [self.node(claim, {"low"}, depth and depth - 1)],
            "more": depth == 0,
        }

    def node(self, term: Term, bounds: Collection[str], depth: int | None) -> Node:
        outline, tracer = self._outline, self._tracer
        bound = "unused" if not bounds else "both" if len(bounds) > 1 else next(iter(bounds))
        bound = "exact" if bounds and tracer.is_exact(term) else bound
        node = _node(outline.names[term], "equation", "", self.bounds(term, self._rows), bound)
        varies = any(len(set(tracer.values(term, each))) > 1 for each in BOUNDS)
        node["over"] = "sum" if term in self._amounts else "mean" if varies else "constant"
        node = self._described(node, term)
        inputs, fixed = (
            self._behind_stream(term) if isinstance(term, Observation) else (outline.inputs(term), [])
        )
        key, levels = (
            (term, frozenset(bounds) if not tracer.is_exact(term) else None),
            math.inf if depth is None else depth,
        )
        if levels <= self._opened.get(key, 0):
            return node | {"more": bool(inputs), "repeated": key in self._opened}
        self._opened[key] = levels
        taken = tracer.taken(term, bounds)
        below = [
            self.node(each, taken[each] if term.inputs else bounds, depth and depth - 1) for each in inputs
        ]
        return node | {"inputs": below + fixed}

    def _described(self, node: Node, term: Term) -> Node:
        if isinstance(term, Parameter):
            return _as_fixed(node, term)
        if isinstance(term, Scheduled):
            return node | {"kind": "schedule", "unit": term.unit, "citation": term.source}
        if isinstance(term, Observation):
            notes = [statistic_of(term).meaning, *remarks_on(term, self._data, self._history, self._years)]
            stream = self._streams.get(term.subject)
            if stream and term.statistic == "total":
                notes.append(f"each minute, in t/h: {minute_equation(self._data, stream)}")
            records = records_behind(term, self._history, self._years, self._data.calendar.zone)
            exists = stream or term.subject in self._data.channels
            return node | {
                "kind": "records",
                "unit": term.unit,
                "notes": notes,
                "records": records if exists else None,
            }
        if isinstance(term, Equation):
            node = node | {"unit": term.unit, "citation": term.citation}
        return node | {"equation": self._outline.written(term), "notes": list(self._notes(term))}

    def _behind_stream(self, term: Observation) -> tuple[list[Term], list[Node]]:
        """The channels and the fixed values from which a stream's hourly records are worked out."""
        if (stream := self._streams.get(term.subject)) is None or term.statistic != "total":
            return [], []
        channels = [name for name in self._data.streams[stream].channels if name in self._outline.terms]
        return [self._outline.terms[name] for name in channels], [
            _as_fixed(_node(each.name, "parameter", each.unit, _exactly(each.value), "exact"), each)
            for each in minute_parameters(self._data, stream)
        ]

    def _notes(self, term: Term) -> Iterator[str]:
        own = [each for each in (term, *self._outline.spelled_out(term)) if isinstance(each, Operation)]
        for cap in dict.fromkeys(each for each in own if each.operator == "lower_of"):
            for year in self._years:
                if arms := self._arms(cap, year):
                    yield f"{year.part.year}: {arms}"
        if any(each.operator == "doubt" for each in own) and not self._tracer.is_exact(term):
            yield from dict.fromkeys(self._doubts(term))

    def _arms(self, cap: Operation, year: Year) -> str | None:
        low = {arm: self._figures.low(arm) for arm in cap.operands}
        sizes = {arm: combined([low[arm][row] for row in year.rows], (), adds_up=True) for arm in low}
        if None in sizes.values():
            return None
        lower, higher = sorted(cap.operands, key=lambda arm: sizes[arm] or 0)
        first, second = (
            self._outline.names.get(arm) or self._outline.written(arm) for arm in (lower, higher)
        )
        return (
            f"{first} binds: its low bound is {figure(sizes[lower])}, and {second}'s {figure(sizes[higher])}"
        )

    def _doubts(self, term: Term) -> Iterator[str]:
        for each in walk(term):
            if isinstance(each, MissingTime):
                if (hours := self.bounds(each, self._rows)["high"] or 0) > 1e-6:
                    yield f"{each.subject} is missing for {figure(hours)} h"
            elif isinstance(each, Operation) and each.cause not in (None, "gaps", "precision", "other"):
                if not self._tracer.is_exact(each):
                    yield f"{each.subject or 'it'} is in doubt: {each.cause}"
            elif isinstance(each, Observation) and each.statistic == "substituted":
                if hours := self.bounds(each, self._rows)["best"] or 0:
                    yield f"{each.subject} is substituted for {figure(hours)} h"
            elif isinstance(each, Observation) and each.statistic == "sample_low":
                for year in self._years:
                    if self._history.sample_mean(year.number, each.subject).missed:
                        reached = precision_reached(self._history, year.number, each.subject)
                        yield f"{year.part.year}: {reached}"


def _exactly(value: float) -> Bounds:
    return Bounds(low=value, best=value, high=value)


def _as_fixed(node: Node, term: Parameter) -> Node:
    notes = [] if term.checked else ["not checked against that source"]
    return node | {"kind": "parameter", "unit": term.unit, "citation": term.source, "notes": notes}


def _node(name: str, kind: Kind, unit: str, values: Bounds, bound: str) -> Node:
    taken = {"low": values["low"], "high": values["high"], "both": None}
    return {
        "term": name,
        "kind": kind,
        "unit": unit,
        "value": taken.get(bound, values["best"]),
        **values,
        "over": "constant",
        "bound": bound,
        "why": _WHY[bound],
        "equation": None,
        "citation": None,
        "notes": [],
        "records": None,
        "inputs": [],
        "more": False,
        "repeated": False,
    }
