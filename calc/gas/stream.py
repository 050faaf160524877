"""A gas stream: a `[gas.NAME]` table, and the rules by which its keys must fit together."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import PlainValidator, StrictBool, ValidationInfo, model_validator

from calc.core.channel import Channel, ChannelContext, ChannelName, Range, channels_of
from calc.core.settings import Fraction, KeyProblem, Settings
from calc.engine.defaults import WithDefaults
from calc.engine.inputs import Input, Pressure, Share, Temperature, amount_in, level_in
from calc.gas import defaults
from calc.gas.exhaust import OXYGEN_IN_AIR
from calc.gas.properties import DRY_BELOW

Use = Literal[
    "enclosed_flare", "open_flare", "engine", "boiler", "vent", "collected",
    "grid", "pipeline", "bottling", "trucks", "vehicle_fuel", "hydrogen",
]  # fmt: skip
FLARES: tuple[Use, ...] = ("enclosed_flare", "open_flare")
UPGRADED: tuple[Use, ...] = ("grid", "pipeline", "bottling", "trucks", "vehicle_fuel")
Wetness = Literal["dry", "wet"]
SATURATED = "saturated"

_ONLY_FOR: dict[str, tuple[Use, ...]] = {
    **dict.fromkeys(("flame", "flaring", "tested_efficiency", "shared_with", "flare_valve"), FLARES),
    **dict.fromkeys(("exhaust_temperature", "limits", "low_height", "exhaust_oxygen"), ("enclosed_flare",)),
    "exhaust_methane": ("enclosed_flare", "engine", "boiler"),
    "exhaust_flow": ("engine", "boiler"),
    "generated": ("engine",),
    "running": ("engine", "boiler", *FLARES),
    "vent_gas": ("vent", *FLARES),
    "minimum_methane": UPGRADED,
}


def stream_subject(name: str) -> str:
    """No channel's name has a dot, so this never collides with one."""
    return f"{name}.methane"


def _read_moisture(written: object, info: ValidationInfo) -> object:
    if written == SATURATED:
        return written
    try:
        return level_in("t/Nm3", "t/m3").func(written, info)  # type: ignore[call-arg]
    except ValueError as error:
        raise ValueError(f'{str(error).rstrip(".")}. If it is not measured, write "{SATURATED}"') from error


def _read_meter(written: object, info: ValidationInfo) -> str:
    """Only its name is kept, since the stream's hourly records do not rest on it."""
    source: Input = amount_in("MWh").func(written, info)  # type: ignore[call-arg]
    if source.channel is None:
        raise ValueError("the engine is checked against a meter: name its electricity channel")
    return source.channel


class Limits(Settings):
    """The flare maker's, in the channels' units."""

    flow: Range | None = None
    exhaust_temperature: Range | None = None


class Composition(Settings):
    """The gas's other parts, by volume and on the methane's basis."""

    co2: Share | None = None
    co: Share | None = None
    o2: Share | None = None
    h2: Share | None = None


