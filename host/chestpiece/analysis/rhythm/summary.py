"""From a night's beats to its rhythm."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from chestpiece.analysis.heart import Beats, Heart
from chestpiece.analysis.heart.variability import normal_intervals, variability
from chestpiece.analysis.rhythm.episodes import find_episodes
from chestpiece.analysis.rhythm.long_intervals import find_long_intervals
from chestpiece.analysis.rhythm.model import load_networks, predict
from chestpiece.analysis.rhythm.rate_episodes import find_fast_episodes, spans_of
from chestpiece.analysis.rhythm.result import Rhythm
from chestpiece.analysis.rhythm.spans import TOUCHING_S, contains, merged
from chestpiece.samples import Floats

PREMATURE_FROM = 0.3  # chosen on folds 0 to 2
SURELY_FIBRILLATION = 0.9
"""No beat is called premature there, even where too little was heard for an episode."""
SUMMED_INTERVALS, MOST_GROWTH = 8, 1.7  # sums of random intervals differ by the root of their number, or 2.8


def summarize_rhythm(heart: Heart, quiet_s: Sequence[Floats] = ()) -> Rhythm:
    """`quiet_s` holds the `quiet_spans` of each chunk."""
    long_intervals_s = find_long_intervals(heart.beats, merged(np.concatenate([np.empty((0, 2)), *quiet_s])))
    beats = _outside(heart.trusted, long_intervals_s)
    fibrillation, premature = beat_probabilities(beats)
    timed = beats.confidence > 0  # the others were only counted, and spaced evenly
    intervals_s = np.where(timed & np.roll(timed, 1), beats.interval_s, np.nan)
    racing = np.zeros(len(beats), bool)
    for first, stop in np.searchsorted(beats.s1_s, spans_of(find_fast_episodes(beats.s1_s, intervals_s))):
        racing[first : stop + 1] = True
        if _keeps_time(intervals_s[first:stop]):
            fibrillation[first:stop] = 0
    episodes_s = find_episodes(beats.s1_s, beats.interval_s, fibrillation)
    in_fibrillation = contains(episodes_s, beats.s1_s) | (fibrillation >= SURELY_FIBRILLATION)
    early = (premature >= PREMATURE_FROM) & np.isfinite(beats.interval_s) & ~in_fibrillation & ~racing
    return Rhythm(
        beats_s=beats.s1_s,
        intervals_s=intervals_s,
        minute_rates_bpm=heart.minute_rates_bpm,
        episodes_s=episodes_s,
        premature_s=np.column_stack([beats.s1_start_s, beats.s1_end_s])[early],
        long_intervals_s=long_intervals_s,
    )


def beat_probabilities(beats: Beats) -> Floats:
    """Two rows: that each beat is part of fibrillation, and that it is premature."""
    return predict(load_networks(), beats.interval_s, beats.confidence)


def _keeps_time(intervals_s: Floats) -> bool:
    """Where the sounds run together, errors in timing them pass for fibrillation. But they do not add up as it does."""
    sums_s = np.convolve(intervals_s, np.ones(SUMMED_INTERVALS), "valid")
    single, summed = np.abs(np.diff(intervals_s)), np.abs(sums_s[SUMMED_INTERVALS:] - sums_s[:-SUMMED_INTERVALS])
    return bool(np.isfinite(summed).any() and np.nanmedian(summed) < MOST_GROWTH * np.nanmedian(single))


def _outside(beats: Beats, long_intervals_s: Floats) -> Beats:
    """Without the beats that the segmenter put into a long interval, which is judged by itself."""
    reached = contains(np.add(long_intervals_s, [TOUCHING_S, 0]), beats.s1_s)
    within = contains(np.add(long_intervals_s, [TOUCHING_S, -TOUCHING_S]), beats.s1_s)
    return replace(beats, interval_s=np.where(reached, np.nan, beats.interval_s)).select(~within)


def normal_intervals_s(heart: Heart, rhythm: Rhythm) -> Floats:
    """The intervals that SDNN and RMSSD rest on: one for each of `rhythm.beats_s`, and NaN for those left out."""
    unheard = np.isin(rhythm.beats_s, heart.trusted.s1_s[np.isnan(heart.trusted.heard_interval_s)])
    return normal_intervals(np.where(unheard, np.nan, rhythm.sinus_intervals_s))


def with_sinus_variability(heart: Heart, rhythm: Rhythm) -> Heart:
    """SDNN and RMSSD describe the sinus node, so they are measured again without the beats that are not its own."""
    beats = heart.trusted.select(np.isin(heart.trusted.s1_s, rhythm.beats_s))
    normal_s = normal_intervals_s(heart, rhythm)[np.isin(rhythm.beats_s, beats.s1_s)]
    return replace(heart, variability=variability(beats, normal_s, len(heart.minute_rates_bpm)))
