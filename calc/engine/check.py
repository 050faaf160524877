"""A finding that is written as terms, so that it is tested with the same bounds as the claim."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from calc.core.finding_codes import Code
from calc.core.findings import Severity
from calc.engine.terms import Term


class Remedy(NamedTuple):
    """What would win back the tonnes that a finding costs, and what some terms would then be."""

    instead: Mapping[Term, Term | float]  # a value, or one of the term's own inputs
    action: str


@dataclass(frozen=True)
class Check:
    """A finding that is made for a year if the low bound of `fails` is above zero in any of its slices."""

    code: Code
    subject: str
    fails: Term
    message: str  # one sentence that says what to do; "{year}" is filled in
    evidence: Mapping[str, Term] = field(default_factory=dict)  # best values, from the first such slice
    severity: Severity = "warning"
    provisional: bool = True
    remedy: Remedy | None = None
