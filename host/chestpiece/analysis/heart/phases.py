"""The probability of each phase of the heart's cycle in each frame.

A small convolutional network takes the place of Springer's logistic regression. It judges each frame from
more than two seconds on either side, so a sound is known by its place among its neighbours as well as by its timbre.
"""

from enum import IntEnum

from chestpiece.analysis.breath.network import Frames, Network, probability
from chestpiece.analysis.heart.bands import band_powers, contrasts
from chestpiece.analysis.models import Arrays
from chestpiece.samples import Samples


class Phase(IntEnum):
    S1 = 0
    SYSTOLE = 1
    S2 = 2
    DIASTOLE = 3
    NO_HEART = 4


def phase_probabilities(samples: Samples, model: Arrays) -> Frames:
    """A row for each Phase and a column for each frame."""
    log_odds = Network.from_arrays(model, "phases").log_odds(contrasts(band_powers(samples)))
    each = probability(log_odds.T.copy()) + 1e-6
    shares: Frames = each / each.sum(axis=0)
    return shares
