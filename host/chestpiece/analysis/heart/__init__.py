"""The heart, beat by beat."""

from chestpiece.analysis.heart.beats import Beats, join_beats

__all__ = ["Beats", "join_beats"]
