"""AM0013's investment analysis: which alternative is the baseline, and what carbon revenue changes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from calc.core.findings import Finding

Flows = Sequence[float]  # one for each year's end, from year 0

INVESTMENT, DISCOUNT_RATE = "construction", "discount_rate"
_SAME_ROOT = 1e-5  # floating point splits a double root by far less than this


def npv(flows: Flows, rate: float) -> float:
    return math.fsum(flow / (1 + rate) ** year for year, flow in enumerate(flows))


def internal_rates(flows: Flows) -> list[float]:
    """Every rate above −100 % at which the NPV is zero, rising. There may be none, or several."""
    # The NPV times (1 + rate)^years is a polynomial in 1 + rate, whose coefficients are the flows.
    roots = np.roots(np.asarray(flows, dtype=float))
    real = sorted(float(root.real) for root in roots if abs(root.imag) < _SAME_ROOT * root.real)
    return [x - 1 for n, x in enumerate(real) if n == 0 or x - real[n - 1] > _SAME_ROOT * x]


def irr(flows: Flows) -> float | None:
    """The rate, if there is only one and it is a return: money goes out first and comes back later."""
    rates, moving = internal_rates(flows), [flow for flow in flows if flow]
    return rates[0] if len(rates) == 1 and moving[0] < 0 < moving[-1] else None


def _why_no_irr(flows: Flows) -> str:
    rates = ", ".join(f"{rate:.2%}" for rate in internal_rates(flows))
    if not any(flow > 0 for flow in flows):
        return "it never earns more in a year than it costs"
    if not any(flow < 0 for flow in flows):
        return "it has no outlay"
    if "," in rates:
        return f"its NPV is zero at several rates ({rates})"
    return (
        f"its NPV is zero at {rates}, which is no return on an outlay" if rates else "its NPV is never zero"
    )


@dataclass(frozen=True)
class Loan:
    """A share of each year's construction, repaid in equal instalments from the next year on."""

    share: float
    interest: float
    years: int

    def flows(self, construction: Flows) -> list[float]:
        instalment = 1 / npv([0, *[1] * self.years], self.interest)
        flows = [0.0] * len(construction)
        for year, cost in enumerate(construction):
            if borrowed := -cost * self.share:
                flows[year] += borrowed
                for later in range(year + 1, year + 1 + self.years):
                    flows[later] -= borrowed * instalment
        return flows


@dataclass(frozen=True)
class Alternative:
    name: str
    items: Mapping[str, Flows]  # costs are negative; empty if it was ruled out without figures
    emissions: float | None = None  # t CO2e a year
    is_lagoon: bool = False
    ruled_out: Literal["law", "barrier"] | None = None
    reason: str | None = None
    loan: Loan | None = None  # only for an equity IRR

    def flows(self, *extra: Flows) -> list[float]:
        financing = [self.loan.flows(self.items[INVESTMENT])] if self.loan else []
        years = zip(*self.items.values(), *financing, *extra, strict=True)
        # Items that cancel must leave zero: a speck of rounding would add a change of sign, and a rate.
        return [round(math.fsum(year), 6) for year in years]

    def varied(self, item: str, change: float) -> "Alternative":
        if item not in self.items:
            return self
        return replace(self, items={**self.items, item: [x * (1 + change) for x in self.items[item]]})


@dataclass(frozen=True)
class Study:
    alternatives: Sequence[Alternative]
    project: Alternative
    discount_rate: float
    variations: Sequence[float]  # each is tried down and up
    carbon: Flows | None = None  # the project's revenue from credits, net of their costs

    @property
    def remaining(self) -> list[Alternative]:
        return [each for each in self.alternatives if not each.ruled_out]


def _returns(flows: Flows, rate: float) -> dict[str, Any]:
    return {"irr": irr(flows), "npv": npv(flows, rate), "rates": internal_rates(flows), "flows": list(flows)}


def _highest(scores: Mapping[str, float]) -> list[str]:
    top = max(scores.values())
    return [name for name, score in scores.items() if math.isclose(score, top, abs_tol=1e-9)]


