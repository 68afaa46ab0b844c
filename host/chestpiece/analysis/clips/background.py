"""Features of what is heard between the heart sounds: breath, snores, voices, machines and hum."""

from collections.abc import Iterator

import numpy as np

from chestpiece.analysis.clips.bands import FLOOR, Array, Bands, at, centred, power_of, quantiles, unit
from chestpiece.samples import RATE_HZ

STEP_FRAMES = 5  # a tenth of a second
BREATH_LAGS = slice(18, 66)  # in those steps: 9 to 33 breaths a minute
SWING_EDGES = (1, 3, 6, 9, 14, 22, 38)  # bins of 0.078 Hz
SWING_SIZE = 128
TEXTURE_SAMPLES = 200  # 10 Hz a bin, which parts the harmonics of a snore or a voice
TEXTURE_BINS = slice(10, 90)
MAINS_HZ = (50, 60)
MAINS_HARMONICS = 6
MAINS_DRIFT = 0.005  # grids keep within a few tenths of a percent
TONE_BLOCK_HZ = 20

_WINDOW = np.hanning(TEXTURE_SAMPLES + 2)[1:-1].astype(np.float32)


def between_sounds(bands: Bands) -> Array:
    """Power (clips, bands, steps), with whatever is as short as a heart sound taken out."""
    power = bands.power
    steps = power.reshape(*power.shape[:2], -1, STEP_FRAMES) @ np.ones(STEP_FRAMES, np.float32)
    padded = np.concatenate([steps[..., 1:2], steps, steps[..., -2:-1]], axis=-1)
    return np.asarray(np.minimum(np.minimum(padded[..., :-2], padded[..., 2:]), steps) / STEP_FRAMES)


def background_features(background: Array) -> Iterator[Array]:
    yield np.log10(quantiles(background, 0.15, 0.9))
    groups = np.add.reduceat(background, [0, 3, 5, 7], axis=1)
    overall = background[:, 3:].sum(axis=1, keepdims=True)
    loudness = np.sqrt(np.concatenate([groups, overall], axis=1))
    ranked = quantiles(loudness, 0.1, 0.3, 0.5, 0.7, 0.9, 1)
    yield np.log10(ranked[..., [0, 1, 2, 3, 5]] / ranked[..., 4:5])
    loudness = np.minimum(loudness / ranked[..., 4:5], 1.3)
    yield from _swings(loudness)
    shapes = unit(centred(np.sqrt(background[:, 2:])))
    yield np.vecdot(shapes, unit(centred(loudness[:, -1:])))  # one source swells in all of its bands at once
    prominence = _prominence(background)
    yield from _repetition(prominence)
    yield from _swings(prominence.mean(axis=1, keepdims=True))
    yield quantiles(prominence.mean(axis=1), 0.1, 0.5, 0.75, 0.9, 1)


def _prominence(background: Array) -> Array:
    """Bels above each upper band's own usual level, so that a steady rumble in some bands hides nothing in others."""
    upper = background[:, 3:]
    return np.asarray(np.log10(1 + upper / quantiles(upper, 0.3)))


