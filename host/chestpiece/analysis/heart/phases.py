"""The probability of each phase of the heart's cycle in each frame.

A small convolutional network takes the place of Springer's logistic regression. It judges each frame from
more than two seconds on either side, so a sound is known by its place among its neighbours as well as by its timbre.
"""

from enum import IntEnum

import numpy as np

from chestpiece.analysis.models import Arrays
from chestpiece.analysis.network import Frames, Network, probability

NETWORK_NAME = "phases"


class Phase(IntEnum):
    S1 = 0
    SYSTOLE = 1
    S2 = 2
    DIASTOLE = 3
    NO_HEART = 4


def phase_probabilities(contrasts: Frames, model: Arrays) -> Frames:
    """A row for each Phase and a column for each frame."""
    return shares_of(Network.from_arrays(model, NETWORK_NAME).log_odds(contrasts))


def shares_of(log_odds: Frames) -> Frames:
    each = probability(np.ascontiguousarray(log_odds.T)) + 1e-6
    return np.asarray(each / each.sum(axis=0))
