"""Findings on a year's monitoring. These never change a figure."""
