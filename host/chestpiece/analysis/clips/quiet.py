"""Find the quiet intervals between loud snores, which is where a heart can be heard."""

from collections.abc import Callable

import numpy as np

from chestpiece.analysis.clips.background import STEP_FRAMES
from chestpiece.analysis.clips.bands import quantiles
from chestpiece.analysis.series import Array

SNORE_AND_QUIET_STEPS = ((7, 11), (3, 23))
"""Least lengths, in tenths of a second. A long snore leaves a short interval, and no systole is that long. A short
one leaves a long interval, in which even the slowest heart beats."""
QUIETEST_SHARE = 0.1  # of the stretches as long as an interval: their loudest sound is taken for the heart's


def quiet_weights(steps: Array) -> Array:
    """For each band and frame: near 1, or near 0 where a lasting sound is louder than the heart's own sounds.

    `steps` is the power in each tenth of a second.
    """
    excess = np.zeros_like(steps)
    for snore, quiet in SNORE_AND_QUIET_STEPS:
        heart = quantiles(_running(np.maximum, steps, min(quiet, steps.shape[-1])), QUIETEST_SHARE)
        lasting = np.zeros((*steps.shape[:-1], steps.shape[-1] + snore + 1), np.float32)
        lasting[..., snore:-snore] = _running(np.minimum, steps, snore)
        np.maximum(excess, _running(np.maximum, lasting, snore + 2) / heart, out=excess)  # with a step on either side
    return np.repeat(1 / (1 + np.square(excess)), STEP_FRAMES, axis=-1)


def _running(extreme: Callable[[Array, Array], Array], values: Array, length: int) -> Array:
    covered = 1
    while covered < length:
        shift = min(covered, length - covered)
        values, covered = extreme(values[..., :-shift], values[..., shift:]), covered + shift
    return values
