"""The HTTP API, and the plant's page."""
