"""The heart, beat by beat. docs/heart.md describes the method and its measured accuracy."""

from chestpiece.analysis.heart.beats import Beats, join_beats
from chestpiece.analysis.heart.faults import Fault
from chestpiece.analysis.heart.live import live_heart
from chestpiece.analysis.heart.segmenter import METHODS, find_beats, segment
from chestpiece.analysis.heart.summary import Heart, summarize_heart

__all__ = ["METHODS", "Beats", "Fault", "Heart", "find_beats", "join_beats", "live_heart", "segment", "summarize_heart"]
