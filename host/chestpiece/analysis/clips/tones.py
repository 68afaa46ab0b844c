"""Find steady tones, such as mains hum or the whine of a fan, and subtract them.

Each clip is treated by itself, so the result is the same live and offline. A notch filter would ring after every
heart sound, and at both ends of the clip. Instead each tone's amplitude and phase are followed through the quiet
moments, and only that tone is subtracted.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from chestpiece.analysis.clips.bands import means
from chestpiece.analysis.fourier import power_of
from chestpiece.analysis.prediction import Reason
from chestpiece.analysis.series import Array, median, zero_padded
from chestpiece.samples import CLIP_S, CLIP_SAMPLES, RATE_HZ, SHORTEST_CLIP_SAMPLES, Samples

BLOCK_BINS = 5  # half a hertz
FIRST_BLOCK, LAST_BLOCK = 50, 1980  # 25 to 990 Hz
OWN_BLOCKS = 3  # a motor's tone wavers, so this many blocks on either side are its own
SIDE_BLOCKS = 8  # beyond those: an evenly beating heart has lines too, but always another within 4 Hz
LEAST_PROMINENCE = 6  # in power, over the highest bin on one side
LEAST_BULGE = 3  # over the geometric mean of both sides, or each line on a heart's steep skirt would pass
COMB_BLOCKS = 16  # a fast heart's S2 lies midway and cancels every other line, which leaves them up to 8.5 Hz apart
COMB_SHARPNESS = 10  # in power: a side whose highest block lies this far over its median holds a line too
FAINTEST_SHARE = 1e-5  # of the clip's power
MOST_TONES = 24

STEP_SAMPLES = 200  # amplitude and phase are measured ten times a second,
SMOOTHING_STEPS = 2.5  # and smoothed over about half a second
ROUNDS = 3
WANDERING_GAIN = 1.5  # in the power that is left unexplained
LEAST_TONE_TO_NOISE = 1.5  # in power, within about 7 Hz
LEAST_STEADINESS = 0.5  # a tone's amplitude in its weaker moments, against its median

NOTICEABLE_SHARE = 0.15  # of the clip's power: weaker tones are subtracted without being named
MAINS_HZ = (50, 60)
MAINS_DRIFT = 0.005  # grids keep within a few tenths of a percent
MOST_LISTED = 5

_RISE = (np.arange(STEP_SAMPLES, dtype=np.float32)[:, None] + 0.5) / STEP_SAMPLES


@dataclass(frozen=True, slots=True)
class Tones:
    """The steady tones of one clip."""

    share: float
    """Of the clip's power."""
    loudest_hz: float

    @property
    def reason(self) -> Reason:
        harmonics = (self.loudest_hz / hz for hz in MAINS_HZ)
        is_mains = any(abs(number - round(number)) < MAINS_DRIFT * number for number in harmonics)
        return Reason.MAINS_HUM if is_mains else Reason.STEADY_TONE


def remove_tones(clips: Samples) -> tuple[Samples, list[Tones | None]]:
    """The clips without their tones, and the tones of each if they were noticeable. What is missing stays NaN."""
    found: list[Tones | None] = [None] * len(clips)
    if clips.shape[1] < SHORTEST_CLIP_SAMPLES:
        return clips, found
    cleaned = clips
    with np.errstate(over="ignore", invalid="ignore"):  # samples that are absurdly large show no lines
        power = _spectra(clips)
        totals = power[:, FIRST_BLOCK * BLOCK_BINS :].sum(axis=-1)
        lines = _lines(power, totals)
    for i in np.flatnonzero(lines.any(axis=-1)):
        hz, strengths = _measure(power[i], np.flatnonzero(lines[i]) + FIRST_BLOCK)
        sound, steady = _follow(clips[i], hz)
        if sound is None:
            continue
        cleaned = clips.copy() if cleaned is clips else cleaned
        cleaned[i] -= sound
        if (share := float(strengths[steady].sum() / totals[i])) >= NOTICEABLE_SHARE:
            found[i] = Tones(min(share, 1), float(hz[steady][0]))
    return cleaned, found


