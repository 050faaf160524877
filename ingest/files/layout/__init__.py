"""Finds the table in a file, its header, and what each column holds."""
