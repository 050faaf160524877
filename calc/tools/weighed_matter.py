"""Solid matter in the plant file: its tonnes, and the shares that it is made of."""

from typing import Annotated, Self

from pydantic import AfterValidator, ValidationInfo, model_validator

from calc.core.channel import channel_named
from calc.core.settings import KeyProblem, Settings
from calc.engine.inputs import Input, Share, amount_in, level_in
from calc.engine.terms import Term
from calc.tools.screened_inputs import Screened


def _has_a_range(share: Input, info: ValidationInfo) -> Input:
    """Without one, an impossible sample would hide in the year's mean and raise it."""
    if share.channel is not None:
        channel = channel_named(share.channel, info)
        whole = 1 / channel.unit.convert(1, "1")
        if channel.range is None or channel.range[0] < 0 or channel.range[1] > whole * (1 + 1e-12):
            raise ValueError(
                f"{share} is a share: give the channel range = [0, {whole:.10g}], "
                "so that an impossible reading does not count"
            )
    return share


RangedShare = Annotated[Share, AfterValidator(_has_a_range)]


class Weighed(Settings):
    """Tonnes as they come over the weighbridge, or a volume with its density."""

    amount: Annotated[Input, amount_in("t", "m3")]
    density: Annotated[Input, level_in("t/m3")] | None = None

    @model_validator(mode="after")
    def _can_be_weighed(self) -> Self:
        if self.amount.unit == "m3" and self.density is None:
            raise KeyProblem(
                "density", f'{self.amount} is a volume: give a channel, or a value such as "1 t/m3"'
            )
        if self.amount.unit == "t" and self.density is not None:
            raise KeyProblem("density", f"{self.amount} is a mass already: remove this key")
        return self

    def tonnes(self, read: Screened, *, sampled_density: bool = True) -> Term:
        if self.density is None:
            return read(self.amount)
        return read(self.amount) * read(self.density, must_be_measured=sampled_density)
