"""Synthetic sleepers, made in the time domain and so unlike the spectra that the network was fitted on."""

import numpy as np
from scipy import signal

from chestpiece.analysis.pipeline import analyze_blocks
from chestpiece.samples import RATE_HZ
from tests.analysis.heart.hearts import heart, steady


def times(duration_s):
    return np.arange(round(duration_s * RATE_HZ)) / RATE_HZ


def filtered(x, low_hz, high_hz):
    x = signal.sosfilt(signal.butter(2, [low_hz, high_hz], "bandpass", fs=RATE_HZ, output="sos"), x)
    return x / x.std()


def hiss(duration_s, low_hz, high_hz, seed=1):
    return filtered(np.random.default_rng(seed).normal(size=len(times(duration_s))), low_hz, high_hz)


def swell(duration_s, per_minute, start, end):
    """Rises and falls between two phases of each cycle."""
    phase = times(duration_s) * per_minute / 60 % 1
    return np.sin(np.pi * np.clip((phase - start) / (end - start), 0, 1))


def breaths(duration_s, per_minute=15, level=0.015):
    flow = swell(duration_s, per_minute, 0, 0.38) + 0.35 * swell(duration_s, per_minute, 0.42, 0.8)
    return level * flow * hiss(duration_s, 150, 450)


def breaths_at(duration_s, starts_s, inward=1.0, outward=0.35):
    """An inhalation of 0.7 s and an exhalation of 0.6 s at each start."""
    since_s = times(duration_s)[:, None] - starts_s
    flow = inward * np.sin(np.pi * np.clip(since_s / 0.7, 0, 1)) + outward * np.sin(
        np.pi * np.clip((since_s - 0.8) / 0.6, 0, 1)
    )
    return 0.015 * flow.sum(axis=1) * hiss(duration_s, 150, 450)


def snores(duration_s, per_minute=15):
    pitch_hz = 70 + 5 * np.sin(times(duration_s))
    buzz = filtered(signal.sawtooth(2 * np.pi * np.cumsum(pitch_hz) / RATE_HZ), 100, 600)
    return 0.08 * buzz * swell(duration_s, per_minute, 0, 0.35) + breaths(duration_s, per_minute)


def pulse(duration_s, bpm=64):
    return heart(steady(bpm, duration_s), duration_s, hiss=0.0004)


def during(duration_s, start_s, end_s):
    return (times(duration_s) >= start_s) & (times(duration_s) < end_s)


def breathing_in(sound):
    return analyze_blocks([sound.astype(np.float32)]).breathing
