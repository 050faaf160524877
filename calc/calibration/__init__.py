"""Instruments, their errors, and when they were overdue."""
