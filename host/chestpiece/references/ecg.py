"""R peaks from an ECG, a segment at a time."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from chestpiece.analysis.agreement.series import BeatSeries
from chestpiece.errors import ChestpieceError
from chestpiece.samples import Floats, Samples

LOWEST_RATE_HZ = 64  # the detector's band reaches 30 Hz
TIMING_RATE_HZ = 500
"""A slower ECG is interpolated, since steps of 10 ms would add to the variability."""
SEGMENT_S = 30
"""The detector learns its thresholds anew in each, so one artefact cannot deafen it for the rest of the night."""
MARGIN_S = 6
SHORTEST_S = 4
FLAT_S = 2
QRS_BAND_HZ = (5, 30)
REFRACTORY_S = 0.2
QRS_REACH_S = 0.1
LEAST_PROMINENCE = 4.5  # over the median level of the two seconds around it; peaks in noise reach about 3
LEAST_HEIGHT = 0.25  # against the taller complexes of the segment; in this band a T wave is lower
LEAST_LIKENESS = 0.7  # the correlation of a QRS complex with the segment's typical one
NEIGHBOURS = 7
PLAINLY_TALLER = 1.25


def find_r_peaks(blocks: Iterable[Floats | Samples], rate_hz: float) -> tuple[BeatSeries, bool]:
    """Also whether the ECG is upside down. Where it is missing (NaN), flat or only noise, there are no beats."""
    if rate_hz < LOWEST_RATE_HZ:
        raise ChestpieceError(f"its ECG has {rate_hz:g} samples a second, and finding beats needs {LOWEST_RATE_HZ}.")
    found, signs = [np.empty((2, 0))], [0]
    for first, samples, (start, stop) in _segments(blocks, round(SEGMENT_S * rate_hz), round(MARGIN_S * rate_hz)):
        for run in _live_runs(samples, rate_hz):
            signs.append(_polarity(samples[run], rate_hz, signs[-1]))
            times_s, follows = _detect(signs[-1] * samples[run], rate_hz)
            times_s += (first + run.start) / rate_hz
            # Half a sample keeps a peak on the border from falling to both segments, or to neither.
            own = (times_s * rate_hz >= start - 0.5) & (times_s * rate_hz < stop - 0.5)
            found.append(np.array([times_s[own], follows[own]]))
    times_s, follows = np.hstack(found)
    return BeatSeries.from_times(times_s, follows), sum(signs) < 0


def _segments(
    blocks: Iterable[Floats | Samples], length: int, margin: int
) -> Iterator[tuple[int, Floats, tuple[int, int]]]:
    """The index of the first sample, the samples with their margins, and the span that is the segment's own."""
    held, first, start = np.empty(0), 0, 0
    for block in blocks:
        held = np.concatenate([held, block])
        while first + len(held) >= start + length + margin:
            yield first, held[: start + length + margin - first], (start, start + length)
            start += length
            held, first = held[start - margin - first :], start - margin
    yield first, held, (start, first + len(held))


def _live_runs(samples: Floats, rate_hz: float) -> list[slice]:
    still, _ = ndimage.label(np.diff(samples, prepend=np.nan) == 0)
    flat = (still > 0) & (np.bincount(still)[still] > FLAT_S * rate_hz)
    runs = ndimage.find_objects(ndimage.label(np.isfinite(samples) & ~flat)[0]) if len(samples) else []
    return [run for (run,) in runs if run.stop - run.start >= SHORTEST_S * rate_hz]


def _polarity(ecg: Floats, rate_hz: float, before: int) -> int:
    """-1 if the complexes point down, as with swapped leads. Those that go both ways keep the sign `before`."""
    band, window = _qrs_band(ecg, rate_hz), round(FLAT_S * rate_hz)
    windows = band[: len(band) // window * window].reshape(-1, window)
    up, down = np.median(windows.max(axis=1)), -np.median(windows.min(axis=1))
    return before if before and max(up, down) < PLAINLY_TALLER * min(up, down) else 1 if up >= down else -1


def _qrs_band(ecg: Floats, rate_hz: float) -> Floats:
    return np.asarray(signal.sosfiltfilt(signal.butter(4, QRS_BAND_HZ, "bandpass", fs=rate_hz, output="sos"), ecg))


def _detect(ecg: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """The times of the peaks, and whether each follows directly on the one before."""
    from sleepecg.heartbeats import detect_heartbeats

    factor = math.ceil(TIMING_RATE_HZ / rate_hz)
    ecg, rate_hz = signal.resample_poly(ecg - np.median(ecg), factor, 1), rate_hz * factor
    peaks = detect_heartbeats(ecg, rate_hz)
    if len(peaks) < 2:
        return np.empty(0), np.empty(0)
    band = _qrs_band(ecg, rate_hz)
    peaks = _on_complexes(band, peaks, round(REFRACTORY_S * rate_hz))
    clean = _is_clean(band, peaks, rate_hz)
    return peaks[clean] / rate_hz, np.r_[False, clean[:-1]][clean]


def _on_complexes(band: Floats, peaks: NDArray[np.intp], reach: int) -> NDArray[np.intp]:
    """After a ripple that it took for a beat, the detector is deaf to the QRS complex that follows."""
    near = (peaks[:, None] + np.arange(-reach, reach + 1)).clip(0, len(band) - 1)
    tallest = near[np.arange(len(peaks)), band[near].argmax(axis=1)]
    peaks = np.sort(np.where(abs(band[peaks]) < LEAST_HEIGHT * band[tallest], tallest, peaks))
    return np.asarray(peaks[np.diff(peaks, prepend=-reach) > reach // 2])


def _is_clean(band: Floats, peaks: NDArray[np.intp], rate_hz: float) -> NDArray[np.bool_]:
    """The detector finds peaks in the noise or hum of a loose lead too. Those would count as beats that were missed."""
    reach = round(QRS_REACH_S * rate_hz)
    shapes = band.take(peaks[:, None] + np.arange(-reach, reach + 1), mode="clip")
    around = band.take(peaks[:, None] + np.arange(-rate_hz, rate_hz, rate_hz / 100).astype(np.intp), mode="clip")
    heights = abs(shapes[:, reach - reach // 3 : reach + reach // 3]).max(axis=1)
    stands_out = heights > LEAST_PROMINENCE * np.median(abs(around), axis=1)
    if not stands_out.any():
        return np.asarray(stands_out)
    stands_out &= heights > LEAST_HEIGHT * np.percentile(heights[stands_out], 75)
    typical = np.median(shapes[stands_out], axis=0)
    alike = shapes @ typical > LEAST_LIKENESS * np.linalg.norm(shapes, axis=1) * np.linalg.norm(typical)
    # The better of each pair counts, so that bigeminy, where every other complex is strange, is kept.
    return np.asarray(stands_out & ndimage.median_filter(ndimage.maximum_filter1d(stands_out & alike, 2), NEIGHBOURS))
