"""Turns a file of any format into a table of text cells."""
