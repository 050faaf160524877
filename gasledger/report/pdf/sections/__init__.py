"""The monitoring report's sections."""
