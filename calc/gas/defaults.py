"""The default efficiencies of flares and other uses. A stream's `defaults` table can override them."""

from calc.engine.defaults import SHARE
from calc.engine.terms import Parameter
from calc.gas.properties import DRY_MOISTURE

TOOL_2006 = "Flaring tool v1 (EB 28, annex 13)"

OPEN = Parameter("eta_open", 0.5, SHARE, TOOL_2006)
ENCLOSED = Parameter("eta_enclosed", 0.9, SHARE, TOOL_2006, checked=False)
OFF_LIMITS = Parameter("eta_outside_limits", 0.5, SHARE, TOOL_2006, checked=False)
GAINFUL_USE = Parameter("eta_use", 1.0, SHARE, "AMS-III.H v16, para 35")
LOW_DEDUCTION = Parameter("low_height_deduction", 0.1, SHARE, "TOOL06 v02.0", checked=False)
TEST_DEDUCTION = Parameter("test_deduction", 0.05, SHARE, "TOOL06 v03.0, option B.1", checked=False)
DEFAULTS = (OPEN, ENCLOSED, OFF_LIMITS, GAINFUL_USE, LOW_DEDUCTION, TEST_DEDUCTION, DRY_MOISTURE)
