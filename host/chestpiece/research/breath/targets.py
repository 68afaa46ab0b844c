"""What the breath network is to answer in each frame of an example, and how much each answer weighs."""

import numpy as np

from chestpiece.analysis.activity import runs
from chestpiece.analysis.breath.model import Output
from chestpiece.analysis.breath.repeats import PERIODS_S
from chestpiece.analysis.breath.spectra import BANDS, spectra
from chestpiece.analysis.fourier import power_of
from chestpiece.analysis.network import Frames
from chestpiece.analysis.series import Array
from chestpiece.research.scenes.breathers import NO_CYCLE, band_powers

AUDIBLE_RATIO, INAUDIBLE_RATIO = 2.0, 0.3  # power over all else, in the best band; in between, either answer passes
PERIOD_SPREAD = 0.15  # natural log; how far a period's target spreads over its neighbours
PERIOD_WEIGHT, INHALE_WEIGHT, SNORE_WEIGHT = 0.5, 2, 2
WEIGHTS = np.r_[1, 1, INHALE_WEIGHT, SNORE_WEIGHT, 1, np.full(len(PERIODS_S), PERIOD_WEIGHT)].astype(np.float32)
"""Of each `Output`."""
OF_BREATH = np.arange(len(WEIGHTS)) != Output.NOISE


def targets_of(truth: Array) -> Frames:
    """NaN where the answer is not known."""
    distance = np.log(PERIODS_S / truth["period_s"][:, None]) / PERIOD_SPREAD
    first = truth["cycle"] != NO_CYCLE, truth["sound"], truth["inhale"], truth["snore"], np.zeros(len(truth))
    return np.column_stack([*first, np.exp(-(distance**2) / 2)]).astype(np.float32)


def best_ratio(wanted: Array, others: Array) -> Frames:
    ratios = (power_of(spectra(wanted)) @ BANDS) / band_powers(others)
    return np.asarray(np.minimum(ratios[:, 2:-1], ratios[:, 3:]).max(axis=1))


def forgive_faint_breaths(ratio: Frames, truth: Array, targets: Frames) -> None:
    """A breath that is drowned is not to be reported, and one on the edge of hearing teaches nothing."""
    targets[truth["sound"] & (ratio < 1), Output.SOUND] = np.nan
    starts = np.flatnonzero((np.diff(truth["cycle"], prepend=NO_CYCLE) != 0) & (truth["cycle"] != NO_CYCLE))
    for start, end in zip(starts, [*starts[1:], len(truth)], strict=False):
        sounds = runs(truth["sound"][start:end]) + start
        clearest = max(
            (np.sort(ratio[first:last])[(last - first) // 2] for first, last in sounds), default=AUDIBLE_RATIO
        )
        if clearest < AUDIBLE_RATIO:
            targets[start:end, OF_BREATH] = np.nan
        if clearest < INAUDIBLE_RATIO:
            targets[start:end, [Output.BREATHING, Output.SOUND, Output.SNORE]] = 0
