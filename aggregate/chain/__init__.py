"""The signed hash chain."""