def summarize_tones(tones: Sequence[Tones]) -> list[dict[str, Any]]:
    """The tones that were loudest in the most clips, to the nearest hertz."""
    counts = Counter((round(each.loudest_hz), each.reason) for each in tones)
    return [
        {"kind": reason.value, "frequency_hz": hz, "clips": count}
        for (hz, reason), count in counts.most_common(MOST_LISTED)
    ]


def _spectra(clips: Samples) -> Array:
    """Power in bins of 1 / CLIP_S, however long the clips are."""
    offsets = means(clips)
    centred = clips - offsets
    for i in np.flatnonzero(~np.isfinite(offsets)):
        present = np.isfinite(clips[i])
        centred[i] = np.where(present, clips[i] - (clips[i, present].mean() if present.any() else 0), 0)
    centred *= _window(clips.shape[1])
    return power_of(np.fft.rfft(centred, CLIP_SAMPLES, norm="ortho")[:, :-1])


@lru_cache(maxsize=4)
def _window(length: int) -> Samples:
    return np.hanning(length).astype(np.float32)


def _lines(power: Array, totals: Array) -> Array:
    """Which of the blocks from FIRST_BLOCK to LAST_BLOCK hold a line that stands alone."""
    peaks = power[:, ::BLOCK_BINS].copy()
    for offset in range(1, BLOCK_BINS):
        np.maximum(peaks, power[:, offset::BLOCK_BINS], out=peaks)

    def shifted(values: Array, blocks: int) -> Array:
        return values[:, FIRST_BLOCK + blocks : LAST_BLOCK + blocks]

    ahead = peaks
    for span in 2 ** np.arange(SIDE_BLOCKS.bit_length() - 1):
        ahead = np.maximum(ahead[:, :-span], ahead[:, span:])
    below, own, above = shifted(ahead, -OWN_BLOCKS - SIDE_BLOCKS), shifted(peaks, 0), shifted(ahead, OWN_BLOCKS + 1)
    lines = own > np.maximum(LEAST_PROMINENCE * np.minimum(below, above), FAINTEST_SHARE * totals[:, None])
    lines &= own > LEAST_BULGE * np.sqrt(below * above)
    for blocks in range(1, OWN_BLOCKS + 1):
        lines &= (own > shifted(peaks, -blocks)) & (own >= shifted(peaks, blocks))
    clips, blocks = lines.nonzero()
    lines[clips, blocks] = ~_in_comb(peaks, clips, FIRST_BLOCK + blocks)
    return np.asarray(lines)


def _in_comb(peaks: Array, clips: Array, blocks: Array) -> Array:
    """Whether each line has others on both sides that are nearly as strong, as the harmonics of a heart's rate have."""
    apart = np.outer(OWN_BLOCKS + 1 + np.arange(COMB_BLOCKS), [-1, 1])
    sides = peaks[clips, blocks + apart[..., None]]
    below, above = highest = sides.max(axis=0)
    are_lines = (highest > COMB_SHARPNESS * median(sides)).all(axis=0)
    return np.asarray(are_lines & (peaks[clips, blocks] <= LEAST_PROMINENCE * np.sqrt(below * above)))


def _measure(power: Array, blocks: Array) -> tuple[Array, Array]:
    """The frequency and power of the strongest lines, strongest first."""
    bins = BLOCK_BINS * blocks[:, None] + np.arange(-OWN_BLOCKS * BLOCK_BINS, (OWN_BLOCKS + 1) * BLOCK_BINS)
    around = power[bins].astype(float)
    strengths = around.sum(axis=1)
    weights = around - median(around.T)[:, None]
    weights = np.square(weights.clip(0) / strengths[:, None])
    order = np.argsort(-strengths)[:MOST_TONES]
    return (np.vecdot(weights, bins) / weights.sum(axis=1) / CLIP_S)[order], strengths[order]


