"""Episodes in which the heart stays fast or slow."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from chestpiece.analysis.activity import runs
from chestpiece.analysis.heart.variability import running_median
from chestpiece.analysis.rhythm.episodes import SHORTEST_EPISODE_S
from chestpiece.analysis.rhythm.spans import covered_s
from chestpiece.samples import Floats

FAST_BPM, FAST_IF_SUDDEN_BPM, SLOW_BPM = 120, 100, 40
"""For adults. docs/rhythm.md gives the reasons."""
NEIGHBOURS = 5  # intervals, whose median passes over a premature or a missed beat
LONGEST_RETURN_S = 4  # to an ordinary rate, within one episode
LONGEST_DROPOUT_S = 60  # within one episode
LEAST_HEARD_S = 15
EDGE_LOSS_S = 2  # the beats at a sudden change of rate are often lost
SUDDEN_CHANGE, BEFORE = 1.3, 9  # from so many intervals before an episode, to its first ones


class RateEpisode(NamedTuple):
    start_s: float
    duration_s: float
    heart_rate_bpm: int
    sudden_onset: bool | None
    """None if the beats just before it were not heard."""


def find_fast_episodes(beats_s: Floats, intervals_s: Floats) -> list[RateEpisode]:
    """Each interval ends at its beat, and is NaN if it was not heard."""
    sudden = [each for each in _episodes(beats_s, intervals_s, FAST_IF_SUDDEN_BPM) if each.sudden_onset]
    fast = _episodes(beats_s, intervals_s, FAST_BPM)
    is_new = covered_s(spans_of(sudden), spans_of(fast)) == 0
    return sorted([*sudden, *compress(fast, is_new)])


def find_slow_episodes(beats_s: Floats, intervals_s: Floats) -> list[RateEpisode]:
    return _episodes(beats_s, intervals_s, SLOW_BPM)


def _episodes(beats_s: Floats, intervals_s: Floats, limit_bpm: int) -> list[RateEpisode]:
    known = np.isfinite(intervals_s)
    ends_s, intervals_s = beats_s[known], intervals_s[known]
    if len(ends_s) <= NEIGHBOURS:
        return []
    starts_s = ends_s - intervals_s
    adjoins = np.r_[False, starts_s[1:] - ends_s[:-1] < EDGE_LOSS_S, False]
    # These weights cancel the alternation of bigeminy, which a median would follow.
    usual_s = running_median(np.convolve(np.pad(intervals_s, 1, "edge"), [0.25, 0.5, 0.25], "valid"), NEIGHBOURS)
    rates_bpm = 60 / np.array([intervals_s, usual_s])
    beyond, usually_beyond = rates_bpm > limit_bpm if limit_bpm > SLOW_BPM else rates_bpm < limit_bpm
    inside = np.flatnonzero(usually_beyond)
    returned_s = np.diff(np.cumsum(intervals_s * ~usually_beyond)[inside])
    unbroken = (returned_s <= LONGEST_RETURN_S) & (np.diff(ends_s[inside]) <= LONGEST_DROPOUT_S)
    episodes = []
    for first, last in inside[runs(unbroken)]:
        # Smoothing has moved each edge by up to a beat.
        first += -int(adjoins[first] and beyond[first - 1]) if beyond[first] else 1
        last += int(adjoins[last + 1] and beyond[last + 1]) if beyond[last] else -1
        own, duration_s = slice(first, last + 1), float(ends_s[last] - starts_s[first])
        if duration_s >= SHORTEST_EPISODE_S - EDGE_LOSS_S * (first > 0) and intervals_s[own].sum() >= LEAST_HEARD_S:
            rate_bpm = float(np.median(rates_bpm[1, own]))
            sudden = _is_sudden(intervals_s, first) if first >= BEFORE and adjoins[first] else None
            episodes.append(
                RateEpisode(round(float(starts_s[first]), 2), round(duration_s, 2), round(rate_bpm), sudden)
            )
    return episodes


def spans_of(episodes: list[RateEpisode]) -> Floats:
    return np.reshape([(each.start_s, each.start_s + each.duration_s) for each in episodes], (-1, 2))


def _is_sudden(intervals_s: Floats, first: int) -> bool:
    before, after = intervals_s[first - BEFORE : first], intervals_s[first : first + NEIGHBOURS]
    return bool(abs(np.log(np.median(after) / np.median(before))) >= np.log(SUDDEN_CHANGE))