def _repetition(prominence: Array) -> Iterator[Array]:
    """How well the clip matches itself a breath later: in all upper bands together, and in the best of them."""
    steps = prominence.shape[-1]
    shape = centred(prominence)
    spectrum = power_of(np.fft.rfft(shape, 2 * SWING_SIZE, norm="ortho"))
    lags = np.minimum(np.arange(BREATH_LAGS.start, BREATH_LAGS.stop), steps - 1)
    products = np.fft.irfft(spectrum.astype(np.complex64), norm="ortho")[..., lags] * (2 * SWING_SIZE) ** 0.5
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
    spectrum = power_of(np.fft.rfft(shape, 2 * SWING_SIZE, norm="ortho"))
    yield np.sqrt(np.add.reduceat(spectrum, 2 * np.array(SWING_EDGES) - 1, axis=-1))
    overlap = np.maximum(1 - np.arange(BREATH_LAGS.stop, dtype=np.float32) / steps, 0.4)
    lagged = np.fft.irfft(spectrum.astype(np.complex64), norm="ortho")[..., : BREATH_LAGS.stop]
    lagged = lagged * (2 * SWING_SIZE) ** 0.5 / overlap
    yield lagged[..., BREATH_LAGS].max(axis=-1)
    yield lagged[..., : BREATH_LAGS.stop // 2].min(axis=-1)
    yield lagged[..., 5 : BREATH_LAGS.start].max(axis=-1)
    change = loudness[..., 2:] - loudness[..., :-2]
    yield change.max(axis=-1)
    yield change.min(axis=-1)
    yield np.abs(change).mean(axis=-1)
    span = min(steps, 40)
    starts = np.linspace(0, steps - span, 4).astype(int)
    parts = np.stack([loudness[..., start : start + span] for start in starts])
    yield parts.max(axis=-1).min(axis=0)
    yield parts.min(axis=-1).max(axis=0)


def texture_features(bands: Bands, background: Array) -> Iterator[Array]:
    """The fine spectrum of the background's louder moments: hiss or tones, the same throughout or changing."""
    count, _, steps = background.shape
    order = np.argsort(-_prominence(background).sum(axis=1), axis=-1, kind="stable")
    louder = np.sort(order[:, : steps // 3], axis=-1)
    frames = bands.emphasized.reshape(count, steps, TEXTURE_SAMPLES)[np.arange(count)[:, None], louder]
    power = power_of(np.fft.rfft(frames * _WINDOW, norm="ortho")[..., TEXTURE_BINS])
    power = power / (np.square(bands.level) + 1e-20)[:, None, None] + FLOOR
    levels = np.log10(power)
    coarse = levels.reshape(count, -1, 8) @ np.full(8, 1 / 8, np.float32)
    ripple = levels - np.repeat(coarse, 8, axis=-1).reshape(levels.shape)
    coarse = coarse.reshape(count, steps // 3, -1)
    thirds = [0, 24, 48]
    yield np.add.reduceat(np.square(ripple).mean(axis=1), thirds, axis=-1) / 24
    yield np.add.reduceat(np.square(ripple.mean(axis=1)), thirds, axis=-1) / 24
    yield np.add.reduceat((ripple[:, 1:] * ripple[:, :-1]).mean(axis=1), thirds, axis=-1) / 24
    yield quantiles(np.vecdot(ripple, ripple), 0.1, 0.9) / 80
    colour = centred(coarse)
    yield colour.std(axis=1)[:, ::2]
    half = colour.shape[1] // 2
    yield np.abs(colour[:, :half].mean(axis=1) - colour[:, half:].mean(axis=1)).mean(axis=-1)
    yield np.abs(np.diff(colour, axis=1)).mean(axis=-1).mean(axis=-1)
    yield quantiles(np.log10(power.max(axis=-1) / power.sum(axis=-1)), 0.1, 0.5, 0.9)
    apart = np.abs(louder[:, :, None] - louder[:, None]) >= BREATH_LAGS.start
    for pattern in (unit(ripple), unit(centred(np.sqrt(power)))):
        yield quantiles((pattern @ pattern.mT * apart).max(axis=-1), 0.15, 0.5, 0.85)  # a later breath sounds the same
    squares = np.square(frames / (bands.level + 1e-10)[:, None, None]) + FLOOR
    yield quantiles(np.log10(np.vecdot(squares, squares) / np.square(squares.sum(axis=-1))), 0.2, 0.5, 0.9)


def tone_features(bands: Bands) -> Iterator[Array]:
    """Steady tones anywhere, and the share of the power in those of the mains."""
    per_hz = bands.duration_s
    block = round(TONE_BLOCK_HZ * per_hz)
    power = power_of(bands.spectrum[:, block : 45 * block])
    blocks = power.reshape(len(power), -1, block)
    means = blocks.mean(axis=-1) + 1e-20
    total = means.sum(axis=-1, keepdims=True) * block
    peaks = blocks.max(axis=-1)
    sharpness = np.log10(peaks / (means + FLOOR * total / RATE_HZ) + 1)
    yield np.maximum.reduceat(sharpness, [0, 5, 15], axis=-1)
    yield np.add.reduceat(sharpness, [0, 5, 15], axis=-1) / np.array([5, 10, 29], np.float32)
    yield np.log10(peaks.max(axis=-1, keepdims=True) / total + FLOOR)
    shares = []
    for mains_hz in MAINS_HZ:
        excess = np.zeros(len(power), np.float32)
        for hz in range(mains_hz, mains_hz * MAINS_HARMONICS + 1, mains_hz):
            centre, reach = round(hz * per_hz) - block, round(hz * MAINS_DRIFT * per_hz) + 1
            around = power[:, centre - 4 * reach : centre + 4 * reach + 1]
            line = around[:, 3 * reach : 5 * reach + 1].sum(axis=-1)
            excess += np.maximum(2 * line - around.sum(axis=-1), 0)
        shares.append(excess / total[:, 0])
    yield np.sqrt(np.maximum(*shares))
