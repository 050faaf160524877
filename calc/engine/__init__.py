"""Symbolic terms, and how they are evaluated and written out. It knows no methodology."""
