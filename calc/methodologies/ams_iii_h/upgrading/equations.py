"""The equations and default values of AMS-III.H's annex 1, in the order of the text.

Gas is counted by the tonnes of methane in it, since that is what a stream's records hold.
"""

from collections.abc import Iterable

from calc.engine.defaults import SHARE
from calc.engine.terms import Number, Parameter, Term, equation, lower_of, minimum, total
from calc.gas.properties import KG_PER_TONNE, methane_density, normal_density

TEXT = "AMS-III.H v16, annex 1"

CEF_NG = Parameter("CEF_NG", 56.1, "t/TJ", "IPCC 2006, vol. 2, table 1.4", checked=False)
NCV_CH4 = Parameter("NCV_CH4", 35.9e-6, "TJ/Nm3", "AMS-III.G v08, eq. 6")
LR_PIPELINE = Parameter("LR_pipeline", 1.25e-5, "t/Nm3", f"{TEXT}, para 10")
LR_BOTTLES = Parameter("LR_bb", 0.0125, SHARE, f"{TEXT}, para 12")
DISTANCE = Parameter("DAF_bb", 250, "km", f"{TEXT}, para 13")

LEAK_RATES = {
    kind: Parameter(f"EF_{kind}", value, "kg/h", f"{TEXT}, table III.H.2")
    for kind, value in {
        "valve": 4.5e-3,
        "pump_seal": 2.4e-3,
        "other": 8.8e-3,
        "connector": 2.0e-4,
        "flange": 3.9e-4,
        "open_ended_line": 2.0e-3,
    }.items()
}


@equation("BE_injection", "t", f"{TEXT}, eq. 1")
def injection_emissions(energy: Term, factor: Term) -> Term:
    return energy * factor


@equation("E_ug", "TJ", f"{TEXT}, eq. 2")
def injected_energy(methane: Term, ncv: Term) -> Term:
    """`ncv` is for a normal cubic metre of methane."""
    return methane / normal_density() * ncv


@equation("NCV_ug", "TJ/Nm3", f"{TEXT}, para 15")
def measured_ncv(ncv: Term, fraction: Term, of_methane: Term) -> Term:
    """For each cubic metre of methane. Heat beyond methane's own comes from added fossil gas."""
    return minimum(ncv / fraction, of_methane)


@equation("Q_ug", "t", f"{TEXT}, eq. 3")
def displacing_gas(injected: Term, captured: Term, fraction: Term) -> Term:
    """The text caps a volume of upgraded gas. That volume holds `fraction` of methane."""
    return lower_of(injected, captured * fraction)


@equation("Q_cap_CH4", "t", f"{TEXT}, eq. 4")
def captured_methane(streams: Iterable[Term]) -> Term:
    """Volume × fraction is taken minute by minute, in the streams' records."""
    return total(streams)


@equation("PE_process", "t", f"{TEXT}, eq. 5")
def process_emissions(power: Term, water: Term, equipment: Term, vent_gas: Term) -> Term:
    return power + water + equipment + vent_gas


@equation("PE_ww_upgrade", "t", f"{TEXT}, eq. 6")
def water_emissions(discharge: Term, dissolved: Term, gwp: Term) -> Term:
    return discharge * dissolved * gwp


@equation("PE_CH4_equip", "t", f"{TEXT}, eq. 7")
def equipment_emissions(equipment: Iterable[tuple[Term, Term, Term]], gwp: Term) -> Term:
    """Each is the methane's share by mass, the leak rate, and the hours in service."""
    return gwp * total(share * rate * hours / KG_PER_TONNE for share, rate, hours in equipment)


@equation("PE_ventgas_flared", "t", f"{TEXT}, eq. 8")
def flared_vent_gas(unburnt: Iterable[Term], gwp: Term) -> Term:
    return total(unburnt) * gwp


@equation("PE_ventgas_vented", "t", f"{TEXT}, eq. 9")
def vented_gas(methane: Iterable[Term], gwp: Term) -> Term:
    return total(methane) * gwp


@equation("CH4_retained", "t", f"{TEXT}, para 9")
def retained_methane(volume: Term, pressure: Term, temperature: Term, events: Term) -> Term:
    return volume * methane_density(pressure, temperature) * events


@equation("PE_leakage_pipeline", "t", f"{TEXT}, eq. 10")
def pipeline_emissions(methane: Term, leak_rate: Term, gwp: Term) -> Term:
    return methane / normal_density() * leak_rate * gwp


@equation("LE_bottling", "t", f"{TEXT}, eq. 11")
def bottling_leakage(bottles: Term, transport: Term) -> Term:
    return bottles + transport


@equation("LE_leakage_bb", "t", f"{TEXT}, eq. 12")
def bottle_leaks(methane: Term, leak_rate: Term, gwp: Term) -> Term:
    return methane * leak_rate * gwp


@equation("LE_trans", "t", f"{TEXT}, eq. 13")
def transport_emissions(freight: Term, truck_capacity: Term, distance: Term, factor: Term) -> Term:
    return freight / truck_capacity * distance * factor


@equation("PE_gas_balance", "t", f"{TEXT}, para 14")
def balance_emissions(captured: Term, used: Term, gwp: Term, *, both_ways: bool) -> Term:
    """The year's difference: gas was lost or, with `both_ways`, more is shown as used than there was."""
    return (Number(0) - lower_of(used - captured, captured - used if both_ways else Number(0))) * gwp
