"""Starts, reloads and stops everything."""
