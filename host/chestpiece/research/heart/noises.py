"""What is heard over the heart in a training example, as band powers."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.heart.bands import BAND_COUNT, BAND_EDGES, FRAME_S
from chestpiece.analysis.network import Frames
from chestpiece.research.ingredients import pick
from chestpiece.samples import Floats

EXAMPLE_FRAMES = 400
HISS_FRAMES = 100_000  # drawn once, because drawing is slow
BINS = np.diff(BAND_EDGES)
OCTAVES = np.log2(np.add(BAND_EDGES[1:], BAND_EDGES[:-1]) - 1) - 1  # of each band's middle, above the lowest


def noise(rng: np.random.Generator, noises: Sequence[Frames]) -> Frames:
    powers: NDArray[np.floating]
    if rng.random() < 0.25:
        powers = hiss(rng) * swells(rng)
    else:
        source = pick(rng, noises)
        steps = rng.integers(len(source)) + np.arange(EXAMPLE_FRAMES) * rng.uniform(1.5, 2.6)
        powers = source[steps.astype(np.intp) % len(source)]
    powers = powers * np.exp(rng.normal(-0.4, 0.7) * OCTAVES)
    return scaled(powers)


def snoring(rng: np.random.Generator, sounds: Sequence[Frames]) -> Frames:
    """Bursts at a sleeper's pace, with rests between them."""
    period, duty, course = rng.uniform(2.4, 6) / FRAME_S, rng.uniform(0.12, 0.65), np.zeros(EXAMPLE_FRAMES)
    flatness, exhalation = rng.uniform(1, 5), gain(rng, -30, -5) * (rng.random() < 0.3)
    for start in np.arange(-rng.uniform(0, period), EXAMPLE_FRAMES, period):
        along = (np.arange(EXAMPLE_FRAMES) - start) / (period * duty * rng.uniform(0.8, 1.2))
        for offset, level in ((0, 1), (1.1, exhalation)):
            swell = np.minimum(flatness * np.sin(np.pi * (along - offset).clip(0, 1)) ** 2, 1)
            course += swell**2 * level * gain(rng, -3, 3)
    chest_wall = 1 + (2**OCTAVES / rng.uniform(4, 50)) ** 4
    return scaled(noise(rng, sounds) / chest_wall * course[:, None])


def swells(rng: np.random.Generator) -> Floats:
    knots = np.sort(rng.uniform(0, EXAMPLE_FRAMES, rng.integers(4, 60)))
    return np.exp(np.interp(np.arange(EXAMPLE_FRAMES), knots, rng.normal(0, rng.uniform(0, 2.5), len(knots))))[:, None]


def scaled(powers: NDArray[np.floating]) -> Frames:
    """To a mean total power of 1."""
    return np.asarray(powers / (powers.sum(axis=1).mean() + 1e-20), np.float32)


def hiss(rng: np.random.Generator) -> Floats:
    return _long_hiss()[rng.integers(HISS_FRAMES - EXAMPLE_FRAMES) :][:EXAMPLE_FRAMES]


@cache
def _long_hiss() -> Floats:
    draws = np.random.default_rng(0).gamma(BINS / 2, 1 / BINS, (HISS_FRAMES + 1, BAND_COUNT))
    return draws[1:] + draws[:-1]  # windows overlap, so neighbouring frames are alike


def episode(rng: np.random.Generator) -> NDArray[np.bool_]:
    """Noise lasts throughout, or starts or stops part of the way."""
    first, last = np.sort(rng.integers(EXAMPLE_FRAMES, size=2)) if rng.random() < 0.3 else (0, EXAMPLE_FRAMES)
    at = np.arange(EXAMPLE_FRAMES)[:, None]
    return np.asarray((at >= first) & (at < last))


def gain(rng: np.random.Generator, low_db: float, high_db: float) -> float:
    return float(10 ** (rng.uniform(low_db, high_db) / 10))