def _follow(clip: Samples, hz: Array) -> tuple[Samples | None, Array]:
    """The sound of those among the lines at `hz` that last throughout the clip, and which they are."""
    steps = -(-len(clip) // STEP_SAMPLES)
    rows = np.full((steps, STEP_SAMPLES), np.nan, np.float32)
    rows.ravel()[: len(clip)] = clip
    offsets = means(rows)[:, 0]
    whole = np.isfinite(offsets)
    known = zero_padded(whole[1:] & whole[:-1], 1, 1)
    if known.sum() < SHORTEST_CLIP_SAMPLES // STEP_SAMPLES - 1:
        return None, np.zeros(len(hz), bool)
    rows -= means(offsets[whole])
    rows[~whole] = 0

    waves = _phasors(np.arange(STEP_SAMPLES)[:, None] * (-hz / RATE_HZ))
    starts = _phasors(np.arange(steps)[:, None] * (-hz / RATE_HZ * STEP_SAMPLES))
    rising, falling = (waves * _RISE).view(np.float32), (waves * (1 - _RISE)).view(np.float32)
    # Under triangular windows, which peak on the borders between the steps.
    heard = np.zeros((steps + 1, len(hz)), np.complex64)
    heard[1:] = (rows @ rising).view(np.complex64) * starts
    heard[:-1] += (rows @ falling).view(np.complex64) * starts
    amplitudes, steady = _amplitudes(heard * np.float32(2 / STEP_SAMPLES), known)
    if not steady.any():
        return None, steady
    amplitudes *= steady
    ends, beginnings = ((part * starts.conj()).view(np.float32) for part in (amplitudes[1:], amplitudes[:-1]))
    return (ends @ rising.T + beginnings @ falling.T).ravel()[: len(clip)], steady


def _phasors(cycles: Array) -> Array:
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    return np.asarray(np.cos(angles) + 1j * np.sin(angles))


def _amplitudes(heard: Array, known: Array) -> tuple[Array, Array]:
    """Each tone's complex amplitude through time, and whether it is steady.

    A motor's speed wanders. So each tone is also tried with its pitch followed, which is kept if it fits far better.
    """
    kernel, count = _kernel(len(heard)), heard.shape[1]
    before = np.arange(-1, len(heard) - 1)
    turns = heard * heard[before].conj() * (known & known[before])[:, None]
    size = np.abs(turns)
    usual = np.sort(size, axis=0)[len(size) // 2] + np.float32(1e-30)
    turns *= np.square(usual / np.maximum(size, usual)) / usual
    wander = _phasors(np.angle((kernel @ turns.view(np.float32)).view(np.complex64)).cumsum(axis=0) / (2 * np.pi))
    amplitudes, strays = _smoothed(np.hstack([heard, heard * wander.conj()]), known)
    wanders = WANDERING_GAIN * strays[count:] < strays[:count]
    amplitudes = np.where(wanders, amplitudes[:, count:] * wander, amplitudes[:, :count])
    powers = np.sort(power_of(amplitudes[known]), axis=0)
    weaker, typical = powers[len(powers) // 6], powers[len(powers) // 2]
    stands_out = typical > LEAST_TONE_TO_NOISE * np.minimum(strays[:count], strays[count:])
    return amplitudes, (weaker > LEAST_STEADINESS**2 * typical) & stands_out


def _smoothed(heard: Array, known: Array) -> tuple[Array, Array]:
    """Each column smoothed, with little weight on moments that stray from it; and the power that usually strays."""
    kernel, count = _kernel(len(heard)), int(known.sum())
    left, strays = heard.copy(), power_of(heard)
    for _ in range(ROUNDS):
        usual = np.sort(strays[known], axis=0)[count // 2] + np.float32(1e-30)
        weights = known[:, None] * np.square(usual / np.maximum(strays, usual))
        left -= (kernel @ (weights * left).view(np.float32)).view(np.complex64) * (1 / (kernel @ weights))
        strays = power_of(left)
    return heard - left, np.sort(strays[known], axis=0)[count // 2]


@lru_cache(maxsize=4)
def _kernel(count: int) -> Array:
    """A bell with long tails, which bridge a snore or a gap."""
    apart = np.square(np.subtract.outer(np.arange(count), np.arange(count)) / SMOOTHING_STEPS)
    return np.asarray(np.exp(-apart / 2) + 0.01 / (1 + apart), np.float32)
