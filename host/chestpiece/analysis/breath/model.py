"""The breath network's probabilities for each tenth of a second."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis import models
from chestpiece.analysis.breath.features import extract_features
from chestpiece.analysis.breath.spectra import HOP_SAMPLES, spectra
from chestpiece.analysis.network import Frames, probability, stored_networks
from chestpiece.samples import Samples

MODEL = "breath"
MEMBERS = ("breath", "breath again")
"""Two fits are averaged. So few people are heard in fitting that each fit errs on other strangers."""


class Output(IntEnum):
    """The network's outputs, each a probability."""

    BREATHING = 0
    """Audible breathing is going on, whether in a sound or in the rest between two."""
    SOUND = 1
    INHALE = 2
    """Rather than any other part of the cycle, if there is breathing."""
    SNORE = 3
    NOISE = 4
    PERIODS = 5
    """From here on, one for each of `repeats.PERIODS_S`: a breath lasts about that long."""


@dataclass(frozen=True)
class FrameProbabilities:
    """A row for each frame."""

    outputs: Frames
    """A column for each `Output`."""
    levels_db: Frames
    """A column for each band, with the heart suppressed."""
    with_heart_db: Frames
    """The mean level of the bands above 235 Hz, with the heart left in."""
    received: NDArray[np.bool_]


def predict(samples: Samples, missing: NDArray[np.bool_]) -> FrameProbabilities:
    spectrum = spectra(samples)
    received = np.asarray(~missing[: len(spectrum) * HOP_SAMPLES].reshape(-1, HOP_SAMPLES).any(axis=1))
    inputs, levels_db, with_heart_db = extract_features(spectrum, received)
    first, second = stored_networks(models.load(MODEL), MEMBERS)
    log_odds = (first.log_odds(inputs) + second.log_odds(inputs, early=1)) / 2
    return FrameProbabilities(
        probability(log_odds) * inputs.any(axis=1, keepdims=True), levels_db, with_heart_db, received
    )
