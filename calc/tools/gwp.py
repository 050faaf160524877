"""Global warming potentials: one value, or values by date, and what each carbon standard expects."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from calc.core.findings import Finding
from calc.core.periods import EARLIEST, MonthSlice
from calc.engine.defaults import PLANT_FILE
from calc.engine.terms import Parameter, Scheduled

Standard = Literal["CDM", "Verra", "Gold Standard"]  # `programme` in the plant file
Gas = Literal["CH4", "N2O"]

# From each date: the values for CH4 and for N2O that the standard accepts.
_SAR, _AR4, _AR5 = (21, 310), (25, 298), (28, 265)
_ACCEPTED: dict[Standard, dict[date, tuple[tuple[int, int], ...]]] = {
    "CDM": {EARLIEST: (_SAR,), date(2013, 1, 1): (_AR4,), date(2021, 1, 1): ((21, 265),)},
    "Verra": {EARLIEST: (_SAR, _AR4, _AR5), date(2013, 1, 1): (_AR4, _AR5), date(2021, 1, 1): (_AR5,)},
    "Gold Standard": {EARLIEST: (_SAR,), date(2013, 1, 1): (_AR4,), date(2021, 1, 1): (_AR5,)},
}
STANDARD_CHANGES = (date(2013, 1, 1), date(2021, 1, 1))


@dataclass(frozen=True, eq=False, kw_only=True)
class WarmingPotential(Parameter):
    """A methodology's own value."""

    gas: Gas


@dataclass(frozen=True, eq=False, kw_only=True)
class DatedWarmingPotential(Scheduled):
    """The plant file's values."""

    gas: Gas


GwpTerm = WarmingPotential | DatedWarmingPotential


def warming_potential(gas: Gas, value: float, source: str, *, checked: bool = True) -> WarmingPotential:
    return WarmingPotential(f"GWP_{gas}", value, "1", source, checked, gas=gas)


@dataclass(frozen=True)
class ByDate:
    steps: tuple[tuple[date, float], ...] = ()

    def term(self, own: WarmingPotential) -> GwpTerm:
        """Before the first date, the methodology's own value holds."""
        if not self.steps:
            return own

        def value_in(piece: MonthSlice) -> float:
            return next((value for day, value in reversed(self.steps) if day <= piece.first_day), own.value)

        return DatedWarmingPotential(own.name, own.unit, PLANT_FILE, value_in, gas=own.gas)


def _read(written: object) -> ByDate:
    table: dict[str, Any] = written if isinstance(written, dict) else {f"{EARLIEST}": written}
    if not all(type(value) in (int, float) and 1 <= value <= 1000 for value in table.values()):
        raise ValueError(
            "give a number from 1 to 1000, or values by date: { 2013-01-01 = 25, 2021-01-01 = 28 }"
        )
    try:
        return ByDate(tuple(sorted((date.fromisoformat(day), float(value)) for day, value in table.items())))
    except ValueError as error:
        raise ValueError("each key is the date from which its value holds: { 2021-01-01 = 28 }") from error


Gwp = Annotated[ByDate, PlainValidator(_read)]


def misfits(standard: Standard, gwp: GwpTerm, slices: Sequence[MonthSlice]) -> Iterator[Finding]:
    """A finding if the GWP of some slice is not the standard's for its date."""
    gas, key = (1, "gwp_n2o") if gwp.gas == "N2O" else (0, "gwp")
    for piece in slices:
        used = gwp.value if isinstance(gwp, Parameter) else gwp.value_in(piece)
        since = max(day for day in _ACCEPTED[standard] if day <= piece.first_day)
        accepted = [values[gas] for values in _ACCEPTED[standard][since]]
        if used not in accepted:
            yield Finding(
                "gwp-mismatch",
                gwp.name,
                "warning",
                f"{standard} expects a {gwp.name} of {accepted[-1]} for {piece.month}, and {used:g} is "
                f"used: set `{key}` in [methodology].",
                {"year": piece.year, "used": used, "expected": accepted[-1]},
                provisional=True,
            )
            return
