"""Developer commands. None of this is installed."""
