"""The tables under `[methodology.baseline]` and `[methodology.project]`."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import StrictBool, ValidationInfo, model_validator

from calc.core.errors import BadInput
from calc.core.settings import Fraction, Kelvin, KeyProblem, Seconds, Settings, in_unit, one_of
from calc.engine.inputs import Concentration, Input, Mass, Share, Volume, amount_in, level_in
from calc.engine.terms import Equation, Term
from calc.gas.stream import streams_of
from calc.methodologies.ams_iii_h import equations as eq
from calc.methodologies.ams_iii_h.baseline_energy import PastElectricity, PastFuel
from calc.tools.decay.defaults import SITE_TYPES, Edition, WasteType
from calc.tools.decay.equations import disposal_methane
from calc.tools.decay.tables import DisposalSite
from calc.tools.electricity_and_fuel import Electricity, Fuel
from calc.tools.screened_inputs import Screened

COMPOSTING = "composting"
_HARMLESS_ENDS = ("combustion", "landfill_with_recovery", "soil_application")
SITE_MCF = {name: replace(mcf, name=f"MCF_{name}") for name, mcf in SITE_TYPES.items()}

System = Annotated[str, one_of(eq.MCF_V19)]
_SludgeRatio = Annotated[float, in_unit("t/t", positive=True, at_most=5)]


class Treatment(Settings):
    """A baseline system, with what para 2 asks of a lagoon."""

    system: System
    recovery: StrictBool = False
    depth: Annotated[float, in_unit("m", positive=True)] | None = None
    volume: Annotated[float, in_unit("m3", positive=True)] | None = None
    area: Annotated[float, in_unit("m2", positive=True)] | None = None
    aerated: StrictBool | None = None
    desludging_interval: Seconds | None = None

    @property
    def mean_depth(self) -> float | None:
        return self.volume / self.area if self.volume and self.area else self.depth

    @property
    def counted_as(self) -> str:
        """Its row of table III.H.1. A lagoon's depth outranks its name."""
        is_shallow = self.mean_depth is not None and self.mean_depth <= eq.DEEP_LAGOON
        return (
            "anaerobic_shallow_lagoon"
            if is_shallow and self.system == "anaerobic_deep_lagoon"
            else self.system
        )

    @model_validator(mode="after")
    def _has_one_depth(self) -> Self:
        if (self.volume is None) != (self.area is None) or (self.volume and self.depth):
            raise KeyProblem("depth", "give either this, or both `volume` and `area`")
        return self


class BaselineSystem(Treatment):
    flow: Volume
    cod_in: Concentration | None = None  # without it, what the system before this one leaves
    removal: Fraction
    campaign_removal: Fraction | None = None

    def removal_in(self, *, campaign: bool) -> float:
        return self.campaign_removal if campaign and self.campaign_removal is not None else self.removal


def inlets(systems: Sequence[BaselineSystem]) -> Iterator[tuple[Volume, Concentration]]:
    """For each system, the flow and the COD with which its train of systems starts."""
    inlet = None
    for each in systems:
        inlet = (each.flow, each.cod_in) if each.cod_in else inlet
        assert inlet is not None
        yield inlet


def _check_trains(systems: Sequence[BaselineSystem]) -> None:
    """Raises KeyProblem, for the table that holds `wastewater`, if COD would be removed twice."""
    if systems and not systems[0].cod_in:
        raise KeyProblem(("wastewater", 0, "cod_in"), "the first system needs this: name the untreated COD")
    for campaign in (False, True):
        left: dict[object, float] = {}
        for number, (each, inlet) in enumerate(zip(systems, inlets(systems), strict=True)):
            before = left.get(inlet, 1.0)
            left[inlet] = before - each.removal_in(campaign=campaign) * (1 if each.cod_in else before)
            if left[inlet] < -1e-9:
                raise KeyProblem(
                    ("wastewater", number, "cod_in"),
                    "with the systems before it, this removes more COD than the wastewater holds: "
                    "leave this key out if it treats what the last system leaves",
                )


class ProjectSystem(Settings):
    system: System
    recovery: StrictBool = False
    flow: Volume
    cod_in: Concentration
    cod_out: Concentration


class BaselineDischarge(Settings):
    pathway: System
    flow: Volume
    cod: Concentration | None = None


