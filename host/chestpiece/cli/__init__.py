"""Argument parsing and wiring: one module a command."""
