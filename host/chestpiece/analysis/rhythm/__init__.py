"""The heart's rhythm over a night. docs/rhythm.md gives the method and its measured accuracy."""

from chestpiece.analysis.rhythm.long_intervals import quiet_spans
from chestpiece.analysis.rhythm.result import Rhythm
from chestpiece.analysis.rhythm.summary import summarize_rhythm, with_sinus_variability

__all__ = ["Rhythm", "quiet_spans", "summarize_rhythm", "with_sinus_variability"]
