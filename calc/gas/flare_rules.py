"""The share of a stream's methane that is destroyed, and why.

A frame of minutes has the columns `hour` and, for each of the stream's signals, `KEY.min` and `KEY.max` in
the channel's unit. They are null for a minute of which any part is missing. `usual` is the efficiency
of a minute that keeps to the rules. Where the stream has them, `not-dry` and `off-specification` are 0 if
the gas fails that test, and `measured` is the efficiency that the exhaust shows.
"""

from collections.abc import Mapping

import polars as pl

from calc.core.channel import Channel
from calc.core.units import parse_unit
from calc.engine.terms import Term, maximum
from calc.gas.defaults import ENCLOSED, GAINFUL_USE, LOW_DEDUCTION, OFF_LIMITS, OPEN
from calc.gas.stream import Stream

HOT = 500.0  # °C
BURNING_MINUTES = 40  # an hour counts with more than these

# The reasons for an efficiency. Each of these costs credits, and has its cure.
TROUBLES = {
    "cold": "the exhaust was not above 500 °C: check the burner and the thermocouple",
    "no-flame": "no flame was shown: check the igniter and the flame detector",
    "no-record": "nothing showed that the gas burnt: record the flame and the exhaust temperature",
    "outside-limits": "a reading was missing or outside the maker's limits: keep the flare inside them",
    "no-limits": "the maker's limits are not known: give `limits` for the flow and the exhaust temperature",
    "no-analysis": "the exhaust's readings were missing or impossible: check its instruments",
    "stopped": "it was not shown to be running: shut the gas off when it stops, or send it to the flare",
    "not-dry": 'gas at 60 °C or more is not shown to be dry: set flow_basis = "wet" and give `moisture`',
    "off-specification": "the gas held too little methane: flare it until the upgrading plant recovers",
}
GATES = ("not-dry", "off-specification")

Verdict = tuple[pl.Expr, float | pl.Expr, str]  # when, the efficiency, the reason
_ALWAYS = pl.lit(True)


def judge(minutes: pl.DataFrame, stream: Stream, channels: Mapping[str, Channel]) -> pl.DataFrame:
    """Adds `efficiency` and `reason` to each minute. The first verdict that holds counts."""
    verdicts: list[Verdict] = [(pl.col(gate) == 0, 0.0, gate) for gate in GATES if gate in minutes.columns]
    verdicts += _flare(stream, channels) if stream.is_flare else _other_use(stream, "measured" in minutes)
    return minutes.with_columns(
        efficiency=pl.coalesce(pl.when(holds).then(value) for holds, value, _ in verdicts).cast(pl.Float64),
        reason=pl.coalesce(pl.when(holds).then(pl.lit(reason)) for holds, _, reason in verdicts),
    )


def usual_efficiency(stream: Stream) -> Term:
    """The default for a stream that keeps to its rules."""
    usual = stream.default({"enclosed_flare": ENCLOSED, "open_flare": OPEN}.get(stream.use, GAINFUL_USE))
    return maximum(usual - stream.default(LOW_DEDUCTION), 0) if stream.low_height else usual


def lacks(stream: Stream) -> list[str]:
    """The keys without which a flare's rules give it nothing."""
    if stream.use == "open_flare":
        wanted: dict[str, object] = {"flame": stream.flame}
    elif stream.flaring == "hourly":
        wanted = {"exhaust_temperature": stream.exhaust_temperature}
    elif stream.flaring == "time":
        wanted = {"flame": stream.flame or stream.exhaust_temperature}
    else:
        wanted = {
            "flame": stream.flame,
            "exhaust_temperature": stream.exhaust_temperature,
            # A meter that an engine shares cannot show the flare's own flow.
            "limits.flow": stream.limits.flow or stream.shared_with,
            "limits.exhaust_temperature": stream.limits.exhaust_temperature,
        }
    return [key for key, value in wanted.items() if not value]


def _other_use(stream: Stream, is_measured: bool) -> list[Verdict]:
    if stream.use in ("vent", "collected"):
        return [(_ALWAYS, 0.0, "vented" if stream.use == "vent" else "collected")]
    stopped: list[Verdict] = [(~_is_on("running"), 0.0, "stopped")] if stream.running else []
    usual = stream.default(GAINFUL_USE).value
    return [*stopped, *(_measured(most=usual) if is_measured else [(_ALWAYS, usual, "used")])]


