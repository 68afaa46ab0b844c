"""What the segmenter listens to: the power in twelve bands, fifty times a second."""

from functools import cache

import numpy as np

from chestpiece.analysis.network import Frames
from chestpiece.analysis.series import in_blocks, moving_mean, pooling
from chestpiece.samples import RATE_HZ, Samples

FRAME_SAMPLES = 40  # 50 frames a second, as in Springer et al. 2016
FRAME_S = FRAME_SAMPLES / RATE_HZ
WINDOW_SAMPLES = 3 * FRAME_SAMPLES
BAND_EDGES = (1, 2, 3, 4, 5, 7, 9, 12, 15, 20, 26, 34, 45)  # in bins of 16.7 Hz
BAND_COUNT = len(BAND_EDGES) - 1
BLOCK_FRAMES = 10  # the usual level changes slowly, so it is worked out five times a second
LEVEL_REACH_BLOCKS = 15  # three seconds each way hold at least three beats
LOUD_RATIO = 2  # in power, over the geometric mean: a moment this loud has half its weight
CACHED_FRAMES = 2048  # their spectra stay in the processor's cache
DYNAMIC_RANGE = 1e-7  # of power: whatever lies 70 dB under the surrounding sound is silence

_BLOCK_MEAN = np.full(BLOCK_FRAMES, 1 / BLOCK_FRAMES, np.float32)


@cache
def _transform() -> tuple[Frames, Frames, Frames]:
    """The first half of a windowed Fourier basis, even and odd, and the sums that pool its squares into bands.

    The second half mirrors the first, so a frame is folded in two. Then these products beat an FFT.
    """
    at = np.arange(WINDOW_SAMPLES // 2) + 0.5
    bins = np.arange(BAND_EDGES[0], BAND_EDGES[-1])
    window = np.sin(np.pi * at / WINDOW_SAMPLES) ** 2
    angles = 2 * np.pi * np.outer(bins, at) / WINDOW_SAMPLES
    even, odd = window * np.cos(angles), window * np.sin(angles)
    even -= window * even.sum(axis=1, keepdims=True) / window.sum()  # deaf to a constant offset
    pools = pooling(BAND_EDGES[:-1], BAND_EDGES[-1])[:, bins]
    return even.astype(np.float32), odd.astype(np.float32), pools


def band_powers(samples: Samples) -> Frames:
    """A row a frame. Frame i is centred (i + 0.5) * FRAME_S after the first sample."""
    even, odd, pools = _transform()
    count, half = len(samples) // FRAME_SAMPLES, FRAME_SAMPLES // 2
    frames = np.pad(samples, FRAME_SAMPLES, "reflect")[: (count + 2) * FRAME_SAMPLES].reshape(-1, FRAME_SAMPLES)
    powers = np.empty((count, BAND_COUNT), np.float32)
    for at in range(0, count, CACHED_FRAMES):
        columns = np.ascontiguousarray(frames[at : at + CACHED_FRAMES + 2].T)
        folded, squares = np.empty((WINDOW_SAMPLES // 2, columns.shape[1] - 2), np.float32), []
        for fold, basis in (np.add, even), (np.subtract, odd):
            fold(columns[:, :-2], columns[::-1, 2:], out=folded[:FRAME_SAMPLES])
            fold(columns[:half, 1:-1], columns[: half - 1 : -1, 1:-1], out=folded[FRAME_SAMPLES:])
            squares.append(np.square(spectra := basis @ folded, out=spectra))
        powers[at : at + CACHED_FRAMES] = (pools @ (squares[0] + squares[1])).T
    return powers


def contrasts(powers: Frames) -> Frames:
    """Each band's level against its own usual level, which removes the gain and the colour of the microphone.

    Loud moments count for little in the usual level, so the heart between two snores looks like any quiet one.
    Time runs along the first axis and bands along the last.
    """
    count = len(powers)
    blocks = in_blocks(powers, BLOCK_FRAMES)
    floor = DYNAMIC_RANGE * _running_mean(blocks).sum(axis=-1, keepdims=True)
    blocks += np.maximum(floor, np.finfo(np.float32).tiny)
    levels = np.log(blocks)
    weights = 1 / (1 + blocks / (LOUD_RATIO * np.exp(_running_mean(levels))))
    levels -= _running_mean(weights * levels) / _running_mean(weights)
    levels /= 2
    return np.asarray(levels.reshape(-1, *powers.shape[1:])[:count])


def _running_mean(blocks: Frames) -> Frames:
    """One for each block, over the blocks within LEVEL_REACH_BLOCKS of it."""
    means = _BLOCK_MEAN @ blocks.reshape(len(blocks), BLOCK_FRAMES, -1)
    means = moving_mean(means, np.ones_like(means[:, :1]), 2 * LEVEL_REACH_BLOCKS + 1)
    return means.reshape(len(blocks), 1, *blocks.shape[2:])
