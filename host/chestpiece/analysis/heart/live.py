"""The rate of the clip that has just ended."""

import numpy as np

from chestpiece.analysis.heart.beats import Beats
from chestpiece.analysis.heart.rate import clip_rates
from chestpiece.analysis.heart.segmenter import find_beats
from chestpiece.analysis.stretch import Stretch


def live_heart(stretch: Stretch) -> tuple[float | None, Beats]:
    """The rate of the stretch's last clip, if it has one, and the beats of its core. Later audio may revise both."""
    beats = find_beats(stretch)
    rate = clip_rates(beats, stretch.first_clip + len(stretch.verdicts))[-1]
    return (float(rate) if np.isfinite(rate) else None), beats
