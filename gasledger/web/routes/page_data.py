"""What only the page asks for: the plant, what flows now, what it has earned and what needs doing."""

from collections.abc import Callable, Sequence
from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import JSONResponse, Response

from calc.accounting.totals import Account
from calc.accounting.yearly_figures import sum_of, years_of
from calc.core.findings import FindingResult
from calc.core.instants import local
from calc.core.periods import MonthSlice
from calc.gas.flare_rules import TROUBLES
from calc.monitoring.history import History
from gasledger.ledger.interface import Row
from gasledger.ledger.ledger import Ledger
from gasledger.ledger.live_figures import Flow, Snapshot
from gasledger.ledger.results import ChannelStatus
from gasledger.web.dependencies import HEAVY, Running
from gasledger.web.routes.chart_data import Charted

_SEVERITIES = ("error", "warning", "info")
_PATIENCE = 3  # s, for the first figures after a start

Name = Annotated[str, Query(description="A channel, or a gas stream's NAME.methane or NAME.destroyed.")]


def plant_outline(ledger: Ledger) -> Row:
    plant, sources = ledger.plant, ledger.installation.live_channels
    calendar = plant.calendar
    return {
        "name": plant.name,
        "timezone": str(calendar.zone),
        "time": _time(ledger, ledger.store.clock()),
        "methodology": plant.methodology and plant.methodology.title,
        "confidence": plant.methodology and plant.methodology.CONFIDENCE,
        "start": calendar.start and f"{calendar.start}",
        "end": calendar.end and f"{calendar.end}",
        "year_starts": "{:02}-{:02}".format(*calendar.year_starts),
        "channels": [
            {
                "channel": name,
                "kind": channel.kind,
                "unit": channel.unit.text,
                "is_flow": channel.amount_unit is not None and not channel.is_discrete,
                "range": channel.range,
                "description": channel.description,
                "source": sources.get(name),
            }
            for name, channel in plant.channels.items()
        ],
        "streams": [
            {"stream": name, "use": stream.use, "meter": stream.meter}
            for name, stream in plant.streams.items()
        ],
        "instruments": list(plant.instruments),
    }


def _time(ledger: Ledger, at: int) -> str:
    return local(at, ledger.plant.calendar.zone).isoformat(timespec="seconds")


def flowing_now(ledger: Ledger, snapshot: Snapshot) -> Row:
    report, gas = snapshot.collection.figures, snapshot.gas
    latest = {row["channel"]: {**row, "current": _is_current(ledger, row)} for row in report["channels"]}

    def stream_row(name: str) -> Row:
        stream, flow = ledger.plant.streams[name], gas.figures.streams.get(name, Flow())
        return {
            "stream": name,
            "use": stream.use,
            "methane": flow.methane,
            "efficiency": flow.efficiency,
            "reason": flow.reason,
            "trouble": TROUBLES.get(flow.reason or "") if flow.methane else None,
            "flow": latest.get(stream.meter),
            "share": latest.get(stream.methane.channel or ""),
            "fixed_share": None if stream.methane.channel else str(stream.methane),
            "exhaust_temperature": latest.get(stream.exhaust_temperature or ""),
        }

    return {
        "time": _time(ledger, snapshot.time),
        "health": snapshot.health,
        "gas_stale": gas.stale,
        "streams": [stream_row(name) for name in ledger.plant.streams],
        "sources": [row for row in report["sources"] if row["type"]],
        "channels": list(latest.values()),
        "findings": report["findings"],
    }


def _is_current(ledger: Ledger, row: ChannelStatus) -> bool:
    """Whether its latest reading still stands."""
    if (channel := ledger.plant.channels.get(row["channel"])) is None or row["quality"] != "good":
        return False
    return channel.is_discrete or (row["seconds_since_good"] or 0) <= channel.hold


def earnings_so_far(ledger: Ledger) -> Row:
    """`periods` is empty while nothing is being credited."""
    if not ledger.calculation.is_crediting():
        return {"periods": []}
    year, today = (ledger.calculation.history({"period": name}) for name in ("this-year", "today"))
    account, month = ledger.calculation.account, year.parts[-1].slices[-1].month
    totals = account.totals(year)["years"][-1]
    figures = account.statement.evaluator.run(year.parts, year.observe)
    periods = {
        "today": _against_estimate(account, today, lambda piece: piece.shown),
        "this-month": _against_estimate(account, year, lambda piece: piece.month == month),
        "this-year": _against_estimate(account, year, lambda piece: piece.shown),
    }
    arms = {
        name: sum_of(figures.low(arm), years_of(year.parts)[-1].rows)
        for name, arm in account.statement.arms.items()
    }
    rows = [{"period": name} | row for name, row in periods.items()]
    return {"periods": rows, "arms": arms} | {key: totals[key] for key in ("year", "binding", "lost")}


