"""Writes a term out as an equation, and a figure as text."""

from collections.abc import Callable

from calc.engine.terms import Equation, Number, Observation, Operation, Operator, Parameter, Scheduled, Term

# Each has its sign, and how tightly it binds.
INFIX: dict[Operator, tuple[str, int]] = {
    "sum": ("+", 1),
    "subtract": ("−", 1),
    "multiply": ("×", 2),
    "divide": ("/", 2),
}

# Each has its written name, and what it means.
FUNCTIONS: dict[Operator, tuple[str, str]] = {
    "exp": ("exp", "e to that power"),
    "minimum": ("min", "the lowest, month by month"),
    "maximum": ("max", "the highest, month by month"),
    "above": ("above", "1 if the first is above the second, else 0"),
    "doubt": ("doubt", "the first is the low bound, the second the best value and the third the high bound"),
    "remainder": ("remainder", "the first less the second, each at the same bound"),
    "first_known": ("first_known", "the first that has data"),
    "over_year": ("year_total", "the sum over the year's part of the period"),
    "over_month": ("month_sum", "the sum over the month's part of the period"),
    "month_total": ("months_ago", "the total of the calendar month that many months earlier"),
    "lower_of": ("lower_of", "whichever is lower over the year"),
    "carry": ("carry", "a stock: the first, plus last month's stock times the second"),
    "yearly_limit": ("yearly_limit", "the first, until the crediting year has reached the second"),
}


def label(term: Term) -> str | None:
    """Its own name. An operation and a bare number have none."""
    if isinstance(term, Observation):
        return f"{term.subject}.{term.statistic}"
    return term.name if isinstance(term, Equation | Parameter | Scheduled) else None


def written(term: Term, name_of: Callable[[Term], str | None] = label) -> str:
    """What the term equals, down to the terms that `name_of` names."""

    def operand(each: Term) -> tuple[str, int]:
        if not (name := name_of(each)):
            return spelled(each)
        return f"[{name}]" if " " in name or "-" in name else name, 3

    def spelled(each: Term) -> tuple[str, int]:
        if isinstance(each, Number):
            return f"{each.value:.15g}", 3
        if not isinstance(each, Operation):
            return operand(each.inputs[0]) if each.inputs else (str(label(each)), 3)
        operands = [operand(one) for one in each.operands]
        if each.operator not in INFIX:
            return f"{FUNCTIONS[each.operator][0]}({', '.join(text for text, _ in operands)})", 3
        sign, tightness = INFIX[each.operator]
        return infix(f" {sign} ", tightness, operands, ordered=each.operator in ("subtract", "divide"))

    return spelled(term)[0]


def infix(sign: str, tightness: int, operands: list[tuple[str, int]], *, ordered: bool) -> tuple[str, int]:
    """Brackets only where they are needed. Each operand is its text, and how tightly that binds."""
    if len(operands) == 1:
        return operands[0]
    texts = [
        f"({text})" if own < tightness + (ordered and place > 0) else text
        for place, (text, own) in enumerate(operands)
    ]
    return sign.join(texts), tightness


def figure(value: float | None) -> str:
    if value is None:
        return "no data"
    return f"{value:z,.1f}" if abs(value) >= 1e5 else f"{value:z,.6g}"
