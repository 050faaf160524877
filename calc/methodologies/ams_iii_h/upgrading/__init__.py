"""Biogas that is upgraded and then bottled, piped or trucked: the annex of AMS-III.H."""
