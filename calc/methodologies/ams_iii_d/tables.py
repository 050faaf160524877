"""The table of manure that is composted, and of the herd that it comes from."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from calc.core.settings import Fraction, Kelvin, KeyProblem, Settings, in_unit, one_of
from calc.engine.defaults import SHARE, WithDefaults, given
from calc.engine.inputs import Input, amount_in, level_in
from calc.engine.terms import Equation, Parameter, Term, lower_of
from calc.gas.properties import KG_PER_TONNE
from calc.methodologies.ams_iii_d import equations as eq
from calc.tools.screened_inputs import Screened
from calc.tools.weighed_matter import RangedShare, Weighed

_ZERO_CELSIUS = 273.15
_ANY_SOLIDS = Parameter("VS", 0, "kg/d", "the plant file")


class Herd(Settings):
    head: Annotated[Input, level_in("head")] | None = None
    produced: Annotated[Input, amount_in("head")] | None = None  # in place of `head`
    days_alive: Annotated[float, in_unit("d", positive=True)] | None = None
    operating_share: Fraction = 1  # of the year's days
    weight: Annotated[Input, level_in("kg")] | None = None
    default_weight: Annotated[float, in_unit("kg", positive=True)] | None = None  # to which VS applies
    gross_energy: Annotated[Input, level_in("MJ/d")] | None = None
    digestibility: Fraction | None = None

    @model_validator(mode="after")
    def _keys_come_in_pairs(self) -> Self:
        if (self.head is None) == (self.produced is None):
            raise KeyProblem("head", "give either this, or `produced` with `days_alive`")
        for pair in (
            ("produced", "days_alive"),
            ("weight", "default_weight"),
            ("gross_energy", "digestibility"),
        ):
            if len(lacking := [key for key in pair if getattr(self, key) is None]) == 1:
                raise KeyProblem(lacking[0], f"`{pair[0]}` and `{pair[1]}` go together: give both")
        if self.weight and self.gross_energy:
            raise KeyProblem("weight", "volatile solids follow either from this or from `gross_energy`")
        return self

    def animal_days(self, read: Screened) -> Term:
        if self.head:
            return read(self.head) * eq.DAYS
        assert self.produced is not None and self.days_alive is not None
        return read(self.produced) * given("days_alive", self.days_alive, "d")


class Manure(Weighed, WithDefaults):
    """Its `defaults` are B_o, VS, MCF_SYSTEM, D_CH4, UF_b, UE, ASH and ED."""

    # One of each name: the value in force depends on the livestock and the temperature.
    DEFAULTS = (
        eq.methane_capacity("swine"),
        _ANY_SOLIDS,
        *(eq.conversion_factor(system, 10) for system in eq.SYSTEMS),
        *(eq.D_CH4, eq.UF_B, eq.UE, eq.ASH, eq.ED),
    )

    livestock: Annotated[str, one_of(eq.LIVESTOCK)]
    systems: Annotated[Mapping[Annotated[str, one_of(eq.SYSTEMS)], Fraction], Field(min_length=1)]
    temperature: Kelvin  # the baseline site's yearly mean
    volatile_solids: RangedShare | None = None  # of the dry matter if that is given, or else as weighed
    dry_matter: RangedShare | None = None
    herd: Herd | None = None

    @model_validator(mode="after")
    def _gives_volatile_solids(self) -> Self:
        if (whole := sum(self.systems.values())) > 1 + 1e-9:
            raise KeyProblem("systems", f"the shares add up to {whole:.4g}, and cannot pass 1")
        if not -40 <= self.celsius <= 40:
            raise KeyProblem(
                "temperature", f"{self.celsius:.4g} °C is no yearly mean of the air: check its unit"
            )
        if self.volatile_solids is None and self.herd is None:
            raise KeyProblem("volatile_solids", "give a channel of samples, or describe the `herd`")
        has_solids = "VS" in self.defaults or eq.default_solids(self.livestock)
        if self.herd and not (self.herd.gross_energy or has_solids):
            raise KeyProblem(
                "defaults", f'{self.livestock} have no default: give {{ VS = "0.02 kg/d" }}, say'
            )
        if self.defaults.get("ED") == 0:
            raise KeyProblem(("defaults", "ED"), "this must be above zero")
        return self

    @property
    def celsius(self) -> float:
        return round(self.temperature - _ZERO_CELSIUS, 6)

    def emissions(self, read: Screened, gwp: Term) -> Equation:
        """Only manure that is weighed counts (para 9), so a herd's solids cannot pass those delivered."""
        solids = self.tonnes(read) * KG_PER_TONNE
        for share in filter(None, (self.dry_matter, self.volatile_solids)):
            solids = solids * read.share(share)
        if herd := self.herd:
            operating = given("operating_share", herd.operating_share, SHARE)
            solids = lower_of(
                solids, eq.herd_solids(herd.animal_days(read), self._daily(herd, read), operating)
            )
        systems = [
            (self.default(eq.conversion_factor(system, self.celsius)), given(f"MS_{system}", share, SHARE))
            for system, share in self.systems.items()
        ]
        b_o, density, uf = map(self.default, (eq.methane_capacity(self.livestock), eq.D_CH4, eq.UF_B))
        emitted = eq.manure_emissions(solids, systems, b_o, density, uf, gwp)
        return emitted.named(f"BE_CH4_manure_{self.livestock}")

    def _daily(self, herd: Herd, read: Screened) -> Term:
        if herd.gross_energy and herd.digestibility is not None:
            digested = given("DE", herd.digestibility, SHARE)
            return eq.solids_from_feed(
                read(herd.gross_energy), digested, *map(self.default, (eq.UE, eq.ASH, eq.ED))
            )
        default = self.default(eq.default_solids(self.livestock) or _ANY_SOLIDS)
        if herd.weight and herd.default_weight:
            return eq.solids_by_weight(
                read(herd.weight), given("W_default", herd.default_weight, "kg"), default
            )
        return default
