"""The equation of the tool for solid waste disposal sites."""

from collections.abc import Mapping

from calc.core.periods import Calendar
from calc.engine.terms import Equation, Term, equation, total
from calc.tools.decay.defaults import CAPTURED, DECOMPOSING_SHARE, METHANE_SHARE, TOOL04, Edition, Use
from calc.tools.decay.first_order import Decay
from calc.tools.decay.tables import Deposits, DisposalSite


@equation("BE_CH4_SWDS", "t", f"{TOOL04}, methane from a disposal site")
def site_emissions(
    phi: Term, captured: Term, gwp: Term, ox: Term, methane_share: Term, doc_f: Term, mcf: Term, carbon: Term
) -> Term:
    return phi * (1 - captured) * gwp * (1 - ox) * 16 / 12 * methane_share * doc_f * mcf * carbon


def disposal_methane(
    site: DisposalSite,
    waste: Mapping[str, Term],
    calendar: Calendar,
    gwp: Term,
    *,
    edition: Edition,
    use: Use,
    deposits: Deposits | None = None,
) -> Equation:
    """The site's methane in each slice, in t CO2e, named BE_CH4_SWDS: use `.named(…)` for another name.

    `waste` is each waste type's tonnes in each slice, from the start of crediting, by its name in
    WASTE_TYPES. A slice in which one is unknown has no figure, and later slices go on without that waste.
    `deposits` is further waste, in tonnes by type and crediting year, and may lie before crediting starts.
    `calendar` is `data.calendar`. `edition` and `use` choose the defaults: see calc.tools.decay.defaults.
    """
    decay, deposits = Decay(calendar, site.model), deposits or {}

    def carbon(name: str) -> Term:
        rate = site.decay_rate(name)
        decomposed = [decay.of_arrivals(waste[name], rate)] if name in waste else []
        if name in deposits:
            decomposed.append(decay.of_deposits(name, deposits[name], rate))
        citation = f"{TOOL04}, {site.model} model"
        return Equation(f"carbon_{name}", "t", citation, total(decomposed) * site.organic_carbon(name))

    return site_emissions(
        site.model_correction(edition, use),
        site.default(CAPTURED),
        gwp,
        site.oxidised(edition, use),
        site.default(METHANE_SHARE),
        site.default(DECOMPOSING_SHARE),
        site.methane_correction(edition, use),
        total(carbon(name) for name in {**waste, **deposits}),
    )
