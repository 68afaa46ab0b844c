"""Runs under MicroPython, beneath the firmware. The host imports only `messages`."""
