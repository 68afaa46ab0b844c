"""Features of the fine spectrum: hiss or harmonics, steady tones, and mains hum."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from chestpiece.analysis.clips.background import BREATH_LAGS
from chestpiece.analysis.clips.bands import EDGES_HZ, FLOOR, Bands, centred, means, quantiles, unit
from chestpiece.analysis.clips.tones import MAINS_DRIFT, MAINS_HZ
from chestpiece.analysis.fourier import power_of
from chestpiece.analysis.series import Array
from chestpiece.samples import RATE_HZ

STEP_SAMPLES = 200  # one step of the background; 10 Hz a bin, which parts the harmonics of a snore or a voice
BINS = slice(10, 90)
COARSE_BINS = 8
RIPPLE_EDGES = (0, 24, 48)  # within BINS: from 100, 340 and 580 Hz
TONE_BLOCK_HZ = 20
TONE_EDGES = (0, 5, 15)  # in those blocks: from 20, 120 and 320 Hz
MAINS_HARMONICS = 8

_WINDOW = np.hanning(STEP_SAMPLES + 2)[1:-1].astype(np.float32)


def texture_features(bands: Bands, prominence: Array) -> Iterator[Array]:
    """What the third of the clip in which the background is loudest sounds like."""
    count, _, steps = prominence.shape
    order = np.argsort(-prominence.sum(axis=1), axis=-1, kind="stable")
    louder = np.sort(order[:, : steps // 3], axis=-1)
    frames = bands.emphasized.reshape(count, steps, STEP_SAMPLES)[np.arange(count)[:, None], louder]
    frames /= (bands.level + 1e-10)[:, None, None]
    squares = np.square(frames) + FLOOR
    yield quantiles(np.log10(np.vecdot(squares, squares) / np.square(squares.sum(axis=-1))), 0.2, 0.5, 0.9)  # crackle

    power = power_of(np.fft.rfft(frames * _WINDOW, norm="ortho")[..., BINS]) + FLOOR
    yield quantiles(np.log10(power.max(axis=-1) / power.sum(axis=-1)), 0.1, 0.5, 0.9)
    levels = np.log10(power)
    coarse = levels.reshape(count, -1, COARSE_BINS) @ np.full(COARSE_BINS, 1 / COARSE_BINS, np.float32)
    ripple = levels - np.repeat(coarse, COARSE_BINS, axis=-1).reshape(levels.shape)
    yield from _harmonics(ripple)
    yield from _changes(centred(coarse.reshape(*louder.shape, -1)))
    apart = np.abs(louder[:, :, None] - louder[:, None]) >= BREATH_LAGS.start
    for pattern in (unit(ripple), unit(centred(np.sqrt(power)))):
        yield quantiles((pattern @ pattern.mT * apart).max(axis=-1), 0.15, 0.5, 0.85)  # a later breath sounds the same


def _harmonics(ripple: Array) -> Iterator[Array]:
    """How deep the spectrum's ripple is, and how much of it lasts: throughout, and from one step to the next."""
    for each in (
        np.square(ripple).mean(axis=1),
        np.square(ripple.mean(axis=1)),
        (ripple[:, 1:] * ripple[:, :-1]).mean(axis=1),
    ):
        yield np.add.reduceat(each, RIPPLE_EDGES, axis=-1)
    yield quantiles(np.vecdot(ripple, ripple), 0.1, 0.9)


def _changes(colour: Array) -> Iterator[Array]:
    half = colour.shape[1] // 2
    yield colour.std(axis=1)[:, ::2]
    yield np.abs(colour[:, :half].mean(axis=1) - colour[:, half:].mean(axis=1)).mean(axis=-1)
    yield np.abs(np.diff(colour, axis=1)).mean(axis=-1).mean(axis=-1)


def tone_features(bands: Bands) -> Iterator[Array]:
    """How far steady tones stand out from the spectrum around them."""
    block = round(TONE_BLOCK_HZ * bands.duration_s)
    first, last = (hz // TONE_BLOCK_HZ * block for hz in (EDGES_HZ[0], EDGES_HZ[-1]))
    blocks = power_of(bands.spectrum[:, first:last]).reshape(len(bands.level), -1, block)
    usual = means(blocks)[..., 0] + 1e-20
    total = usual.sum(axis=-1, keepdims=True) * block
    peaks = blocks.max(axis=-1)
    sharpness = np.log10(peaks / (usual + FLOOR * total / RATE_HZ) + 1)
    yield np.maximum.reduceat(sharpness, TONE_EDGES, axis=-1)
    yield np.add.reduceat(sharpness, TONE_EDGES, axis=-1)
    yield np.log10(peaks.max(axis=-1, keepdims=True) / total + FLOOR)


def hum_share(bands: Bands) -> Array:
    """The share of each clip's power that lies in the lines of the mains, above what lies beside them."""
    lines = []
    for mains_hz in MAINS_HZ:
        weights = _mains_weights(mains_hz, bands.duration_s)
        bins = np.flatnonzero(weights)
        lines.append(np.vecdot(power_of(np.take(bands.spectrum, bins, axis=-1)), weights[bins]))
    total = np.square(bands.level) * (bands.duration_s * RATE_HZ / 2) + 1e-20
    return np.asarray(np.clip(np.maximum(*lines) / total, 0, 1))


@lru_cache(maxsize=32)
def _mains_weights(mains_hz: int, duration_s: float) -> Array:
    """1 on each harmonic, and negative beside it, so that a flat spectrum adds up to nothing."""
    weights = np.zeros(round(duration_s * RATE_HZ / 2), np.float32)
    for hz in range(mains_hz, mains_hz * MAINS_HARMONICS + 1, mains_hz):
        centre, reach = round(hz * duration_s), round(hz * MAINS_DRIFT * duration_s) + 1
        weights[centre - 4 * reach : centre + 4 * reach + 1] = -(2 * reach + 1) / (6 * reach)
        weights[centre - reach : centre + reach + 1] = 1
    return weights
