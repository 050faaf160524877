"""Finds a flare that runs cold now. It goes by the readings alone, so a restart changes nothing."""

from dataclasses import dataclass, field

from calc.core.finding_codes import Code
from calc.core.findings import Finding
from calc.core.instants import MINUTE, local
from calc.gas.flare_rules import TROUBLES
from calc.gas.stream import stream_subject
from gasledger.ledger.ledger import Ledger
from gasledger.ledger.live_figures import Flow, live_gas

CODE: Code = "flare-cold"
MINUTES = 3  # running: a flare that has just been lit is not yet hot
_REASONS = ("cold", "no-flame", "outside-limits")
_GWP_AR5 = 28  # for a plant with no methodology


@dataclass(frozen=True)
class Flares:
    findings: list[Finding] = field(default_factory=list)
    sound: set[str] = field(default_factory=set)  # those that are shown to burn, or to get no gas


def look_at_flares(ledger: Ledger) -> Flares:
    names, flares = [name for name, stream in ledger.plant.streams.items() if stream.is_flare], Flares()
    flows = live_gas(ledger).streams if names else {}
    for name in names:
        flow = flows[name]
        if flow.methane and flow.reason in _REASONS:
            if _stayed_cold(ledger, name):
                flares.findings.append(_finding(ledger, name, flow))
        elif flow.methane == 0 or (flow.methane and flow.reason != "no-record"):
            flares.sound.add(name)
    return flares


def _stayed_cold(ledger: Ledger, name: str) -> bool:
    meter, end = ledger.plant.streams[name].meter, ledger.store.clock()
    if ledger.plant.channels[meter].kind == "counter":
        end = min(end, ledger.store.latest[meter])
    # One more than MINUTES, since a minute counts as cold if any part of it is.
    for start in range(end - (MINUTES + 1) * MINUTE, end - MINUTE, MINUTE):
        minute = ledger.hourly.record_of(stream_subject(name), start, start + MINUTE)
        if not any(row["value"] and row["reason"] in _REASONS for row in minute.iter_rows(named=True)):
            return False
    return True


def _gwp(ledger: Ledger) -> float:
    if (methodology := ledger.plant.methodology) is None:
        return _GWP_AR5
    today = local(ledger.store.clock(), ledger.plant.calendar.zone).date()
    in_force = (value for day, value in reversed(methodology.gwp.steps) if day <= today)
    return next(in_force, methodology.GWP_CH4.value)


def _finding(ledger: Ledger, name: str, flow: Flow) -> Finding:
    gwp, unburnt = _gwp(ledger), (flow.methane or 0) * (1 - (flow.efficiency or 0))
    tonnes = unburnt / 1000 * gwp
    return Finding(
        CODE,
        name,
        "error",
        f"{name} leaves {tonnes:,.2f} t CO2e an hour unburnt now, because {TROUBLES[str(flow.reason)]}.",
        {
            "tonnes_per_hour": tonnes,
            "methane_kg_per_hour": flow.methane,
            "efficiency": flow.efficiency,
            "gwp": gwp,
        },
    )
