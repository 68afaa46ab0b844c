"""Breaths a minute from the heart, for when breathing is inaudible.

The heart speeds up on each inhalation (respiratory sinus arrhythmia), and its loudness at the skin
swings with the lungs. A rate is given only where one of the two has a clear spectral peak.
"""

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.heart import Beats
from chestpiece.samples import Floats

WINDOW_S = 60
RATES = np.arange(5, 32.1, 0.25)  # a minute
SLOWEST_RATE = 9  # a minute; blood pressure swings the heart at about 6, with no breath behind it
LEAST_BEATS = 35
LEAST_SHARE = 0.45  # of the variance, in one sinusoid; by chance, 35 beats reach it about once in 200 minutes
LEAST_SWING = 0.004  # relative; less is within the error of timing a heart sound
DISAGREEMENT = 2.0  # a minute


def rhythm_rate(beats: Beats, start_s: float) -> float:
    """Over the WINDOW_S from `start_s`, or NaN."""
    window = np.arange(*np.searchsorted(beats.s1_s, [start_s, start_s + WINDOW_S]))
    window = window[np.isfinite(beats.interval_s[window])]
    if len(window) < LEAST_BEATS:
        return np.nan
    # The beats sample the breath, so a rate above half of theirs would be an alias.
    rates = RATES[0.45 * 60 / np.median(beats.interval_s[window]) > RATES]
    angles = np.outer(2 * np.pi / 60 * rates, beats.s1_s[window] - start_s).astype(np.float32)
    waves = np.cos(angles) + 1j * np.sin(angles)
    timing, loudness = (_peak(each[window], rates, waves) for each in (beats.interval_s, beats.s1_amplitude))
    if abs(timing - loudness) > DISAGREEMENT:
        return np.nan
    return timing if np.isfinite(timing) else loudness


def _peak(values: Floats, rates: Floats, waves: NDArray[np.complex128]) -> float:
    logs = np.log(values + 1e-12)
    swing = logs - np.convolve(np.pad(logs, 3, "reflect"), np.ones(7) / 7, "valid")
    # One early beat or one thump must not decide the spectrum.
    limit = 3 * np.sort(np.abs(swing))[len(swing) // 2]
    swing = np.clip(swing, -limit, limit)
    swing -= swing.mean()
    variance = float(np.mean(swing**2))
    if not variance > LEAST_SWING**2:
        return np.nan
    shares = 2 * np.abs(waves @ swing / len(swing)) ** 2 / variance
    best = int(np.argmax(shares))
    clear = shares[best] >= LEAST_SHARE and rates[best] >= SLOWEST_RATE and best < len(rates) - 1
    return float(rates[best]) if clear else np.nan
