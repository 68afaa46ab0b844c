"""Flashing, configuring and checking a board."""