class ProjectDischarge(BaselineDischarge):
    cod: Concentration


class SludgeAmount(Settings):
    """Sludge as dry matter, or wet with its moisture or its solids."""

    wet_amount: Annotated[Input, amount_in("t", "m3")] | None = None
    density: Annotated[Input, level_in("t/m3")] | None = None
    moisture: Share | None = None
    solids: Share | None = None
    dry_amount: Mass | None = None

    @property
    def needs_an_amount(self) -> bool:
        return True

    @property
    def inputs(self) -> dict[str, Input]:
        return {key: source for key in SludgeAmount.model_fields if (source := getattr(self, key))}

    def is_the_same_sludge(self, other: "SludgeAmount") -> bool:
        return self.inputs == other.inputs

    def dry_matter(self, read: Screened) -> Term:
        if self.dry_amount:
            return read(self.dry_amount)
        assert self.wet_amount is not None
        wet = read(self.wet_amount)
        if self.density:
            wet = wet * read(self.density, must_be_measured=False)
        if self.solids:
            return eq.dry_matter(wet, read.share(self.solids))
        assert self.moisture is not None
        return eq.dry_matter(wet, 1 - read.share(self.moisture))

    @model_validator(mode="after")
    def _gives_dry_matter(self) -> Self:
        if self.dry_amount:
            for key in sorted(self.inputs.keys() - {"dry_amount"}):
                raise KeyProblem(key, "`dry_amount` is the dry matter already: remove one of the two")
        elif self.wet_amount:
            if (self.moisture is None) == (self.solids is None):
                raise KeyProblem(
                    "moisture", "name the samples of either this or `solids`, for the dry matter"
                )
            if self.wet_amount.unit == "m3" and not self.density:
                raise KeyProblem("density", f'{self.wet_amount} is a volume: give this, such as "1.02 t/m3"')
            if self.wet_amount.unit == "t" and self.density:
                raise KeyProblem("density", f"{self.wet_amount} is weighed already: remove this key")
        elif self.needs_an_amount or self.inputs:
            raise KeyProblem(
                "wet_amount", "name the channel that weighs or meters the sludge, or give `dry_amount`"
            )
        return self


class ProjectSludge(SludgeAmount):
    system: Annotated[str, one_of([*eq.MCF_V19, COMPOSTING])]
    recovery: StrictBool = False

    @model_validator(mode="after")
    def _compost_gives_no_biogas(self) -> Self:
        if self.recovery and self.system == COMPOSTING:
            raise KeyProblem("recovery", "composting recovers no biogas: remove this key")
        return self


class FinalSludge(SludgeAmount):
    disposal: Annotated[str, one_of([*SITE_MCF, *_HARMLESS_ENDS])]

    @property
    def needs_an_amount(self) -> bool:
        return self.disposal not in _HARMLESS_ENDS


class Rescaled(SludgeAmount):
    """The project's sludge, which stands for the baseline's: as it is, or by eq. 5."""

    generation_ratio: _SludgeRatio | None = None
    campaign_generation_ratio: _SludgeRatio | None = None

    @model_validator(mode="after")
    def _campaign_has_records_beside_it(self) -> Self:
        if self.campaign_generation_ratio and not self.generation_ratio:
            raise KeyProblem("generation_ratio", "give this too: the campaign's value, if there is no other")
        return self


class BaselineSludge(Rescaled, ProjectSludge, Treatment):
    pass


class BaselineFinalSludge(Rescaled, FinalSludge):
    pass


class StoredWaste(DisposalSite):
    """Biomass that the project stores without air, where it decays."""

    waste: WasteType
    amount: Mass

    def emissions(self, read: Screened, gwp: Term, edition: Edition = "new") -> Equation:
        """By default the tool's latest edition, as row 10 of table III.H.2 asks."""
        added = {self.waste: read(self.amount)}
        decay = disposal_methane(self, added, read.data.calendar, gwp, edition=edition, use="project")
        return decay.named(f"PE_CH4_SWDS_{self.waste}")

    @model_validator(mode="after")
    def _has_a_carbon_content(self) -> Self:
        try:
            self.organic_carbon(self.waste)
        except BadInput as lack:
            raise KeyProblem("basis", str(lack)) from lack
        return self


