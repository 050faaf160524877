"""The plant-file table of a disposal site: the waste that it received, and its factors."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from calc.core.errors import BadInput, suggest
from calc.core.periods import EARLIEST, LATEST
from calc.core.settings import Fraction, KeyProblem, Settings, in_unit, one_of, quantity_in
from calc.engine.defaults import SHARE, WithDefaults, given, given_or
from calc.engine.terms import Parameter, Term, equation, maximum, minimum
from calc.tools.decay import defaults as tool
from calc.tools.decay.defaults import SITE_TYPES, TOOL04, WASTE_TYPES, Climate, Edition, Use, WasteType
from calc.tools.decay.first_order import Step

AERATED_DEPTH = Parameter("aerated_depth", 2, "m", f"{TOOL04}, MCF of a site with a water table")

Deposits = Mapping[str, Mapping[int, float]]  # tonnes, by waste type and crediting year


def _read_year(written: object) -> int:
    text = str(written)
    if not (text.isascii() and text.isdigit() and EARLIEST.year <= int(text) <= LATEST.year):
        raise ValueError(f"{written!r} is not a year such as 2025")
    return int(text)


def _tonnes(written: object, info: ValidationInfo) -> float:
    if (tonnes := quantity_in("t", written, info)) < 0:
        raise ValueError(f"{written!r} is below zero")
    return tonnes


def _read_deposit(written: object, info: ValidationInfo) -> float | dict[str, float]:
    if not isinstance(written, dict):
        return _tonnes(written, info)
    for waste in written:
        if waste not in WASTE_TYPES:
            raise KeyProblem(waste, f"there is no such waste type. {suggest(waste, WASTE_TYPES)}")
    return {waste: _tonnes(tonnes, info) for waste, tonnes in written.items()}


YearKey = Annotated[int, PlainValidator(_read_year)]
Deposit = Annotated[float | dict[str, float], PlainValidator(_read_deposit)]


class WithDeposits(Settings):
    composition: Mapping[WasteType, Fraction] = Field(default_factory=dict)  # the rest is inert
    deposits: Mapping[YearKey, Deposit] = Field(default_factory=dict)  # mixed waste, or tonnes by type

    @model_validator(mode="after")
    def _composition_is_possible(self) -> Self:
        if (whole := sum(self.composition.values())) > 1 + 1e-9:
            raise KeyProblem("composition", f"the shares add up to {whole:.4g}, and cannot pass 1")
        if not self.composition and not all(isinstance(each, dict) for each in self.deposits.values()):
            raise KeyProblem("composition", "say what the deposits hold: { food = 0.5, paper = 0.1 }, say")
        return self

    @property
    def deposits_by_type(self) -> Deposits:
        table: dict[str, dict[int, float]] = {}
        for year, deposit in sorted(self.deposits.items()):
            if not isinstance(deposit, dict):
                deposit = {waste: deposit * share for waste, share in self.composition.items()}
            for waste, tonnes in deposit.items():
                table.setdefault(waste, {})[year] = tonnes
        return table


@equation("MCF", SHARE, f"{TOOL04}, MCF of a site with a water table")
def waterlogged_mcf(depth: Term, water_height: Term) -> Term:
    return maximum(1 - AERATED_DEPTH / depth, water_height / depth)


class DisposalSite(WithDefaults):
    """Where waste decays, or would have. Its `defaults` are f, OX, F, DOCf, MCF, DOC_TYPE and k_TYPE."""

    # One of each name: the value in force depends on the site, the edition and the use.
    DEFAULTS = (
        tool.CAPTURED,
        tool.OXIDISED,
        tool.METHANE_SHARE,
        tool.DECOMPOSING_SHARE,
        SITE_TYPES["managed_anaerobic"],
        *filter(None, (tool.organic_carbon(waste) for waste in WASTE_TYPES)),
        *(tool.decay_rate(waste, "tropical_wet") for waste in WASTE_TYPES),
    )

    type: Annotated[str, one_of(SITE_TYPES)]
    climate: Climate
    model: Step = "yearly"
    phi: Fraction | None = None
    basis: Literal["wet", "dry"] = "wet"  # of the tonnes
    oxidising_cover: bool | None = None
    depth: Annotated[float, in_unit("m", positive=True)] | None = None
    water_table: Annotated[float, in_unit("m", positive=True)] | None = None  # above the base

    @model_validator(mode="after")
    def _depth_fits(self) -> Self:
        if self.water_table is not None and (self.depth is None or self.water_table > self.depth):
            raise KeyProblem(
                "water_table", "this is a height above the base: give a `depth` at least as great"
            )
        if self.type == "unmanaged_deep" and self.depth is not None and self.depth < 5:
            raise KeyProblem("type", 'a site under 5 m deep is "unmanaged_shallow"')
        return self

    def model_correction(self, edition: Edition, use: Use) -> Parameter:
        diversion = tool.WET_DIVERSION_PHI if self.climate.endswith("wet") else tool.DRY_DIVERSION_PHI
        new = {"capture": tool.CAPTURE_PHI, "diversion": diversion, "project": tool.PROJECT_PHI}
        return given_or(self.phi, tool.OLD_PHI if edition == "old" else new[use])

    def oxidised(self, edition: Edition, use: Use) -> Parameter:
        if edition == "new":
            return self.default(tool.OXIDISED)
        # If the plant file does not say, the cover is whichever credits less.
        covered = use != "project" if self.oxidising_cover is None else self.oxidising_cover
        return self.default(
            tool.OLD_OXIDISED if covered and self.type.startswith("managed") else tool.OLD_UNCOVERED
        )

    def methane_correction(self, edition: Edition, use: Use) -> Term:
        if self.depth is None or self.water_table is None or use == "capture" or "MCF" in self.defaults:
            return self.default(SITE_TYPES[self.type])
        mcf = waterlogged_mcf(given("depth", self.depth, "m"), given("water_table", self.water_table, "m"))
        if edition == "new":
            return mcf
        # The formula belongs to the later versions, so it must not credit more than the earlier ones' table.
        return (maximum if use == "project" else minimum)(mcf, SITE_TYPES[self.type])

    def organic_carbon(self, waste: str) -> Parameter:
        name = f"DOC_{waste}"
        if name in self.defaults:
            return given(name, self.defaults[name], SHARE)
        if (default := tool.organic_carbon(waste, dry=self.basis == "dry")) is None:
            raise BadInput(f"dry {waste} has no default for its carbon: give {name} in the site's `defaults`")
        return default

    def decay_rate(self, waste: str) -> Parameter:
        return self.default(tool.decay_rate(waste, self.climate))


class Landfill(DisposalSite, WithDeposits):
    """A site with a table of its waste: pass `deposits_by_type` on as `deposits`."""
