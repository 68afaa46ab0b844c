"""Denoisers: the four of Sh-Hussain et al., and a Wiener filter in step with the beats.

The paper cuts cycles at an ECG's R peaks. Here they are cut just before each S1, and audio in which no beats can be
followed passes unchanged. The paper gives no Kalman variances, so they are estimated from the cycles.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.activity import runs
from chestpiece.analysis.heart.segmenter import SHORTEST_RUN_SAMPLES, segment
from chestpiece.analysis.heart.timing import excerpts
from chestpiece.analysis.heart.wavelet import wavelet
from chestpiece.samples import RATE_HZ, Floats, Samples

CYCLES_AVERAGED = 5
CYCLE_LEAD_S = 0.1  # before the middle of S1
LEAST_DRIFT = 0.02  # Kalman's process variance, against the noise's; at zero it would stop following the heart

# Chosen on the development folds.
SPECTRUM_SAMPLES = 128
USUAL_QUANTILE = 0.4  # over the cycles; below the median, because noise only ever adds
STEADY_QUANTILE = 0.25  # over the moments of a cycle: what even its quiet part holds is steady noise
STEADY_WEIGHT = 1.3
ALLOWANCE = 3.0  # a cycle may differ by this many times the usual power before it is turned down

PIECE_SAMPLES = 60 * RATE_HZ
OVERLAP_SAMPLES = 6 * RATE_HZ


def wiener(samples: Samples) -> Samples:
    """Each cycle is the mean cycle, plus as much of its own difference as cycles usually show at that moment and pitch.

    A murmur is unlike itself from beat to beat, so it averages away; but its power recurs, so this keeps it.
    """
    return _by_cycles(samples, _wiener_estimates)


def average(samples: Samples) -> Samples:
    """Each five cycles are replaced by their mean."""
    return _by_cycles(samples, _means_of_five)


def kalman(samples: Samples) -> Samples:
    """The clean cycle is a state that drifts from beat to beat, and each heard cycle is a noisy measurement of it."""
    return _by_cycles(samples, _kalman_estimates)


DENOISERS: dict[str, Callable[[Samples], Samples]] = {
    "wiener": wiener,
    "average": average,
    "wavelet": wavelet,
    "kalman": kalman,
    "wavelet-kalman": lambda samples: kalman(wavelet(samples)),
}


def denoise_blocks(blocks: Iterable[Samples], method: str) -> Iterator[tuple[Samples, Samples]]:
    """Each minute of a recording, before and after. What is missing stays NaN, and no method reaches across it."""
    held, done = np.empty(0, np.float32), 0
    for block in blocks:
        held = np.concatenate([held, block])
        while len(held) >= done + PIECE_SAMPLES + OVERLAP_SAMPLES:
            end = done + PIECE_SAMPLES
            yield held[done:end], _denoise_runs(held[: end + OVERLAP_SAMPLES], method)[done:end]
            held, done = held[end - OVERLAP_SAMPLES :], OVERLAP_SAMPLES
    yield held[done:], _denoise_runs(held, method)[done:]


def _denoise_runs(samples: Samples, method: str) -> Samples:
    out = samples.copy()
    for start, stop in runs(np.isfinite(samples)):
        if stop - start >= SHORTEST_RUN_SAMPLES:
            out[start:stop] = DENOISERS[method](samples[start:stop])
    return out


def _by_cycles(samples: Samples, estimate: Callable[[Samples, NDArray[np.bool_]], Samples]) -> Samples:
    """`estimate` gets a row for each cycle of an unbroken chain, and which samples of the row belong to that cycle."""
    beats, out = segment(samples), samples.copy()
    starts = np.round((beats.s1_s - CYCLE_LEAD_S) * RATE_HZ).astype(np.intp)
    for first, stop in runs(np.isfinite(beats.interval_s) & (np.roll(starts, 1) >= 0)):
        edges = starts[first - 1 : stop]
        edges = np.append(edges, min(edges[-1] + np.diff(edges).min(), len(samples)))
        lengths = np.diff(edges)
        own = np.arange(lengths.max()) < lengths[:, None]
        out[edges[0] : edges[-1]] = estimate(excerpts(samples, edges[:-1] / RATE_HZ, lengths.max()) * own, own)[own]
    return out


def _means_of_five(cycles: Samples, own: NDArray[np.bool_]) -> Samples:
    """Cycles left over at the end join the last five."""
    groups = np.minimum(np.arange(len(cycles)) // CYCLES_AVERAGED, max(0, len(cycles) // CYCLES_AVERAGED - 1))
    firsts = np.flatnonzero(np.diff(groups, prepend=-1))
    counts = np.add.reduceat(own.astype(np.float32), firsts)
    return np.asarray((np.add.reduceat(cycles, firsts) / np.maximum(counts, 1))[groups])


def _kalman_estimates(cycles: Samples, own: NDArray[np.bool_]) -> Samples:
    if len(cycles) < 3:
        return cycles
    # The steps of a noisy random walk have variance drift + 2 * noise, and successive ones covary by -noise.
    steps = np.diff(cycles[:, own.all(axis=0)].astype(float), axis=0)
    noise = max(-np.mean(steps[1:] * steps[:-1]), 1e-30)
    drift = max(np.mean(steps**2) / noise - 2, LEAST_DRIFT)
    state, variance, estimates = np.zeros(own.shape[1]), np.full(own.shape[1], 1e9), []
    for cycle, heard in zip(cycles, own, strict=True):
        variance += drift
        gain = heard * variance / (variance + 1)
        state, variance = state + gain * (cycle - state), variance * (1 - gain)
        estimates.append(state)
    return np.array(estimates, np.float32)


def _wiener_estimates(cycles: Samples, own: NDArray[np.bool_]) -> Samples:
    from scipy import ndimage, signal

    transform = signal.ShortTimeFFT.from_window("hann", RATE_HZ, SPECTRUM_SAMPLES, SPECTRUM_SAMPLES * 3 // 4)
    spectra = transform.stft(cycles)  # (cycles, pitches, moments)
    present = own.take(np.arange(transform.p_min, transform.p_max(own.shape[1])) * transform.hop, axis=1, mode="clip")
    present = present[:, None]

    def smooth_power(values: NDArray[np.complexfloating]) -> Floats:
        return np.asarray(ndimage.uniform_filter(np.abs(values) ** 2, (1, 3, 3)).clip(1e-30))

    weights = present.astype(float)
    for _ in range(2):  # the second mean trusts each cycle least where it strayed most from the first
        mean = (weights * spectra).sum(axis=0) / (weights.sum(axis=0) + 1e-30)
        strays = smooth_power(spectra - mean)
        ranked = np.sort(np.where(present, strays, np.inf), axis=0)
        usual = np.take_along_axis(ranked, (USUAL_QUANTILE * present.sum(axis=0))[None].astype(np.intp), axis=0)[0]
        weights = present / np.maximum(strays, usual)
    steady = STEADY_WEIGHT * np.quantile(usual, STEADY_QUANTILE, axis=1, keepdims=True)
    gains = np.minimum(ALLOWANCE * (usual - steady), strays - steady).clip(0) / strays
    return np.asarray(transform.istft(mean + gains * (spectra - mean), k1=own.shape[1]), np.float32)
