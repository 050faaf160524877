"""Months, years, credits, the estimate and lost credits."""
