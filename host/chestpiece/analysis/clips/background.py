"""Features of what is heard between the heart sounds, and of whether it comes and goes like breath."""

from collections.abc import Iterator

import numpy as np

from chestpiece.analysis.clips.bands import BANDS, Bands, at, centred, quantiles, unit
from chestpiece.analysis.fourier import lag_sums, power_of, spectrum_of
from chestpiece.analysis.series import Array, pooling

STEP_FRAMES = 5  # a tenth of a second
BREATH_LAGS = slice(18, 66)  # in those steps: 9 to 33 breaths a minute
SWING_SIZE = 180  # a clip's steps, padded so that those lags do not wrap around
SWING_EDGES = (1, 4, 8, 12, 19, 30, 53)  # in bins of 1/18 Hz
UPPER_BANDS = slice(3, None)  # from 90 Hz, above most of the heart's own sound
BAND_GROUPS = (0, 3, 5, 7)  # from 20, 90, 180 and 350 Hz
PART_STEPS = 40  # nearly every part this long holds both a breath and a rest


def step_powers(bands: Bands) -> Array:
    """(clips, bands, steps)."""
    power = bands.power
    return power.reshape(*power.shape[:2], -1, STEP_FRAMES) @ np.full(STEP_FRAMES, 1 / STEP_FRAMES, np.float32)


def between_sounds(steps: Array) -> Array:
    """The powers of the steps, with whatever is as short as a heart sound taken out."""
    padded = np.concatenate([steps[..., 1:2], steps, steps[..., -2:-1]], axis=-1)
    return np.asarray(np.minimum(np.minimum(padded[..., :-2], padded[..., 2:]), steps))


def background_features(background: Array, prominence: Array) -> Iterator[Array]:
    yield np.log10(quantiles(background, 0.15, 0.9))
    groups = pooling(BAND_GROUPS, BANDS) @ background
    overall = background[:, UPPER_BANDS].sum(axis=1, keepdims=True)
    loudness = np.sqrt(np.concatenate([groups, overall], axis=1))
    ranked = quantiles(loudness, 0.1, 0.3, 0.5, 0.7, 0.9, 1)
    yield np.log10(ranked[..., [0, 1, 2, 3, 5]] / ranked[..., 4:5])
    loudness = np.minimum(loudness / ranked[..., 4:5], 1.3)
    yield from _swings(loudness)
    shapes = unit(centred(np.sqrt(background[:, 2:])))
    yield np.vecdot(shapes, unit(centred(loudness[:, -1:])))  # one source swells in all of its bands at once
    yield from _repetition(prominence)
    mean_prominence = prominence.mean(axis=1, keepdims=True)
    yield from _swings(mean_prominence)
    yield quantiles(mean_prominence, 0.1, 0.5, 0.75, 0.9, 1)


def prominence_of(background: Array) -> Array:
    """Bels above each upper band's own usual level, so that a steady rumble in some bands hides nothing in others."""
    upper = background[:, UPPER_BANDS]
    return np.asarray(np.log10(1 + upper / quantiles(upper, 0.3)))


def _repetition(prominence: Array) -> Iterator[Array]:
    """How well the clip matches itself a breath later: in all upper bands together, and in the best of them."""
    steps = prominence.shape[-1]
    shape = centred(prominence)
    spectrum = power_of(spectrum_of(shape, SWING_SIZE))
    lags = np.minimum(np.arange(BREATH_LAGS.start, BREATH_LAGS.stop), steps - 1)
    products = lag_sums(spectrum, SWING_SIZE)[..., lags]
    energy = np.cumsum(np.square(shape), axis=-1)
    early, late = energy[..., steps - 1 - lags], energy[..., -1:] - energy[..., lags - 1]
    scale = np.sqrt(early * late) + 0.1 * energy[..., -1:] + 1e-3
    together = products.sum(axis=1) / scale.sum(axis=1)
    best = together.argmax(axis=-1)
    yield together.max(axis=-1)
    yield together.min(axis=-1)
    yield np.log(best + BREATH_LAGS.start, dtype=np.float32)
    yield at(products / scale, best)
    yield quantiles((products / scale).max(axis=-1), 0, 0.5, 1)


def _swings(loudness: Array) -> Iterator[Array]:
    """Breath comes and goes every few seconds, smoothly, and is as loud at the end of a clip as at its start."""
    steps = loudness.shape[-1]
    shape = unit(centred(loudness))
    spectrum = power_of(spectrum_of(shape, SWING_SIZE))
    yield np.sqrt(np.add.reduceat(spectrum, SWING_EDGES, axis=-1))
    overlap = np.maximum(1 - np.arange(BREATH_LAGS.stop, dtype=np.float32) / steps, 0.4)
    lagged = lag_sums(spectrum, SWING_SIZE)[..., : BREATH_LAGS.stop] / overlap
    yield lagged[..., BREATH_LAGS].max(axis=-1)
    yield lagged[..., : BREATH_LAGS.stop // 2].min(axis=-1)
    yield lagged[..., 5 : BREATH_LAGS.start].max(axis=-1)
    change = loudness[..., 2:] - loudness[..., :-2]
    yield change.max(axis=-1)
    yield change.min(axis=-1)
    yield np.abs(change).mean(axis=-1)
    span = min(steps, PART_STEPS)
    starts = np.linspace(0, steps - span, 4).astype(int)
    parts = np.moveaxis(loudness, -1, 0)[np.arange(span)[:, None] + starts]
    yield parts.max(axis=0).min(axis=0)
    yield parts.min(axis=0).max(axis=0)