class Stream(WithDefaults):
    DEFAULTS = defaults.DEFAULTS

    use: Use
    flow: Annotated[Input, amount_in("m3", "Nm3", "t")]
    methane: Share
    composition: Composition = Composition()
    temperature: Temperature | None = None
    pressure: Pressure | None = None
    basis: Wetness | None = None
    flow_basis: Wetness | None = None
    methane_basis: Wetness | None = None
    moisture: Annotated[Input | str, PlainValidator(_read_moisture)] | None = None

    flaring: Literal["hourly", "minute", "time"] = "hourly"
    flame: ChannelName | None = None
    exhaust_temperature: ChannelName | None = None
    limits: Limits = Limits()
    low_height: StrictBool = False
    tested_efficiency: Share | None = None
    exhaust_methane: Annotated[Input, level_in("t/Nm3", "t/m3", "1")] | None = None
    exhaust_oxygen: Share | None = None
    exhaust_flow: Annotated[Input, amount_in("Nm3", "m3")] | None = None
    running: ChannelName | None = None
    generated: Annotated[str, PlainValidator(_read_meter)] | None = None
    shared_with: Literal["engine", "boiler"] | None = None
    flare_valve: ChannelName | None = None

    vent_gas: StrictBool = False
    minimum_methane: Fraction | None = None

    @property
    def meter(self) -> str:
        assert self.flow.channel is not None
        return self.flow.channel

    @property
    def is_flare(self) -> bool:
        return self.use in FLARES

    @property
    def is_end_use(self) -> bool:
        """Collected gas is metered again where it is used, and annex 1 counts vent gas on its own."""
        return self.use != "collected" and not self.vent_gas

    @property
    def may_escape(self) -> bool:
        """Whether gas that went unmeasured must be taken as released."""
        return self.is_flare or self.use == "vent"

    @property
    def bases(self) -> tuple[Wetness | None, Wetness | None]:
        """The flow's, and the methane fraction's."""
        return self.flow_basis or self.basis, self.methane_basis or self.basis

    @property
    def analysis(self) -> dict[str, Input]:
        return {"ch4": self.methane} | {name: source for name, source in self.composition if source}

    @property
    def inputs(self) -> list[Input]:
        return [value for _, value in (*self, *self.composition) if isinstance(value, Input)]

    @property
    def state(self) -> list[Input]:
        """The levels without which its methane is not known."""
        others = (self.temperature, self.pressure, self.moisture)
        return [*self.analysis.values(), *(source for source in others if isinstance(source, Input))]

    @property
    def signals(self) -> dict[str, str]:
        """The channels on which its efficiency is judged, by key."""
        named = {
            "flow": self.meter if self.is_flare else None,
            "flame": self.flame,
            "exhaust_temperature": self.exhaust_temperature,
            "running": self.running,
            "flare_valve": self.flare_valve,
        }
        return {key: channel for key, channel in named.items() if channel}

    @property
    def channels(self) -> list[str]:
        return sorted({*(each.channel for each in self.inputs if each.channel), *self.signals.values()})

    @model_validator(mode="after")
    def _keys_fit(self, info: ValidationInfo) -> Self:
        _check_keys(self, channels_of(info))
        return self


@dataclass(frozen=True, kw_only=True)
class PlantContext(ChannelContext):
    """For a table that is read after `[gas]`."""

    streams: Mapping[str, Stream]


def streams_of(info: ValidationInfo) -> Mapping[str, Stream]:
    return info.context.streams if isinstance(info.context, PlantContext) else {}


def _check_keys(stream: Stream, channels: Mapping[str, Channel]) -> None:
    if stream.flow.channel is None or channels[stream.flow.channel].is_discrete:
        raise KeyProblem("flow", "gas must be metered: name a continuous flow channel or a counter")
    for key, uses in _ONLY_FOR.items():
        if key in stream.model_fields_set and stream.use not in uses:
            raise KeyProblem(key, f"this applies to {' or '.join(uses)}, and the use is {stream.use}")
    _check_bases(stream)
    _check_line_conditions(stream)
    _check_composition(stream)
    _check_signals(stream, channels)
    if stream.is_flare:
        _check_flare(stream, channels)
        _check_analysers(stream, channels)
    else:
        _need_each_other(stream, "exhaust_flow", "exhaust_methane")


def _need_each_other(stream: Stream, first: str, second: str) -> None:
    for key, other in ((first, second), (second, first)):
        if getattr(stream, key) is None and getattr(stream, other) is not None:
            raise KeyProblem(key, f"`{other}` needs this as well: name its channel")


def _check_bases(stream: Stream) -> None:
    flow, methane = stream.bases
    if stream.basis and (stream.flow_basis or stream.methane_basis):
        raise KeyProblem("basis", "give either this, or `flow_basis` and `methane_basis`")
    if not (flow or methane):
        raise KeyProblem("basis", 'this key is missing: say whether flow and methane are "dry" or "wet"')
    if not (flow and methane):
        raise KeyProblem("methane_basis" if flow else "flow_basis", 'this key is missing: "dry" or "wet"')
    if stream.bases == ("wet", "dry") and stream.moisture is None:
        raise KeyProblem(
            "moisture", 'the flow is wet and the methane dry, so this is needed: a channel, or "saturated"'
        )
    if stream.bases == ("dry", "wet") and not isinstance(stream.moisture, Input):
        raise KeyProblem(
            "moisture",
            "the flow is dry and the methane wet, so this must be measured: name a channel. "
            'If the gas holds no water, write basis = "dry"',
        )
    if flow == methane and stream.moisture and (flow == "wet" or not isinstance(stream.moisture, Input)):
        raise KeyProblem(
            "moisture", f"flow and methane are both {flow}, so nothing is corrected: remove this"
        )


