"""Reads readings back, corrected, as functions of time."""
