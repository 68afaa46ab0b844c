"""The daemon: source -> recording -> analysis -> whoever listens."""