class BaselineWastewater(Settings):
    """The wastewater systems of a baseline, and where their parameters come from."""

    parameters_from: Literal["history", "campaign", "comparable_plant", "manufacturer"] = "history"
    measured_for: Seconds | None = None
    warmest_month: Kelvin | None = None
    wastewater: tuple[BaselineSystem, ...] = ()

    @model_validator(mode="after")
    def _systems_fit(self) -> Self:
        _check_trains(self.wastewater)
        if self.parameters_from != "campaign":
            for path, table in rows(self):
                for key in sorted(table.model_fields_set):
                    if key.startswith("campaign_"):
                        raise KeyProblem(
                            (*path, key), 'this needs parameters_from = "campaign" in the baseline'
                        )
        return self


class Baseline(BaselineWastewater):
    sludge: tuple[BaselineSludge, ...] = ()
    discharge: BaselineDischarge | None = None
    final_sludge: tuple[BaselineFinalSludge, ...] = ()
    electricity: tuple[PastElectricity, ...] = ()
    fuel: tuple[PastFuel, ...] = ()

    @property
    def energy_uses(self) -> tuple[PastElectricity | PastFuel, ...]:
        return (*self.electricity, *self.fuel)

    @model_validator(mode="after")
    def _discharge_has_a_cod(self) -> Self:
        if self.discharge and not self.discharge.cod and not self.wastewater:
            raise KeyProblem(("discharge", "cod"), "with no baseline treatment, give the untreated COD here")
        return self

    @model_validator(mode="after")
    def _nothing_counts_twice(self) -> Self:
        treated = {(str(flow), str(cod)) for flow, cod in inlets(self.wastewater)}
        if (out := self.discharge) and out.cod and (str(out.flow), str(out.cod)) in treated:
            cure = "the baseline treats this COD, so it would count twice: remove this key"
            raise KeyProblem(("discharge", "cod"), cure)
        for key, tables in (("sludge", self.sludge), ("final_sludge", self.final_sludge)):
            meters = [getattr(each.dry_amount or each.wet_amount, "channel", None) for each in tables]
            for number, meter in enumerate(meters):
                if meter and meter in meters[:number]:
                    cure = f"{meter} would count twice: give each table the channel of its own sludge"
                    raise KeyProblem(
                        (key, number, "dry_amount" if tables[number].dry_amount else "wet_amount"), cure
                    )
        return self


class Project(Settings):
    fugitive: Literal["potential", "leak_rate"] = "potential"
    wastewater: tuple[ProjectSystem, ...] = ()
    sludge: tuple[ProjectSludge, ...] = ()
    sludge_generated: SludgeAmount | None = None
    discharge: ProjectDischarge | None = None
    final_sludge: tuple[FinalSludge, ...] = ()
    biomass: tuple[StoredWaste, ...] = ()
    electricity: tuple[Electricity, ...] = ()
    fuel: tuple[Fuel, ...] = ()

    @property
    def energy_uses(self) -> tuple[Electricity | Fuel, ...]:
        return (*self.electricity, *self.fuel)

    @model_validator(mode="after")
    def _leaks_are_a_share_of_metered_gas(self, info: ValidationInfo) -> Self:
        if self.fugitive == "leak_rate" and not streams_of(info):
            raise KeyProblem("fugitive", "the leak rate applies to metered gas: add a [gas.NAME] table")
        return self


def rows(side: Settings) -> Iterator[tuple[tuple[str | int, ...], Settings]]:
    """The tables directly under a table, each with its path."""
    for key, value in side:
        if isinstance(value, Settings):
            yield (key,), value
        elif isinstance(value, tuple):
            yield from (
                ((key, number), each) for number, each in enumerate(value) if isinstance(each, Settings)
            )


def check_systems(methodology: Settings, known: Container[str], title: str) -> None:
    """Raises KeyProblem for a system or a pathway that only a later version has."""
    for side_path, side in rows(methodology):
        for path, table in rows(side):
            for key, value in table:
                if key in ("system", "pathway") and value in eq.MCF_V19 and value not in known:
                    raise KeyProblem(
                        (*side_path, *path, key), f"{title} has no {value!r}: use a later version"
                    )
