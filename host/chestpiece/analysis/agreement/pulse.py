"""Relate an oximeter's clock to the night's, by the swings that its pulse shares with the heart rate."""

import numpy as np

from chestpiece.analysis.agreement.measured import Oximetry
from chestpiece.analysis.agreement.series import BeatSeries
from chestpiece.samples import Floats

AVERAGE_S, TREND_S = 9, 121
"""An oximeter averages its pulse over some seconds. What is slower than the trend is alike in any two sleepers."""
LARGEST_SWING_BPM = 10
SHORTEST_OVERLAP_S = 300
LONGEST_S = 200 * 3600
SAME_FIT_S = 20
LEAST_CORRELATION, LEAST_EVIDENCE, LEAST_LEAD = 0.6, 17, 1.3
"""Of the best fit. Its evidence is its correlation times the root of its seconds, and must lead any other fit's.

tests/benchmarks/alignment.py counts how often these let a stranger pass.
"""


def offset_by_pulse(beats: BeatSeries, oximetry: Oximetry) -> float | None:
    """The oximeter's time at the night's start, or None unless that is plain."""
    known = np.isfinite(beats.intervals_s)
    first_s, last_s = oximetry.times_s[[0, -1]]
    if not known.any() or not SHORTEST_OVERLAP_S <= last_s - first_s <= LONGEST_S:
        return None
    seconds_s = np.arange(beats.times_s[-1])
    rates = np.interp(seconds_s, (beats.times_s - beats.intervals_s / 2)[known], 60 / beats.intervals_s[known])
    own, has_own = _swings(np.where(beats.covers(seconds_s), rates, np.nan))
    other, has_other = _swings(oximetry.each_second(oximetry.pulse_bpm, np.arange(first_s, last_s)))
    overlaps_s = _correlate(has_other, has_own)
    powers = _correlate(other**2, has_own) * _correlate(has_other, own**2)
    correlations = _correlate(other, own) / np.sqrt(np.maximum(powers, 1))
    evidence = np.where(overlaps_s >= SHORTEST_OVERLAP_S, correlations * np.sqrt(abs(overlaps_s)), 0)
    best = int(evidence.argmax())
    rival = evidence[abs(np.arange(len(evidence)) - best) > SAME_FIT_S].max(initial=0)
    is_plain = correlations[best] >= LEAST_CORRELATION and evidence[best] > max(LEAST_EVIDENCE, LEAST_LEAD * rival)
    return float(first_s + best - (len(own) - 1)) if is_plain else None


def _swings(rates_bpm: Floats) -> tuple[Floats, Floats]:
    """Zero where they are unknown, and 1 wherever they are known."""
    known = np.isfinite(rates_bpm).astype(np.float64)
    fast, slow = (
        _smooth(np.nan_to_num(rates_bpm), width) / _smooth(known, width).clip(1e-9) for width in (AVERAGE_S, TREND_S)
    )
    return known * (fast - slow).clip(-LARGEST_SWING_BPM, LARGEST_SWING_BPM), known


def _smooth(values: Floats, width: int) -> Floats:
    return np.convolve(values, np.ones(width))[width // 2 :][: len(values)]


def _correlate(other: Floats, own: Floats) -> Floats:
    """At every lag. scipy.signal has this too, but is slow to import."""
    length = len(other) + len(own) - 1
    size = 1 << length.bit_length()
    return np.fft.irfft(np.fft.rfft(other, size) * np.fft.rfft(own[::-1], size), size)[:length]
