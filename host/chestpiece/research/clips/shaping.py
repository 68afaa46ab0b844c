"""Filters and changes of speed for ten-second sounds, quick enough to make tens of thousands."""

import numpy as np
import soxr
from numpy.random import Generator

from chestpiece.analysis.clips.bands import Array
from chestpiece.research.ingredients import log_uniform
from chestpiece.samples import CLIP_SAMPLES, RATE_HZ

HZ = np.fft.rfftfreq(CLIP_SAMPLES, 1 / RATE_HZ).astype(np.float32) + 1e-3
TIME_S = np.arange(CLIP_SAMPLES) / RATE_HZ


def high_pass(corner_hz: float) -> Array:
    """A second-order Butterworth response on the frequencies HZ."""
    s = 1j * HZ / corner_hz
    return np.asarray(s * s / (s * s + 2**0.5 * s + 1))


def low_pass(corner_hz: float) -> Array:
    s = 1j * HZ / corner_hz
    return np.asarray(1 / (s * s + 2**0.5 * s + 1))


def resonance(centre_hz: float, gain: float, sharpness: float) -> Array:
    s = 1j * HZ / centre_hz
    return np.asarray((s * s + s * gain**0.5 / sharpness + 1) / (s * s + s / gain**0.5 / sharpness + 1))


def stethoscope(rng: Generator) -> Array:
    """A bell, a diaphragm, a phone or a MEMS microphone: a roll-off at each end, and two resonances or dips."""
    response = high_pass(log_uniform(rng, 15, 110)) * low_pass(log_uniform(rng, 200, 2500))
    for _ in range(2):
        response = response * resonance(log_uniform(rng, 40, 700), log_uniform(rng, 0.4, 2.5), log_uniform(rng, 0.6, 3))
    return response * low_pass(log_uniform(rng, 400, 1000)) if rng.random() < 0.3 else response


PASS_BAND = np.abs(high_pass(20) ** 4 * low_pass(950))
HEART_BAND = np.abs(high_pass(25) ** 4 * low_pass(200) ** 4)


def shape(sound: Array, response: Array) -> Array:
    """Filters a sound of up to ten seconds."""
    spectrum = np.fft.rfft(sound.astype(np.float32, copy=False), CLIP_SAMPLES, norm="ortho")
    return np.fft.irfft(spectrum * response, norm="ortho")[: len(sound)]


def normalized(sound: Array) -> Array:
    return np.asarray(sound / (np.sqrt(sound @ sound / len(sound)) + 1e-12), np.float32)


def hiss(rng: Generator) -> Array:
    return rng.standard_normal(CLIP_SAMPLES, np.float32)


def sped(sound: Array, factor: float) -> Array:
    return np.asarray(soxr.resample(sound.astype(np.float32, copy=False), factor * RATE_HZ, RATE_HZ, "LQ"))


def excerpt(rng: Generator, sound: Array, length: int = CLIP_SAMPLES) -> Array:
    start = rng.integers(max(1, len(sound) - length + 1))
    return sound[start : start + length]


def wander(rng: Generator, changes_hz: float) -> Array:
    """A random curve with a spread of about 1."""
    knots = rng.standard_normal(int(TIME_S[-1] * changes_hz) + 2)
    return np.asarray(np.interp(TIME_S * changes_hz, np.arange(len(knots)), knots), np.float32)


def add_at(track: Array, start_s: float, sound: Array) -> None:
    """Adds whatever part of `sound` falls within `track`."""
    start = round(start_s * RATE_HZ)
    part = sound[max(0, -start) : max(0, len(track) - start)]
    track[max(0, start) :][: len(part)] += part
