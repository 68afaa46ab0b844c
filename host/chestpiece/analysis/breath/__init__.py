"""Breaths, snores, pauses, and the signs of apnea in the heart's rhythm."""

from chestpiece.analysis.breath.live import LiveBreathing, live_breathing
from chestpiece.analysis.breath.night import BreathPart, analyze_breaths, breath_sounds
from chestpiece.analysis.breath.result import Breathing, BreathSounds, RateSource, breathing_of
from chestpiece.analysis.breath.risk import Band, Basis, Risk, Tally

__all__ = [
    "Band",
    "Basis",
    "BreathPart",
    "BreathSounds",
    "Breathing",
    "LiveBreathing",
    "RateSource",
    "Risk",
    "Tally",
    "analyze_breaths",
    "breath_sounds",
    "breathing_of",
    "live_breathing",
]