def _flare(stream: Stream, channels: Mapping[str, Channel]) -> list[Verdict]:
    verdicts: list[Verdict] = []
    if stream.flare_valve:
        shut = (pl.col("flare_valve.max") < 0.5).fill_null(False)
        verdicts += [(shut & _is_on("running"), pl.col("usual"), "shared"), (shut, 0.0, "stopped")]
    if lacking := lacks(stream):
        return [*verdicts, (_ALWAYS, 0.0, "no-limits" if lacking[0].startswith("limits") else "no-record")]
    verdicts += (_hourly_rules if stream.flaring == "hourly" else _minute_rules)(stream, channels)
    if stream.exhaust_methane:
        return [*verdicts, *_measured(less=_low_deduction(stream))]
    usual = "within-limits" if stream.use == "enclosed_flare" and stream.flaring != "time" else "flame"
    return [*verdicts, (_ALWAYS, pl.col("usual"), "tested" if stream.tested_efficiency else usual)]


def _hourly_rules(stream: Stream, channels: Mapping[str, Channel]) -> list[Verdict]:
    witness = "flame" if stream.use == "open_flare" else "exhaust_temperature"
    unrecorded: Verdict = (pl.col(f"{witness}.min").is_null().all().over("hour"), 0.0, "no-record")
    if stream.use == "open_flare":
        return [unrecorded, (~_most_of_the_hour(_is_on("flame")), 0.0, "no-flame")]
    cold: Verdict = (~_most_of_the_hour(_is_hot(stream, channels)), 0.0, "cold")
    if stream.exhaust_methane:
        return [unrecorded, cold]
    partial = min(stream.default(OFF_LIMITS).value, stream.default(ENCLOSED).value)
    if not (stream.limits.flow or stream.limits.exhaust_temperature):
        return [unrecorded, cold, (_ALWAYS, partial, "no-limits")]
    return [unrecorded, cold, (~_inside_limits(stream).all().over("hour"), partial, "outside-limits")]


def _minute_rules(stream: Stream, channels: Mapping[str, Channel]) -> list[Verdict]:
    """The later tool's, which also tell the time in which gas burns, for "time"."""
    witness = "flame" if stream.flame else "exhaust_temperature"
    verdicts: list[Verdict] = [(pl.col(f"{witness}.min").is_null(), 0.0, "no-record")]
    if stream.flame:
        verdicts.append((~_is_on("flame"), 0.0, "no-flame"))
    if stream.flaring == "time" and stream.exhaust_temperature:
        verdicts.append((~_is_hot(stream, channels), 0.0, "cold"))
    if stream.limits.flow or stream.limits.exhaust_temperature:
        verdicts.append((~_inside_limits(stream), 0.0, "outside-limits"))
    return verdicts


def _low_deduction(stream: Stream) -> float:
    return stream.default(LOW_DEDUCTION).value if stream.low_height else 0.0


def _measured(*, less: float = 0.0, most: float = 1.0) -> list[Verdict]:
    measured = pl.col("measured")
    unknown = ~measured.is_finite().fill_null(False)
    return [(unknown, 0.0, "no-analysis"), (_ALWAYS, (measured - less).clip(0, most), "measured")]


def _is_on(key: str) -> pl.Expr:
    return (pl.col(f"{key}.min") > 0.5).fill_null(False)


def _is_hot(stream: Stream, channels: Mapping[str, Channel]) -> pl.Expr:
    threshold = round(parse_unit("degC").convert(HOT, channels[str(stream.exhaust_temperature)].unit), 9)
    return (pl.col("exhaust_temperature.min") > threshold).fill_null(False)


def _most_of_the_hour(burning: pl.Expr) -> pl.Expr:
    """In proportion, so that the hour in progress is judged on its minutes so far."""
    return (burning.sum() * 60 > pl.len() * BURNING_MINUTES).over("hour")


def _inside_limits(stream: Stream) -> pl.Expr:
    inside = [_is_on("flame")] if stream.flame else []
    for key, ends in stream.limits:
        if key in stream.signals:
            lowest, highest = ends or (float("-inf"), float("inf"))
            inside.append((pl.col(f"{key}.min") >= lowest) & (pl.col(f"{key}.max") <= highest))
    return pl.all_horizontal(inside).fill_null(False)
