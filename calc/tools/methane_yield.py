"""The most methane that organic matter can yield, by its oxygen demand."""

from calc.engine.terms import Ceiling

# Tonnes for each tonne removed. For COD it is exact: 16 g of methane take 64 g of oxygen.
MOST_METHANE = {"COD": 0.25, "BOD": 0.6}

COD_CEILING = Ceiling(
    MOST_METHANE["COD"], f"a tonne of COD yields {MOST_METHANE['COD']} t of methane at most: give it by mass"
)
