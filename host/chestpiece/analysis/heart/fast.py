"""Follow a very fast heart. Its sounds run together in the frames, so it is heard again, slowed down."""

from collections.abc import Callable
from dataclasses import fields, replace

import numpy as np
import soxr
from numpy.typing import NDArray

from chestpiece.analysis.activity import runs
from chestpiece.analysis.fourier import lag_sums, power_of, spectrum_of
from chestpiece.analysis.heart.bands import FRAME_S
from chestpiece.analysis.heart.beats import Marks
from chestpiece.analysis.heart.timing import sound_spectra
from chestpiece.analysis.heart.variability import running_median
from chestpiece.analysis.network import Frames
from chestpiece.samples import RATE_HZ, Floats, Samples

FAST_CYCLE_S = 0.375  # 160 a minute
FASTEST_CYCLE_S = 0.22  # a little past 250 a minute
SLOWINGS = (1.4, 1.7)  # the first serves up to about 220 a minute
BLOCK_S = 4
NEIGHBOURS = 5  # cycles, whose median says whether the heart is fast there
HEART_BANDS = slice(0, 8)  # up to 250 Hz
LEAST_REPETITION = 0.3  # the correlation of the band levels with those one fast cycle later
SURE, LEAST_CONFIDENCE = 0.85, 0.5  # means over time
SURE_OF_SLOWER, SURE_OF_FASTER = 0.6, 0.8  # a rate that is halved has less, and so has one that is made up in noise
MOST_ALTERNATION = 1.25  # how much more a sound may differ from the next than from the one or two after that
SAME_BEAT_S = 0.08


def with_fast_beats(samples: Samples, contrasts: Frames, marks: Marks, mark: Callable[[Samples], Marks]) -> Marks:
    """`marks` were made at the true speed, and may have halved a fast rate or lost it. `mark` hears slowed sound."""
    edges_s = np.linspace(0, len(contrasts) * FRAME_S, max(1, round(len(contrasts) * FRAME_S / BLOCK_S)) + 1)
    suspect = np.histogram(marks.s1_s[_is_fast(marks)], edges_s)[0] >= NEIGHBOURS
    for block in np.flatnonzero(~suspect & (_confidence(marks, edges_s) < SURE)):
        first, stop = (edges_s[block : block + 2] / FRAME_S).astype(int)
        suspect[block] = _repeats_fast(contrasts[first:stop, HEART_BANDS])
    with_margins = np.convolve(suspect, np.ones(3))[1:-1] > 0
    for start_s, end_s in edges_s[runs(with_margins)]:
        for slowing in SLOWINGS:
            slowed = soxr.resample(samples[int(start_s * RATE_HZ) : int(end_s * RATE_HZ)], RATE_HZ, slowing * RATE_HZ)
            marks = _improved(samples, marks, _at_true_speed(mark(slowed), slowing, start_s))
    return marks


def _is_fast(marks: Marks) -> NDArray[np.bool_]:
    """For each beat, by the cycles around the one that it ends."""
    cycles_s = np.where(marks.follows, np.diff(marks.s1_s, prepend=-np.inf), np.inf)
    usual_s = running_median(cycles_s, NEIGHBOURS)
    return np.asarray((usual_s <= FAST_CYCLE_S) & (usual_s >= FASTEST_CYCLE_S))


def _confidence(marks: Marks, edges_s: Floats) -> Floats:
    """The mean over the time between each two edges. A dropout has none."""
    if not len(marks.s1_s):
        return np.zeros(len(edges_s) - 1)
    totals = np.cumsum(marks.confidence * marks.follows * np.diff(marks.s1_s, prepend=0))
    return np.diff(np.interp(edges_s, marks.s1_s, totals)) / np.maximum(np.diff(edges_s), FRAME_S)


def _repeats_fast(levels: Frames) -> bool:
    """Whether the levels fall and come back within one fast cycle, which a slow swell such as a snore does not."""
    lags = np.arange(1, round(FAST_CYCLE_S / FRAME_S) + 1)
    if len(levels) <= 2 * lags[-1]:
        return False
    size = 2 * len(levels)
    sums = lag_sums(power_of(spectrum_of((levels - levels.mean(axis=0)).T, size)).sum(axis=0), size)
    alike = sums[lags] / (sums[0] + 1e-9)
    is_cycle = lags >= round(FASTEST_CYCLE_S / FRAME_S)
    return bool(alike[is_cycle].max() - max(0, alike[~is_cycle].min()) >= LEAST_REPETITION)


def _at_true_speed(slow: Marks, slowing: float, start_s: float) -> Marks:
    s1_s, s1_width_s, s2_s, s2_width_s = np.array([slow.s1_s, slow.s1_width_s, slow.s2_s, slow.s2_width_s]) / slowing
    return replace(slow, s1_s=start_s + s1_s, s1_width_s=s1_width_s, s2_s=start_s + s2_s, s2_width_s=s2_width_s)


def _improved(samples: Samples, marks: Marks, rival: Marks) -> Marks:
    """With each of the rival's runs of fast beats that is the surer of the two.

    Slowed down, the S1 and S2 of an ordinary heart can pass for two beats. So a slower reading does not yield easily.
    """
    for first, stop in runs(_is_fast(rival)):
        first -= int(rival.follows[first])
        if stop - first <= NEIGHBOURS:
            continue
        times_s = rival.s1_s[first:stop]
        span_s = times_s[[0, -1]]
        before, after = np.searchsorted(marks.s1_s, span_s + np.array([-1, 1]) * FASTEST_CYCLE_S)
        (own,), (rivals,) = _confidence(marks, span_s), _confidence(rival, span_s)
        agree = after - before > 0.8 * (stop - first)
        overrules = own < SURE_OF_SLOWER and rivals >= SURE_OF_FASTER and not _alternate(samples, times_s)
        if overrules or (agree and rivals > max(LEAST_CONFIDENCE, own)):
            marks = _spliced((marks, slice(before)), (rival, slice(first, stop)), (marks, slice(after, None)))
    return marks


def _alternate(samples: Samples, times_s: Floats) -> bool:
    """Whether the sounds come in twos or threes, as the sounds of one beat do."""
    spectra = np.sqrt(np.abs(sound_spectra(samples, times_s)))
    next_one, *later = (np.median(np.abs(spectra[lag:] - spectra[:-lag]).sum(axis=1)) for lag in (1, 2, 3))
    return bool(next_one > MOST_ALTERNATION * min(later))


def _spliced(*parts: tuple[Marks, slice]) -> Marks:
    """A beat still follows the one before only if that is the beat which it followed in its own part."""
    joined = Marks(*(np.concatenate([getattr(each, field.name)[at] for each, at in parts]) for field in fields(Marks)))
    followed_s = np.concatenate([np.roll(each.s1_s, 1)[at] for each, at in parts])
    same = np.abs(followed_s - np.append(-np.inf, joined.s1_s[:-1])) < SAME_BEAT_S
    return replace(joined, follows=joined.follows & same)
