"""Carries one request and its reply, over TCP or a serial line."""
