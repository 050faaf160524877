"""Calculations that several methodologies use. These change figures."""
