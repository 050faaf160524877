"""Which rows are readings, and which of those are alike."""