def _compare(study: Study, item: str | None, change: float) -> dict[str, Any]:
    """Step 4: the highest IRR comes first, unless an alternative that has none has the highest NPV."""
    rate = study.discount_rate * (1 + change if item == DISCOUNT_RATE else 1)
    flows = {each.name: each.varied(item or "", change).flows() for each in study.remaining}
    irrs = {name: irr(each) for name, each in flows.items()}
    npvs = {name: npv(each, rate) for name, each in flows.items()}
    known = {name: value for name, value in irrs.items() if value is not None}
    ranked_by, best = "NPV", _highest(npvs)
    if all(name in known for name in best):
        ranked_by, best = "IRR", _highest(known)
    return {"item": item, "change": change, "ranked_by": ranked_by, "best": best, "irr": irrs, "npv": npvs}


def _cases(study: Study) -> Iterator[dict[str, Any]]:
    yield _compare(study, None, 0.0)
    items = dict.fromkeys(item for each in study.remaining for item, x in each.items.items() if any(x))
    changes = sorted({sign * size for size in study.variations for sign in (-1, 1)})
    for item in (*items, DISCOUNT_RATE):
        for change in changes:
            yield _compare(study, item, change)


def analyse(study: Study) -> dict[str, Any]:
    """As `invest --format json` gives it."""
    cases = list(_cases(study))
    attractive = [each for each in study.remaining if any(each.name in case["best"] for case in cases)]
    # On equal emissions, the choice that credits less.
    baseline = min(attractive, key=lambda each: (each.emissions, each.is_lagoon))
    rate, project = study.discount_rate, study.project
    unknown = dict.fromkeys(("irr", "npv", "rates", "flows"))
    return {
        "discount_rate": rate,
        "alternatives": [
            {
                "name": each.name,
                "ruled_out": each.ruled_out,
                "reason": each.reason,
                "emissions": each.emissions,
            }
            | (_returns(each.flows(), rate) if each.items else unknown)
            for each in study.alternatives
        ],
        "sensitivity": cases,
        "conclusive": len(attractive) == 1,
        "most_attractive": [each.name for each in attractive],
        "baseline": baseline.name,
        "applies": baseline.is_lagoon,
        "project": {
            "name": project.name,
            "without_carbon": _returns(project.flows(), rate),
            "with_carbon": _returns(project.flows(study.carbon), rate) if study.carbon else None,
        },
        "findings": [finding.as_json() for finding in _findings(study, cases, attractive, baseline)],
    }


def _findings(
    study: Study, cases: Sequence[dict[str, Any]], attractive: Sequence[Alternative], baseline: Alternative
) -> Iterator[Finding]:
    appraised = [(each.name, each.flows()) for each in study.alternatives if each.items]
    if study.carbon:
        appraised.append((f"{study.project.name} with carbon revenue", study.project.flows(study.carbon)))
    for name, flows in appraised:
        if irr(flows) is None:
            message = f"{name} has no IRR to compare, since {_why_no_irr(flows)}: go by its NPV."
            yield Finding("no-irr", name, "info", message, {"rates": len(internal_rates(flows))})
    if by_npv := sum(case["ranked_by"] == "NPV" for case in cases):
        message = (
            f"In {by_npv} of {len(cases)} cases an alternative with no IRR comes first by its NPV, where "
            "AM0013 asks for the IRR: say so in the design document, and justify the discount rate."
        )
        yield Finding("ranked-by-npv", DISCOUNT_RATE, "warning", message, {"cases": by_npv})
    if len(attractive) > 1:
        message = (
            f"{' and '.join(each.name for each in attractive)} each come first in some case, so the one that "
            f"emits least, {baseline.name}, is the baseline: firmer figures may settle it."
        )
        yield Finding("not-conclusive", baseline.name, "warning", message, {"alternatives": len(attractive)})
    if not baseline.is_lagoon:
        message = (
            f"The baseline is {baseline.name}, and AM0013 needs it to be the open lagoon: do not use it."
        )
        yield Finding("not-applicable", baseline.name, "error", message)
