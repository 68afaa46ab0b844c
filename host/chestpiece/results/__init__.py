"""A night's results as files: CSV, JSON, WAV excerpts and EDF+."""

from chestpiece.results.analyze import analyze_into
from chestpiece.results.tables import write_results

__all__ = ["analyze_into", "write_results"]
