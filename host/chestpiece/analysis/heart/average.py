"""The typical waveform of many beats."""

from collections.abc import Sequence

import numpy as np

from chestpiece.analysis.heart.beats import AVERAGE_SPAN_S, Beats
from chestpiece.analysis.heart.timing import excerpts, refine
from chestpiece.analysis.series import median
from chestpiece.samples import RATE_HZ, Floats, Samples

AVERAGE_SAMPLES = round((AVERAGE_SPAN_S[1] - AVERAGE_SPAN_S[0]) * RATE_HZ)
FEWEST_BEATS = 3


def average_beat(samples: Samples, s1_s: Floats) -> Samples | None:
    """The mean over AVERAGE_SPAN_S, in which the louder beats count less, since it is mostly noise that is loud."""
    if len(s1_s) < FEWEST_BEATS:
        return None
    rows = excerpts(samples, s1_s + AVERAGE_SPAN_S[0], AVERAGE_SAMPLES)
    rows -= np.einsum("ij->i", rows)[:, None] / AVERAGE_SAMPLES
    powers = np.einsum("ij,ij->i", rows, rows)
    weights = 1 / (np.maximum(powers, median(powers)) + 1e-20)
    return np.asarray(weights / weights.sum() @ rows, np.float32)


def average_of_parts(parts: Sequence[Beats]) -> Samples | None:
    """Each part timed its beats by its own template, so the parts are lined up with each other first."""
    averages = [part.average for part in parts if part.average is not None]
    if not averages:
        return None
    counts = [len(part) for part in parts if part.average is not None]
    margin = AVERAGE_SAMPLES // 4
    joined = np.pad(averages, ((0, 0), (margin, margin)), "edge").ravel()
    starts_s = (margin + (AVERAGE_SAMPLES + 2 * margin) * np.arange(len(averages))) / RATE_HZ
    starts_s = refine(joined, starts_s - AVERAGE_SPAN_S[0]) + AVERAGE_SPAN_S[0]
    return np.asarray(np.average(excerpts(joined, starts_s, AVERAGE_SAMPLES), axis=0, weights=counts), np.float32)
