"""Features that ask whether a clip beats like a heart: periodically, or at least with a sound that recurs."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from chestpiece.analysis.clips.bands import FRAME_HZ, HEART_BANDS, Bands, at, centred, quantiles, unit
from chestpiece.analysis.fourier import lag_sums, power_of, spectrum_of
from chestpiece.analysis.series import Array, zero_padded

SHORTEST_BEAT_FRAMES = 14  # 214 a minute
LONGEST_BEAT_FRAMES = 100  # 30 a minute
LONGEST_LAG_FRAMES = 140
LOUD_QUANTILE = 0.97  # loudness is capped there, so that one knock counts for little
SLOWEST_SWING_HZ = 1.2  # slower changes of loudness are mostly breath and movement
MODULATION_EDGES_HZ = (0, 0.7, 1.5, 3, 5, 8, 12, 18)
WINDOW_FRAMES = 160  # long enough for two beats, short enough for a changing rate to hold still
WINDOWS = 5
AGREEMENT_PARTS = 10
LOUD_SOUNDS = 8
BEFORE_FRAMES, AFTER_FRAMES = 20, 22  # a sound's surroundings reach the other sound of its beat
WAVE_BAND_HZ = (25, 225)
WAVE_SAMPLES = 32  # 160 ms at the 200 Hz rate of that band: the length of an S1
WAVE_SLACK_SAMPLES = 6


def rhythm_features(bands: Bands, quiet: Array) -> Iterator[Array]:
    """`quiet` weighs each frame of each band, so that the rhythm is that of what lies between any snores."""
    power = bands.power * quiet
    loud_power = quantiles(power, LOUD_QUANTILE)
    loudness = np.sqrt(np.minimum(power / loud_power, 1))
    heard = quiet.sum(axis=-1, keepdims=True)
    usual = np.vecdot(loudness, quiet)[..., None] / heard
    loudness = usual + (loudness - usual) * quiet
    yield heard / quiet.shape[-1]
    yield np.log10(loud_power)
    frames = loudness.shape[-1]
    size = 64 * -(-(frames + LONGEST_LAG_FRAMES) // 64)  # padded, so that lags do not wrap around
    swing_hz = np.fft.rfftfreq(size, 1 / FRAME_HZ).astype(np.float32)
    shapes = centred(loudness)
    swings = spectrum_of(shapes, size)
    quick = swings * (swing_hz / np.hypot(swing_hz, SLOWEST_SWING_HZ))
    each = _autocorrelation(quick, size, frames)
    clarity = each[..., _beat_lags(frames)].max(axis=-1)
    yield clarity

    weights = np.maximum(clarity[:, :HEART_BANDS], 0.02) ** 2
    weights = (weights / weights.sum(axis=-1, keepdims=True))[:, None]
    pulse_swings = (weights.astype(np.complex64) @ quick[:, :HEART_BANDS])[:, 0]
    pulse = np.fft.irfft(pulse_swings, size, norm="ortho")[:, :frames]
    yield from _periodicity(_autocorrelation(pulse_swings, size, frames), each, pulse)
    yield from _local_periodicity(pulse)
    yield quantiles(unit(pulse), 0.02, 0.25, 0.5, 0.75, 0.9, 0.98) * frames**0.5

    modulation = np.add.reduceat(power_of(swings[:, 1::2]), np.searchsorted(swing_hz, MODULATION_EDGES_HZ), axis=-1)
    yield np.sqrt(modulation / (modulation.sum(axis=-1, keepdims=True) + 1e-12))
    shapes = unit(shapes)
    yield np.vecdot(shapes, unit(pulse)[:, None])
    yield np.vecdot(shapes[:, 2:], shapes[:, :-2])

    sounds = _loud_sounds(pulse)
    yield from _recurrence(loudness, sounds)
    yield from _typical_sound(pulse, sounds)
    yield from _sound_levels(bands.power, sounds)
    yield from _wave_recurrence(bands, sounds)


def _beat_lags(frames: int) -> slice:
    return slice(SHORTEST_BEAT_FRAMES, min(LONGEST_BEAT_FRAMES, 2 * frames // 3))


def _autocorrelation(spectrum: Array, size: int, frames: int) -> Array:
    sums = lag_sums(power_of(spectrum), size)[..., : min(frames, size - frames)]
    overlap = np.maximum(1 - np.arange(sums.shape[-1], dtype=np.float32) / frames, 0.6)
    return np.asarray(sums / (sums[..., :1] + 1e-12) / overlap)


def _periodicity(whole: Array, each: Array, pulse: Array) -> Iterator[Array]:
    frames = pulse.shape[-1]
    lags = _beat_lags(frames)
    period = whole[:, lags].argmax(axis=-1) + lags.start
    yield np.log(period, dtype=np.float32)
    yield at(whole, period)
    yield at(each, period)  # a murmur repeats with the beat in its own bands; breath and noise do not
    yield at(whole, period[:, None] // 2 + np.arange(-1, 2)).max(axis=-1)
    yield at(whole, period[:, None] * 2 + np.arange(-2, 3)).max(axis=-1)
    yield whole[:, [1, 2, 3, 4, 6, 8]]
    yield whole[:, 8:22].max(axis=-1)  # S1 against S2
    yield whole[:, : lags.stop].min(axis=-1)
    yield whole[:, lags.stop - 20 :].max(axis=-1)  # a clock keeps time for longer than a heart
    yield whole[:, lags].std(axis=-1)
    yield each[..., 2]
    yield from _cycles(pulse, period)


def _cycles(pulse: Array, period: Array) -> Iterator[Array]:
    """Lay the clip over itself one beat later: how many of its parts agree, and how many sounds a beat recur."""
    count, frames = pulse.shape
    index = np.arange(frames) + period[:, None]
    later = at(pulse, np.where(index < frames, index, index - 2 * period[:, None]))
    parts = (count, AGREEMENT_PARTS, -1)
    yield quantiles(np.vecdot(unit(pulse.reshape(parts)), unit(later.reshape(parts))), 0, 0.2, 0.5, 0.8)
    common = np.minimum(pulse, later)
    yield np.square(np.maximum(common, 0)).sum(axis=-1) / (np.square(np.maximum(pulse, 0)).sum(axis=-1) + 1e-9)
    peaks = (common[:, 1:-1] > common[:, :-2]) & (common[:, 1:-1] >= common[:, 2:])
    for share in (0.15, 0.4):
        tall = peaks & (common[:, 1:-1] > share * common.max(axis=-1, keepdims=True))
        yield np.log(np.count_nonzero(tall, axis=-1) * period / frames + 0.2, dtype=np.float32)


def _local_periodicity(pulse: Array) -> Iterator[Array]:
    frames = min(WINDOW_FRAMES, pulse.shape[-1])
    starts = np.linspace(0, pulse.shape[-1] - frames, WINDOWS).astype(int)
    windows = centred(np.ascontiguousarray(sliding_window_view(pulse, frames, axis=-1)[:, starts]))
    size = WINDOW_FRAMES + LONGEST_LAG_FRAMES
    local = _autocorrelation(spectrum_of(windows, size), size, frames)[..., _beat_lags(frames)]
    yield np.sort(local.max(axis=-1), axis=-1)
    yield np.log(np.abs(np.diff(local.argmax(axis=-1), axis=-1)) + 1, dtype=np.float32).mean(axis=-1)
    energy = np.vecdot(windows, windows) + 1e-9
    yield np.sqrt(energy.min(axis=-1) / energy.max(axis=-1))


def _loud_sounds(pulse: Array) -> Array:
    """The frame of the loudest sound in each of several equal parts of the clip, (clips, sounds)."""
    count = max(2, round(LOUD_SOUNDS * pulse.shape[-1] / (10 * FRAME_HZ)))
    part = pulse.shape[-1] // count
    return np.asarray(pulse[:, : count * part].reshape(-1, count, part).argmax(axis=-1) + part * np.arange(count))


def _recurrence(loudness: Array, sounds: Array) -> Iterator[Array]:
    """How well each loud sound, with its surroundings, matches elsewhere in the clip. It needs no steady rate."""
    count, _, frames = loudness.shape
    groups = centred(loudness[:, 0:HEART_BANDS:2] + loudness[:, 1:HEART_BANDS:2])
    padded = zero_padded(groups, BEFORE_FRAMES, AFTER_FRAMES - 1)
    paired = padded[..., 1:] + padded[..., :-1]  # so that every other frame is enough, for half the work
    around = sliding_window_view(paired, frames, axis=-1)[:, :, ::2].reshape(count, -1, frames)
    templates = unit(centred(np.ascontiguousarray(around[np.arange(count)[:, None], :, sounds])))
    sums = np.stack([paired, np.square(paired)]).sum(axis=2)
    totals, squares = sliding_window_view(sums, frames, axis=-1)[:, :, ::2].sum(axis=2)
    spread = squares - np.square(totals) / around.shape[1]
    match = templates @ around / np.sqrt(np.maximum(spread, 1e-4))[:, None]
    itself = sounds[..., None] + np.arange(1 - SHORTEST_BEAT_FRAMES, SHORTEST_BEAT_FRAMES)
    np.put_along_axis(match, np.clip(itself, 0, frames - 1), 0, axis=-1)
    yield quantiles(match.max(axis=-1), 0, 0.25, 0.5, 1)
    part = min(LONGEST_BEAT_FRAMES, frames // 2)
    by_part = np.maximum.reduceat(match, np.arange(0, frames - part // 2, part), axis=-1)
    yield quantiles(by_part.mean(axis=-1), 0, 0.5, 1)
    yield quantiles(by_part.max(axis=1), 0, 0.5)
    yield quantiles(by_part.mean(axis=1), 0, 1)


def _typical_sound(pulse: Array, sounds: Array) -> Iterator[Array]:
    """The average loudness around the loud sounds: how wide they are, and whether a second sound goes with them."""
    beats = at(pulse, sounds[..., None] + np.arange(-BEFORE_FRAMES, AFTER_FRAMES)).reshape(*sounds.shape, -1)
    typical = beats.mean(axis=1)
    yield np.vecdot(typical, typical) / (np.vecdot(beats, beats).mean(axis=-1) + 1e-9)
    typical = typical / (np.abs(typical[:, BEFORE_FRAMES, None]) + 1e-3)
    yield np.clip(typical[:, BEFORE_FRAMES + np.array([-5, -3, -2, -1, 1, 2, 3, 5, 7])], -1, 1)
    other = np.stack([typical[:, : BEFORE_FRAMES - 7].max(axis=-1), typical[:, BEFORE_FRAMES + 8 :].max(axis=-1)], -1)
    yield np.clip(np.sort(other, axis=-1), -1, 1)


def _sound_levels(power: Array, sounds: Array) -> Iterator[Array]:
    """The spectrum of the loud sounds, and how much it differs from one to the next."""
    levels = np.log10(at(power, sounds - 1) + at(power, sounds) + at(power, sounds + 1))
    yield levels.mean(axis=-1)
    yield levels.std(axis=-1)


def _wave_recurrence(bands: Bands, sounds: Array) -> Iterator[Array]:
    """Whether the loud sounds have the same waveform, as a valve's closures have and bursts of noise have not."""
    count, frames = len(sounds), bands.power.shape[-1]
    first, last = (hz * frames // FRAME_HZ for hz in WAVE_BAND_HZ)
    blocks = bands.spectrum[:, first:last].reshape(count, 20, -1)
    flattened = blocks * ((np.vecdot(blocks, blocks).real + 1e-12) ** -0.4)[..., None]  # undoes the stethoscope
    wave = np.fft.ifft(flattened.reshape(count, -1), norm="ortho")
    reach = WAVE_SAMPLES // 2 + WAVE_SLACK_SAMPLES
    index = sounds[..., None] * ((last - first) // frames) + np.arange(-reach, reach) + 2
    pieces = at(wave, index).reshape(count, -1, 2 * reach)
    shifted = unit(np.ascontiguousarray(sliding_window_view(pieces, WAVE_SAMPLES, axis=-1)))
    match = np.abs(shifted.reshape(count, -1, WAVE_SAMPLES) @ shifted[:, :, WAVE_SLACK_SAMPLES].conj().mT)
    match = match.reshape(*sounds.shape, -1, sounds.shape[1]).max(axis=2).mT
    match[np.abs(sounds[:, :, None] - sounds[:, None]) < SHORTEST_BEAT_FRAMES // 2] = 0
    yield quantiles(match.max(axis=-1), 0, 0.25, 0.5, 1)
    yield match.mean(axis=-1).mean(axis=-1) * (sounds.shape[1] / (sounds.shape[1] - 1))
