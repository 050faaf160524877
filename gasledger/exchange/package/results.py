"""The type of a package's totals.json."""

from typing_extensions import TypedDict

from calc.accounting.results import TotalResult, YearResult
from gasledger.ledger.results import AnnotatedTotals, EntryResult


class Uncorrected(TypedDict):
    years: list[YearResult]
    total: TotalResult


class PackageTotals(AnnotatedTotals):
    uncorrected: Uncorrected
    journal: list[EntryResult]
