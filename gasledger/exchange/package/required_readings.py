"""The readings that a package of any release holds, at the least.

This is the rule of release 0.1.0, and it must not change. A release may want more for its own figures, but
only a day that this rule wants can be missing from another release's package.
"""

import tomllib
from collections.abc import Sequence
from datetime import date
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from aggregate.chain.day_digests import ALL_DAYS, day_name
from calc.core.instants import DAY, MINUTE, local, midnight
from calc.core.journal_entries import Entry, standing
from calc.core.periods import Calendar, Period
from gasledger.exchange.format.reader import Bundle
from gasledger.exchange.format.verify_data import ChainFacts, listed_readings

_AFTER_THE_PERIOD = 11 * DAY
_COUNTER_PLATEAUS = 22  # runs of one value, cut at each UTC midnight


class RequiredReadings:
    """It reads the plant file by itself, since this release may refuse that file."""

    def __init__(self, bundle: Bundle, facts: ChainFacts) -> None:
        tables = tomllib.loads(facts.plant_text)
        self._bundle, self._facts, self._calendar = bundle, facts, _calendar(tables["plant"])
        self._counters = [
            name for name, x in tables.get("channels", {}).items() if x.get("kind") == "counter"
        ]

    @property
    def period_end(self) -> int:
        """For a month or a day, the end of the year that it is a share of."""
        calendar, dates = self._calendar, self._bundle.manifest.dates
        now = self._bundle.manifest.clock // MINUTE * MINUTE
        period = calendar.period(dates.get("period"), dates.get("first"), dates.get("last"), self._day(now))
        limit = min(calendar.span(Period(last=calendar.end))[1], now)
        end = min(calendar.span(period)[1], limit)
        return min(midnight(self._next_year(end), calendar.zone), limit) if period.is_share else end

    def last_day(self, entries: Sequence[Entry]) -> int:
        """In UTC days from 1970."""
        end = self.period_end
        for closing in standing(entries, "closing"):
            if closing.start < end:
                is_share = "period" in closing.details["dates"]
                last = self._next_year(closing.end) if is_share else self._day(closing.end)
                end = max(end, self._calendar.span(Period(last=last))[1])
        edge = end + _AFTER_THE_PERIOD
        if not self._counters_go_on_after(edge):
            return ALL_DAYS[1]
        shutdowns = (each.end for each in standing(entries, "shutdown") if each.start < edge)
        return max([edge, *shutdowns]) // DAY

    def _day(self, end: int) -> date:
        return local(end - 1, self._calendar.zone).date()

    def _next_year(self, end: int) -> date:
        return self._calendar.first_day(self._calendar.year_of(self._day(end)) + 1)

    def _counters_go_on_after(self, edge: int) -> bool:
        if not self._counters:
            return True
        time = pl.col("time").dt.epoch("us")
        wanted = pl.col("channel").is_in(self._counters) & (time >= edge)
        later = listed_readings(self._bundle, self._facts, first_month=day_name(edge // DAY)[:7])
        frames = [frame.filter(wanted).select("channel", "time", "value", "unit") for frame in later]
        if not frames:
            return False
        plateaus = pl.struct("value", "unit", time // DAY).rle_id().n_unique()
        counts = pl.concat(frames).sort("time").group_by("channel").agg(plateaus=plateaus)
        return counts.filter(pl.col("plateaus") >= _COUNTER_PLATEAUS).height == len(self._counters)


def _calendar(plant: dict[str, Any]) -> Calendar:
    start, end = (date.fromisoformat(str(plant[key])) if key in plant else None for key in ("start", "end"))
    first = date.fromisoformat(f"2001-{plant.get('year_starts', '01-01')}")
    return Calendar(ZoneInfo(plant["timezone"]), start, end, (first.month, first.day))
