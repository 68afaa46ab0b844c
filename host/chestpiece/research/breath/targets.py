"""What the breath network is to answer in each frame of an example, and how much each answer weighs."""

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.activity import runs
from chestpiece.analysis.breath.model import Output
from chestpiece.analysis.breath.repeats import PERIODS_S
from chestpiece.analysis.breath.spectra import BANDS, FRAME_HZ, Spectra, suppress_heart
from chestpiece.analysis.fourier import power_of
from chestpiece.analysis.network import Frames
from chestpiece.research.breath.sources import Cycle

Indices = NDArray[np.intp]

AUDIBLE_RATIO, INAUDIBLE_RATIO = 2.0, 0.3  # power over all else, in the best band; in between, either answer passes
PERIOD_SPREAD = 0.15  # natural log; how far a period's target spreads over its neighbours
PERIOD_WEIGHT, INHALE_WEIGHT, SNORE_WEIGHT = 0.5, 2, 2


def mark_cycle(cycle: Cycle, at: int, length: int, targets: Frames, weights: Frames) -> tuple[Indices, Indices]:
    """Note the truth of a cycle that is stretched to `length`. Returns its frames in the example, and in itself."""
    frames = np.arange(max(0, at), min(len(targets), at + length))
    taken = (frames - at) * len(cycle.sound) // length
    targets[frames, Output.BREATHING] = 1
    targets[frames, Output.SOUND], targets[frames, Output.SNORE] = cycle.sound[taken], cycle.snore[taken]
    weights[frames, Output.SNORE] = cycle.snore[taken] | ~(cycle.sound[taken] & cycle.snore.any())
    if cycle.inhale is not None:
        targets[frames, Output.INHALE], weights[frames, Output.INHALE] = cycle.inhale[taken], INHALE_WEIGHT
    distance = np.log(PERIODS_S * FRAME_HZ * cycle.breaths / length) / PERIOD_SPREAD
    targets[frames, Output.PERIODS :] = np.exp(-(distance**2) / 2)
    weights[frames, Output.PERIODS :] = PERIOD_WEIGHT
    return frames, taken


def best_ratio(wanted: Spectra, others: Spectra) -> Frames:
    ratios = (power_of(wanted) @ BANDS) / (suppress_heart(power_of(others) @ BANDS) + 1e-12)
    return np.asarray(np.minimum(ratios[:, 2:-1], ratios[:, 3:]).max(axis=1))


def forgive_faint_breaths(ratio: Frames, starts: list[int], targets: Frames, weights: Frames) -> None:
    """A breath that is drowned is not to be reported, and one on the edge of hearing teaches nothing."""
    heads = [head for head in range(targets.shape[1]) if head != Output.NOISE]
    for start, end in zip(starts, [*starts[1:], len(targets)], strict=True):
        sounds = runs(targets[start:end, Output.SOUND] > 0) + start
        clearest = max((np.median(ratio[first:last]) for first, last in sounds), default=AUDIBLE_RATIO)
        if clearest < INAUDIBLE_RATIO:
            targets[start:end, heads] = 0
            weights[start:end, Output.INHALE] = weights[start:end, Output.PERIODS :] = 0
        elif clearest < AUDIBLE_RATIO:
            weights[start:end, heads] = 0
    weights[(targets[:, Output.SOUND] > 0) & (ratio < 1), Output.SOUND] = 0
