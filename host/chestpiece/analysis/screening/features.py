"""What the screen listens for in a segment's typical beat.

A microphone adds its own number of decibels to each band, the same in every phase. So a difference between two
phases in one band belongs to the heart, whatever heard it. The features are such differences, and none says how
loud one band is against another: a screen that was given that learnt to tell stethoscopes apart.
"""

import math

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.screening.cycles import PHASES, Levels
from chestpiece.analysis.series import median, pooling

S1, SYSTOLE, S2, DIASTOLE = slice(0, 3), slice(3, 9), slice(9, 12), slice(12, 20)
# S1, three thirds of systole, S2, and four quarters of diastole.
SPAN_EDGES = (0, 3, 5, 7, 9, 12, 14, 16, 18, len(PHASES))
QUIET_PHASES = 4
MASKED_DB = 25
"""Under a band's heart sounds. Only a very quiet stethoscope hears that deep, and it finds some flow in any heart."""
MASKED_UNDER_LOUDEST_DB = 45
"""Under the heart sounds of the loudest band from 42 Hz up, for the same reason."""


def typical_beat(levels: Levels) -> Levels:
    """(PHASES, BANDS_HZ). Noise only ever adds, so more is trimmed from the loud end than from the quiet one."""
    count = len(levels)
    beat: Levels = np.sort(levels, axis=0)[count // 5 : count - count // 3].mean(axis=0)
    return beat


def _masked(levels: Levels) -> Levels:
    """With a floor in each band, under which nothing counts."""
    sounds = median(levels).max(axis=0)
    floor = np.maximum(sounds - MASKED_DB, sounds[1:].max() - MASKED_UNDER_LOUDEST_DB)
    return np.asarray(floor + 10 * np.log10(1 + np.exp((levels - floor) * (math.log(10) / 10))), np.float32)


def above_background(beat: Levels) -> Levels:
    return beat - _background(beat)


def extract_features(levels: Levels) -> Levels:
    levels = _masked(levels)
    beat = above_background(typical_beat(levels))
    spans = _spans(beat)
    s1, early_systole, mid_systole, late_systole, s2, early_diastole, mid_diastole, _, late_diastole = spans
    loudest, systolic_trough = np.maximum(beat[S1].max(axis=0), beat[S2].max(axis=0)), beat[SYSTOLE].min(axis=0)
    ordered, quarter = np.sort(levels, axis=0), (len(levels) - 1) // 4
    parts: list[NDArray[np.floating]] = [
        beat,
        (spans[:, :-2] + spans[:, 1:-1] + spans[:, 2:]) / 3,
        (spans[:, 2:] - spans[:, :-2])[0:8:2],
        _spans(ordered[-1 - quarter] - ordered[quarter])[0:8:2],
        np.array([mid_systole, late_systole, early_diastole, mid_diastole, late_diastole]) - loudest,
        np.array([early_diastole, mid_diastole, late_diastole]) - systolic_trough,
        loudest,
        systolic_trough,
        s1 - s2,
        early_systole - late_systole,
        beat[SYSTOLE][1:-1].mean(axis=0) - beat[DIASTOLE][1:-1].mean(axis=0),
    ]
    return np.concatenate([part.ravel() for part in parts], dtype=np.float32)


def _background(beat: Levels) -> Levels:
    level: Levels = np.sort(beat[DIASTOLE], axis=0)[:QUIET_PHASES].mean(axis=0)
    return level


def _spans(beat: Levels) -> Levels:
    sums = pooling(SPAN_EDGES[:-1], len(PHASES))
    return np.asarray(sums @ beat / sums.sum(axis=1, keepdims=True), np.float32)