def _against_estimate(account: Account, history: History, within: Callable[[MonthSlice], bool]) -> Row:
    """The estimate is for the very hours that have been monitored, so that the two can be compared."""
    parts, claim, estimate = history.parts, account.statement, account.estimate
    rows = [
        row for row, piece in enumerate(piece for part in parts for piece in part.slices) if within(piece)
    ]
    earned = sum_of(claim.evaluator.run(parts, history.observe).low(claim.claim), rows)
    if estimate.lacks:
        return {"ER": earned, "estimate": None}
    design = estimate.statement
    return {"ER": earned, "estimate": sum_of(design.evaluator.run(parts).low(design.claim), rows)}


def to_do(findings: Sequence[FindingResult], live: Sequence[FindingResult]) -> list[Row]:
    """An error comes before any sum, since it stops the claim or is costing more by the minute."""
    happening = {(each["code"], each["subject"]) for each in live}

    def rank(finding: FindingResult) -> tuple[bool, float, int]:
        severity, tonnes = finding["severity"], finding["evidence"].get("tonnes") or 0
        return severity != "error", -tonnes, _SEVERITIES.index(severity)

    return [
        {**each, "live": (each["code"], each["subject"]) in happening} for each in sorted(findings, key=rank)
    ]


def router(daemon: Running) -> APIRouter:
    routes = APIRouter(prefix="/api", tags=["Page"])

    @routes.get("/plant", summary="What the plant is")
    def plant() -> Response:
        """Its name, time zone, methodology, crediting period, channels, gas streams and instruments."""
        return JSONResponse(plant_outline(daemon.ledger))

    @routes.get("/now", summary="What flows now")
    def now() -> Response:
        """Each gas stream's last minute (`methane` in kg/h), each source's link, and each latest reading.

        The figures are up to ten seconds old. If they are over a minute old, `health` is `unknown`, or
        `gas_stale` is true. It never waits for a heavy query.
        """
        return JSONResponse(flowing_now(daemon.ledger, daemon.snapshots.snapshot(_PATIENCE)))

    @routes.get("/earnings", summary="ER so far, against the estimate", dependencies=[HEAVY])
    def earnings() -> Response:
        """Today, this month and this year in t CO2e, each beside the estimate for the same hours.

        `arms` holds this year's two sides of the cap, and `binding` names the lower one.
        """
        return JSONResponse(earnings_so_far(daemon.ledger))

    @routes.get("/todo", summary="Findings, the costliest first", dependencies=[HEAVY])
    def todo() -> Response:
        """Errors, and then the rest by `evidence.tonnes`. A `live` one is about collection, not the year."""
        return JSONResponse(to_do(daemon.status()["findings"], daemon.collection()["findings"]))

    @routes.get("/series", summary="A channel over time, for a chart", dependencies=[HEAVY])
    def series(
        channel: Name,
        first: Annotated[
            str | None, Query(alias="from", description="A date or a time. By default, the beginning.")
        ] = None,
        last: Annotated[
            str | None, Query(alias="to", description="A date, included, or a time. By default, now.")
        ] = None,
        width: Annotated[int, Query(ge=10, le=4000, description="The most points to send.")] = 800,
    ) -> Response:
        """If the readings fit in `width`, `step` is null and each point is one, with its `quality`.

        Otherwise each point is one `step`: its mean `value`, with the `low` and `high` reached in it. A
        counter is then given as its rate. `gaps` says where time is missing, and how many `hours`;
        `entries` holds the corrections, shutdowns and notes. Times are milliseconds since 1970, UTC.
        """
        return JSONResponse(Charted(daemon.ledger, channel).series(first, last, width))

    @routes.get("/coverage", summary="Each day's coverage", dependencies=[HEAVY])
    def coverage(
        channel: Name,
        year: Annotated[int | None, Query(ge=1990, le=2199, description="By default, this one.")] = None,
    ) -> Response:
        """For each day of a calendar year: its `count` of good readings, and its `coverage` from 0 to 1.

        Samples and tickets have no coverage. `years` gives the first and the last that have any day.
        """
        return JSONResponse(Charted(daemon.ledger, channel).coverage(year))

    return routes
