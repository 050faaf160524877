"""The tables of what is composted: solid waste with its make-up, and matter that earns no baseline."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Self

from pydantic import Field, ValidationInfo, model_validator

from calc.core.channel import channel_named
from calc.core.settings import KeyProblem
from calc.engine.check import Check
from calc.engine.inputs import Concentration, Input, converted
from calc.engine.terms import (
    Number,
    Observation,
    Parameter,
    Scheduled,
    Term,
    above,
    carry,
    doubt,
    first_known,
    maximum,
    month_total,
    total,
)
from calc.tools.decay.defaults import WasteType
from calc.tools.screened_inputs import Screened
from calc.tools.weighed_matter import RangedShare, Weighed

QUARTERLY_SAMPLES = Parameter("quarterly_samples", 3, "1", "TOOL04, waste composition", checked=False)
_ROUNDING = 0.01  # by which a laboratory's rounded shares may pass the whole
_MONTHS = Scheduled("months", "1", "the calendar", lambda piece: piece.month_share)


class Substrate(Weighed):
    """Matter that earns no baseline (para 7). With a `cod`, it is wastewater."""

    cod: Concentration | None = None

    @model_validator(mode="after")
    def _wastewater_is_a_volume(self) -> Self:
        if self.cod and self.amount.unit != "m3":
            raise KeyProblem("cod", f"this is for wastewater by volume, and {self.amount} is a mass")
        return self


class Waste(Weighed):
    """Solid waste that is kept from the disposal site: of one type, or mixed and sampled."""

    type: WasteType | None = None
    composition: Mapping[WasteType, RangedShare] = Field(default_factory=dict)  # the rest is inert

    @model_validator(mode="after")
    def _composition_is_possible(self, info: ValidationInfo) -> Self:
        if (self.type is None) == (not self.composition):
            raise KeyProblem("composition", 'give either this, as { food = "food_share" }, or one `type`')
        shares = self.composition.values()
        values = (each.fixed or channel_named(str(each), info).design_value for each in shares)
        if (whole := sum(value.to("1") for value in values if value)) > 1 + 1e-9:
            raise KeyProblem("composition", f"the fixed and expected shares add up to {whole:.4g}, above 1")
        for each in shares:
            if each.channel and channel_named(each.channel, info).kind != "sample":
                raise KeyProblem("composition", f'waste is sorted in samples: give {each} kind = "sample"')
        return self

    @property
    def shares(self) -> dict[str, Input]:
        return {name: replace(each, key=f"composition.{name}") for name, each in self.composition.items()}

    def by_type(self, read: Screened) -> dict[str, Term]:
        tonnes = self.tonnes(read)
        if self.type:
            return {self.type: tonnes}
        whole = self._whole(read)
        impossible = above(whole, 1 + _ROUNDING)
        subject = ", ".join(map(str, self.composition.values()))
        read.flag(
            subject,
            impossible,
            f"The shares of {self.amount} add up to more than 100 % in {{year}}, so that waste earns "
            "nothing: check the samples and their units.",
            shares=whole,
        )
        counted = tonnes / maximum(whole, 1) * doubt(1 - impossible, 1, 1, "impossible-input", subject)
        return {name: counted * read.share(each) for name, each in self.shares.items()}

    def _whole(self, read: Screened) -> Term:
        """The sum of the means, since upper confidence limits pass the whole though every sample is sound."""

        def mean(share: Input) -> Term:
            if share.channel is None or read.data.ex_ante:
                return read.data(share)
            channel = read.data.channels[share.channel]
            statistic = "month_mean" if channel.averaged_by == "month" else "sample_mean"
            return converted(Observation(share.channel, statistic, channel.unit.text), channel.unit, "1")

        return total(map(mean, self.shares.values()))

    def sampling_checks(self, read: Screened, quarterly: Parameter) -> Iterator[Check]:
        sampled = [each.channel for each in self.composition.values() if each.channel]
        if read.data.ex_ante or not sampled:
            return
        tonnes, months = first_known(self.tonnes(read), 0), _last_quarter(_MONTHS)
        for name in sampled:
            taken = _last_quarter(Observation(name, "samples", "1"))
            yield Check(
                "sampling-too-rare",
                name,
                above(months, 3 - 1e-9) * above(_last_quarter(tonnes), 0) * above(quarterly, taken),
                f"In {{year}} {name} went three months with fewer than {quarterly.value:g} samples: "
                "import the missing results, or sample more often.",
                {"n": taken, "needed": quarterly},
                provisional=False,
            )
        known = first_known(above(self._whole(read), -1), 0)
        lost = carry(tonnes * (1 - known), Number(1))
        yield Check(
            "waste-not-counted",
            str(self.amount),
            known * lost,
            f"Earlier tickets of {self.amount} have no composition, so that waste earns nothing in "
            "{year}: import two samples or more for each earlier period.",
            {"waste_t": lost},
            provisional=False,
        )


def _last_quarter(amount: Term) -> Term:
    return total(month_total(amount, ago) for ago in range(3))
