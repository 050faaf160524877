"""Inputs, screened so that an impossible value makes a finding and no gain."""

from calc.engine.check import Check
from calc.engine.inputs import Input, converted
from calc.engine.terms import Observation, Term, above, doubt, maximum, minimum
from calc.monitoring.plant_inputs import PlantInputs


class Screened:
    """Reads a plant's inputs, and keeps a check on each."""

    def __init__(self, data: PlantInputs) -> None:
        self.data = data
        self._checks: dict[tuple[str, str], Check] = {}

    @property
    def checks(self) -> list[Check]:
        return list(self._checks.values())

    def flag(self, subject: str, fails: Term, message: str, **evidence: Term) -> None:
        self._checks.setdefault(
            (subject, message), Check("impossible-input", subject, fails, message, evidence)
        )

    def __call__(self, source: Input, *, must_be_measured: bool = True) -> Term:
        """Below zero, an emission would be a credit, and so would two such factors in a baseline."""
        value = self.data(source, must_be_measured=must_be_measured)
        if source.channel is None:
            return value
        message = f"{source} is below zero in {{year}}: check its sign and scale, and give it a `range`."
        if not source.is_amount:  # calc.checks.anomalies speaks for amounts
            self.flag(source.channel, above(0, value), message, value=value)
        return maximum(value, 0)

    def share(self, source: Input, *, must_be_measured: bool = True) -> Term:
        """A share outside 0 to 1 says nothing, so each place takes its worst case."""
        value = least = most = self.data(source, must_be_measured=must_be_measured)
        if source.channel is None or self.data.ex_ante:
            return value
        name, channel = source.channel, self.data.channels[source.channel]
        if channel.kind == "sample":
            # The confidence limit of a wet sludge can pass 100 % though every sample is sound.
            least, most = (
                converted(Observation(name, end, channel.unit.text), channel.unit, source.unit)
                for end in ("sample_lowest", "sample_highest")
            )
        too_high = above(most, 1)
        impossible = maximum(too_high, above(0, least))
        message = (
            f"{source} is not between 0 and 100 % in {{year}}, so its worst case is taken: check its unit."
        )
        self.flag(source.channel, impossible, message, share=too_high * most + (1 - too_high) * least)
        possible = minimum(maximum(value, 0), 1)
        return doubt(
            possible * (1 - impossible), possible, maximum(possible, impossible), "impossible-input", name
        )
