"""The mean length of a breath, from the times at which inhalations start."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.activity import peaks_within, runs
from chestpiece.analysis.network import Frames
from chestpiece.analysis.series import moving_mean

SMOOTHING_REACH = (0.15, 0.6)  # periods each way: the difference of two such means swings once a breath
COUNTED_RANGE = (0.52, 1.6)  # periods; outside it lies a false start, a missed breath or a pause


class Count(NamedTuple):
    period: float
    """In frames."""
    clarity: float
    """From 0 to 1: how far the probability of inhalation swings in the mean breath."""


def count_breaths(inward: Frames, breathing: NDArray[np.bool_], usual: float) -> Count:
    """`inward` is the probability of inhalation, and `usual` the commonest period, which misses uneven breaths.

    A breath weighs as much as it is clear, so that a cough or a word counts little. `usual` weighs as one clear breath.
    """
    quick, slow = (moving_mean(inward, breathing, 2 * int(usual * reach) + 1) for reach in SMOOTHING_REACH)
    swell = (quick - slow) * breathing
    rises = runs(swell > 0)
    rises = rises[(rises[:, 0] > 0) & (peaks_within(swell, rises) > swell.std() / 2)]
    if len(rises) < 2:
        return Count(usual, 0)
    starts, peaks = rises[:, 0], peaks_within(quick, rises)
    breaths = np.c_[starts[:-1], starts[1:]]
    lengths = np.diff(starts - swell[starts] / (swell[starts] - swell[starts - 1]))
    clarities = np.minimum(peaks[:-1], peaks[1:]) + peaks_within(-quick, breaths)
    fitting = (lengths > usual * COUNTED_RANGE[0]) & (lengths < usual * COUNTED_RANGE[1])
    weights = clarities * (fitting & ~peaks_within(~breathing, breaths))
    return Count(float((weights @ lengths + usual) / (weights.sum() + 1)), float(weights.mean()))
