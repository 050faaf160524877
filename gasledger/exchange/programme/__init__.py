"""Totals a programme of many plants from their exports. See docs/programme.md."""
