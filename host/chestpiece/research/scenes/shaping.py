"""Filters, envelopes and changes of speed, quick enough to make tens of thousands of sounds."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np
import soxr
from numpy.random import Generator
from scipy import fft

from chestpiece.analysis.breath.spectra import HOP_SAMPLES
from chestpiece.analysis.series import Array
from chestpiece.samples import CLIP_SAMPLES, RATE_HZ, Floats

HZ = np.arange(RATE_HZ // 2 + 1, dtype=np.float32) + 1e-2
"""A response has a gain for each of these frequencies. Filters in a row are a product."""
SPLICE = np.sin(np.linspace(0, np.pi / 2, RATE_HZ // 50, dtype=np.float32))

T = TypeVar("T")


class Stock:
    """Making a sound takes longer than mixing it, so each maker's sounds are kept and drawn again."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._made: dict[Hashable, Any] = {}

    def __call__(self, rng: Generator, maker: Callable[..., T], *arguments: Hashable) -> T:
        key = maker, arguments, int(rng.integers(self._size))
        if key not in self._made:
            self._made[key] = maker(rng, *arguments)
        made: T = self._made[key]
        return made


def high_pass(corner_hz: float) -> Array:
    """A second-order Butterworth response."""
    s = 1j * HZ / corner_hz
    return np.asarray(s * s / (s * s + 2**0.5 * s + 1), np.complex64)


def low_pass(corner_hz: float) -> Array:
    s = 1j * HZ / corner_hz
    return np.asarray(1 / (s * s + 2**0.5 * s + 1), np.complex64)


def band_pass(low_hz: float, high_hz: float, order: float) -> Array:
    """A Butterworth filter of any order, with no delay."""
    hz = HZ.astype(float)
    return np.asarray(((1 + (low_hz / hz) ** (2 * order)) * (1 + (hz / high_hz) ** (2 * order))) ** -0.5, np.float32)


def colouring(rng: Generator, spread_db: float, knots: int = 6) -> Array:
    """A smooth random response."""
    gains_db = np.interp(np.sqrt(HZ / HZ[-1]), np.linspace(0, 1, knots), rng.normal(0, spread_db, knots))
    return np.asarray(10 ** (gains_db / 20), np.float32)


def colour_of(sound: Array) -> Array:
    """The response that gives white noise this sound's spectrum."""
    seconds = np.pad(sound - sound.mean(), (0, -len(sound) % RATE_HZ)).reshape(-1, RATE_HZ)
    power = np.square(np.abs(fft.rfft(seconds * np.hanning(RATE_HZ)))).mean(axis=0)
    return np.asarray(np.sqrt(np.convolve(power, np.hanning(9), "same")), np.float32)


PASS_BAND = np.abs(high_pass(20) ** 4 * low_pass(950))
HEART_BAND = np.abs(high_pass(25) ** 4 * low_pass(200) ** 4)


def shape(sound: Array, response: Array) -> Array:
    seconds = fft.next_fast_len(-(-len(sound) // RATE_HZ), real=True)
    spectrum = fft.rfft(sound.astype(np.float32, copy=False), seconds * RATE_HZ)
    between = np.arange(seconds, dtype=np.float32) / seconds
    spectrum[:-1] *= (between[:, None] * np.diff(response) + response[:-1]).T.ravel()
    spectrum[-1] *= response[-1]
    return np.asarray(fft.irfft(spectrum)[: len(sound)])


def normalized(sound: Array) -> Array:
    return np.asarray(sound / (np.sqrt(sound @ sound / len(sound)) + 1e-12), np.float32)


def coloured_noise(rng: Generator, response: Array, length: int = CLIP_SAMPLES) -> Array:
    return normalized(shape(rng.standard_normal(length, np.float32), response))


def sped(sound: Array, factor: float) -> Array:
    return np.asarray(soxr.resample(sound.astype(np.float32, copy=False), factor * RATE_HZ, RATE_HZ, "LQ"))


def excerpt(rng: Generator, sound: Array, length: int = CLIP_SAMPLES) -> Array:
    start = rng.integers(max(1, len(sound) - length + 1))
    return sound[start : start + length]


def spliced(sound: Array, frames: Array, gains: Array | float = 1) -> Array:
    """These tenths of a second of it, cross-faded where they did not follow each other. Pace changes, and not pitch."""
    rows = sound[: len(sound) // HOP_SAMPLES * HOP_SAMPLES].reshape(-1, HOP_SAMPLES)
    gains = np.broadcast_to(np.asarray(gains, np.float32), len(frames))[:, None]
    out, sequel = rows[frames] * gains, frames[:-1] + 1
    openings = np.vstack([rows[:, : len(SPLICE)], rows[-1, : -len(SPLICE) - 1 : -1]])  # the end is mirrored
    fade = np.where((frames[1:] == sequel)[:, None], SPLICE**2, SPLICE)
    out[1:, : len(SPLICE)] *= fade
    out[1:, : len(SPLICE)] += openings[sequel] * gains[:-1] * fade[:, ::-1]
    return np.asarray(out.ravel())


def looped(rng: Generator, sound: Array, length: int = CLIP_SAMPLES, speed: float = 1, pace: float = 1) -> Array:
    """From any point on, round and round. `speed` changes the pitch too, and `pace` does not."""
    count, steps = len(sound) // HOP_SAMPLES, np.arange(int(length * speed / HOP_SAMPLES) + 2) * pace
    x = spliced(sound, (rng.integers(count) + steps.astype(int)) % count)
    return (x if speed == 1 else sped(x, speed))[:length]


def wander(rng: Generator, changes_hz: float, length: int = CLIP_SAMPLES) -> Array:
    """A random curve with a spread of about 1."""
    knots = rng.standard_normal(int(length / RATE_HZ * changes_hz) + 2)
    return np.asarray(np.interp(seconds(length) * changes_hz, np.arange(len(knots)), knots), np.float32)


def seconds(length: int) -> Floats:
    return np.arange(length) / RATE_HZ


def swell(duration_s: float, skew: float = 1.0, flatness: float = 1.0) -> Array:
    """An envelope that rises from zero and returns to it."""
    return np.asarray(np.abs(np.sin(np.pi * np.linspace(0, 1, int(duration_s * RATE_HZ)) ** skew)) ** (1 / flatness))


def times(rng: Generator, period_s: float, jitter: float, length: int = CLIP_SAMPLES) -> Floats:
    """Moments from before the clip until after it."""
    intervals = period_s * np.exp(jitter * rng.standard_normal(int(1.5 * length / RATE_HZ / period_s) + 3))
    return np.cumsum(intervals) - (1 + rng.random()) * period_s


def repeated(sound: Array, starts_s: Floats, length: int = CLIP_SAMPLES, gains: Array | float = 1) -> Array:
    """Whatever part of each repeat falls within a clip."""
    track = np.zeros(length, np.float32)
    for start, gain in np.broadcast(np.round(starts_s * RATE_HZ).astype(int), gains):
        part = sound[max(0, -start) : max(0, length - start)]
        track[max(0, start) :][: len(part)] += gain * part
    return track