def _check_line_conditions(stream: Stream) -> None:
    saturated = isinstance(stream.moisture, str)
    for key, example in (("temperature", "35 degC"), ("pressure", "103 kPa")):
        source, cure = getattr(stream, key), f'name a channel or give a value such as "{example}"'
        if source is None and stream.flow.unit == "m3":
            raise KeyProblem(
                key,
                f"{stream.meter!r} is at line conditions, so this is needed: {cure}. "
                "If the meter normalises, give its unit in Nm3, Sm3 or scf",
            )
        if source is None and saturated:
            raise KeyProblem(key, f"the moisture of saturated gas depends on this: {cure}")
        shows_dryness = key == "temperature" and stream.bases[0] == "dry"
        if source and not (stream.flow.unit == "m3" or saturated or shows_dryness):
            kind = "a mass flow" if stream.flow.unit == "t" else "already normalised"
            raise KeyProblem(key, f"{stream.meter!r} is {kind}: remove this key")
        if source and source.fixed and source.fixed.to(source.unit) <= 0:
            raise KeyProblem(key, f"{source} is not above absolute zero: {cure}")
    fixed = stream.temperature and stream.temperature.fixed
    if (
        fixed
        and round(fixed.to("K"), 6) >= DRY_BELOW.value
        and stream.bases[0] == "dry"
        and not stream.moisture
    ):
        raise KeyProblem(
            "temperature", 'gas counts as dry only below 60 °C: set flow_basis = "wet", or measure `moisture`'
        )


def _check_composition(stream: Stream) -> None:
    if len(stream.analysis) > 1 and stream.flow.unit != "t" and not stream.exhaust_oxygen:
        raise KeyProblem(
            "composition", "only a mass flow or a flare's measured efficiency uses it: remove it"
        )
    if (whole := sum(each.fixed.to("1") for each in stream.analysis.values() if each.fixed)) > 1 + 1e-9:
        raise KeyProblem("composition", f"with the methane, the shares add up to {whole:.1%}: correct them")


def _check_signals(stream: Stream, channels: Mapping[str, Channel]) -> None:
    for key, name in stream.signals.items():
        unit = "degC" if key == "exhaust_temperature" else "bool"
        if key != "flow" and not (channels[name].kind == "continuous" and channels[name].unit.fits(unit)):
            raise KeyProblem(key, f'{name!r} must be a continuous channel with a unit such as "{unit}"')
    if stream.limits.exhaust_temperature and not stream.exhaust_temperature:
        raise KeyProblem("exhaust_temperature", "`limits` has a range for it: name its channel")


def _check_flare(stream: Stream, channels: Mapping[str, Channel]) -> None:
    if (stream.running or stream.flare_valve) and not stream.shared_with:
        key = "running" if stream.running else "flare_valve"
        raise KeyProblem(key, 'this is for a flare whose meter feeds more: add shared_with = "engine"')
    _need_each_other(stream, "running", "flare_valve")
    if stream.low_height and stream.flaring != "minute":
        raise KeyProblem("low_height", 'only the later tool knows low flares: set flaring = "minute"')
    if not (tested := stream.tested_efficiency):
        return
    if stream.flaring == "hourly":
        raise KeyProblem("tested_efficiency", 'the hourly rules take no tests: set flaring = "minute"')
    if stream.flaring == "minute" and stream.use == "open_flare":
        raise KeyProblem("tested_efficiency", "the tool gives an open flare its default only: remove this")
    if stream.exhaust_methane:
        raise KeyProblem("tested_efficiency", "give either this, or `exhaust_methane` and `exhaust_oxygen`")
    if tested.channel and channels[tested.channel].kind != "sample":
        raise KeyProblem("tested_efficiency", f'each test is a sample: give {tested} kind = "sample"')


def _check_analysers(stream: Stream, channels: Mapping[str, Channel]) -> None:
    _need_each_other(stream, "exhaust_oxygen", "exhaust_methane")
    if not stream.exhaust_oxygen:
        return
    if (fixed := stream.exhaust_oxygen.fixed) and fixed.to("1") >= OXYGEN_IN_AIR.value:
        raise KeyProblem("exhaust_oxygen", "an exhaust holds less than the air's 21 %: correct this")
    needed = [stream.exhaust_methane, stream.exhaust_oxygen, *stream.analysis.values()]
    for source in [*needed, stream.moisture] if stream.bases == ("dry", "wet") else needed:
        if isinstance(source, Input) and source.channel and channels[source.channel].kind == "sample":
            raise KeyProblem(
                "exhaust_methane",
                f"a measured efficiency needs continuous readings, and {source} is sampled: "
                "enter the results of periodic tests as `tested_efficiency`",
            )
