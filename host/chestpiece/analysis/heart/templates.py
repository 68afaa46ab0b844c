"""How far the sound at each moment is like this heart's own S1, and like its own S2.

Band levels say little about which sound is which where the rhythm breaks, as it does at a premature beat. But each
heart's two sounds have waveforms of their own, which the plain beats show and a matched filter finds even in noise.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from chestpiece.analysis.activity import runs
from chestpiece.analysis.heart.bands import FRAME_S, FRAME_SAMPLES
from chestpiece.analysis.heart.timing import FREQUENCIES_HZ, SOUND_SAMPLES, lined_up, sound_spectra
from chestpiece.analysis.heart.variability import running_median
from chestpiece.analysis.network import Frames
from chestpiece.analysis.series import zero_padded
from chestpiece.samples import RATE_HZ, Floats, Samples

DECIMATION = 4  # heart sounds are compared up to 200 Hz
TAPS = SOUND_SAMPLES // DECIMATION
FRAME_STEPS = FRAME_SAMPLES // DECIMATION
BLOCK_FRAMES = 4  # are filtered by one row of a matrix product
PLAIN = 0.6  # the probability of a sound that helps to make the template
FEWEST_SOUNDS, MOST_SOUNDS = 3, 96
NEIGHBOURS = 21  # plain sounds, against which a moment's match is measured
COLUMNS = 4  # for each template

_BINS = np.round(FREQUENCIES_HZ * SOUND_SAMPLES / RATE_HZ).astype(np.intp)
_SMOOTHING = np.exp(-0.5 * ((_BINS[:, None] - _BINS) / 2) ** 2)
_SOUND_WINDOW = np.array([1, 3, 4, 4, 4, 4, 4, 3, 1], np.float32)


def likeness(samples: Samples, probabilities: Frames, wanted: NDArray[np.bool_]) -> Frames:
    """COLUMNS rows for each row of `probabilities`, which is a kind of sound, and a column for each wanted frame.

    The templates come from all the frames. A sound that is seldom plain gets zeros.
    """
    frames = int(wanted.sum())
    rows = np.zeros((len(probabilities), COLUMNS, frames), np.float32)
    plain = {kind: _plain_frames(each[wanted]) for kind, each in enumerate(probabilities)}
    plain = {kind: at for kind, at in plain.items() if len(at) >= FEWEST_SOUNDS}
    if plain:
        kernels = np.concatenate([_kernels(samples, _plain_frames(probabilities[kind])) for kind in plain])
        chosen = samples[: len(wanted) * FRAME_SAMPLES].reshape(-1, FRAME_SAMPLES)[wanted]
        filtered = _filtered(_lowered(chosen.ravel(), frames), kernels)
        for (kind, at), matched, whitened in zip(plain.items(), filtered[::2], filtered[1::2], strict=True):
            peaks, powers = matched.max(axis=1), np.einsum("fsb,fsb->fb", whitened, whitened)
            rows[kind] = _compared(peaks.T.ravel()[:frames], powers.T.ravel()[:frames], at)
    return rows.reshape(-1, frames)


def _plain_frames(probabilities: Frames) -> NDArray[np.intp]:
    return np.asarray((runs(probabilities > PLAIN).sum(axis=1) - 1) // 2)


def _kernels(samples: Samples, frames: NDArray[np.intp]) -> Floats:
    """The matched filter, and the one that whitens. A frequency counts as far as it recurs from beat to beat."""
    chosen = frames[:: -(-len(frames) // MOST_SOUNDS)]
    spectra, _ = lined_up(sound_spectra(samples, (chosen + 0.5) * FRAME_S))
    template = spectra.mean(axis=0)
    recurring, varying = _SMOOTHING @ np.abs(template) ** 2, _SMOOTHING @ spectra.var(axis=0)
    varying += 0.03 * recurring + 1e-3 * recurring.max() + 1e-12  # beats that are all alike still meet noise
    weights = recurring / (recurring + varying) / varying
    both = np.zeros((2, TAPS // 2 + 1), complex)
    both[0, _BINS] = weights * template / np.sqrt(weights @ np.abs(template) ** 2 + 1e-12)
    both[1, _BINS] = np.sqrt(weights) * (-1) ** _BINS
    return np.fft.irfft(both)


def _compared(matched: Frames, power: Frames, plain: NDArray[np.intp]) -> Frames:
    """The correlation, its usual height at the plain sounds, and the match and the level against their usual."""
    level = np.sqrt(np.convolve(power, _SOUND_WINDOW / 4)[len(_SOUND_WINDOW) // 2 :][: len(power)]) + 1e-15
    correlation = np.clip(matched / level * np.float32(np.sqrt(TAPS / 2)), 0, 1)
    sharpened = -np.log(1.03 - correlation)
    around = (plain[:, None] + np.arange(-2, 3)).clip(0, len(power) - 1)
    nearest = np.diff((plain[:-1] + plain[1:]) // 2, prepend=0, append=len(power))

    def usual(track: Frames) -> Frames:
        return np.repeat(running_median(track[around].max(axis=1), NEIGHBOURS).astype(np.float32), nearest)

    size = matched.clip(0)
    ratios = np.stack([size / (usual(size) + 1e-15), level / usual(level)])
    return np.vstack([sharpened, usual(sharpened) - 1, np.log(ratios.clip(max=10) + 0.1)])


def _lowered(samples: Samples, frames: int) -> Samples:
    """At the lower rate, to a whole number of blocks, with half a kernel of silence at each end."""
    lowpass, step = _lowpass(), BLOCK_FRAMES * FRAME_SAMPLES
    blocks, before = -(-frames // BLOCK_FRAMES) + SOUND_SAMPLES // step + 1, (len(lowpass) - step + SOUND_SAMPLES) // 2
    padded = np.zeros(blocks * step + len(lowpass), np.float32)
    np.subtract(samples, samples.mean(), out=padded[before : before + len(samples)])
    return np.ravel(np.ascontiguousarray(sliding_window_view(padded, len(lowpass))[::step]) @ lowpass)


@cache
def _lowpass() -> Samples:
    step, reach = BLOCK_FRAMES * FRAME_SAMPLES, 4 * DECIMATION
    apart = np.arange(-reach, step + reach)[:, None] - np.arange(0, step, DECIMATION)
    window = np.cos(np.pi / 2 * np.clip(apart / reach, -1, 1))
    return np.asarray(np.sinc(apart / DECIMATION) * window * (np.abs(apart) < reach) / DECIMATION, np.float32)


def _filtered(lowered: Samples, kernels: Floats) -> Frames:
    """(kernels, BLOCK_FRAMES, FRAME_STEPS, blocks)."""
    step = BLOCK_FRAMES * FRAME_STEPS
    padded = zero_padded(kernels.astype(np.float32), step, step)
    shifted = sliding_window_view(padded, TAPS + step, axis=1)[:, :0:-1].reshape(-1, TAPS + step)
    blocks = np.ascontiguousarray(sliding_window_view(lowered, TAPS + step)[::step])
    return np.asarray((shifted @ blocks.T).reshape(len(kernels), BLOCK_FRAMES, FRAME_STEPS, -1))
