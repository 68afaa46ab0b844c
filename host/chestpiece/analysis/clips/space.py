"""The space in which clips are clustered: what a clip seems to hold, and how it sounds.

Its scales are fixed rather than fitted to the night. So a clip never moves as the night grows, and
the small differences within a night of one sound stay small.
"""

import numpy as np

from chestpiece.analysis.clips.bands import Array
from chestpiece.analysis.clips.model import LABELS
from chestpiece.samples import Floats

QUALITY_WEIGHT = 0.25
LEVEL_WEIGHT_PER_DB = 0.012
SPECTRUM_WEIGHT_PER_BEL = 0.05
LEVEL_RANGE_DBFS = (-100, 0)
BAND_GROUPS = (0, 2, 4, 6, 8)
DIMENSIONS = len(LABELS) + 2 + 2 * len(BAND_GROUPS)
DISTINCT = 0.7
"""Branches further apart than this are different kinds of sound. Two certain, different labels are 1.41 apart."""
MOST_SUGGESTED = 8


def position(chances: Floats, quality: float, level_dbfs: float, spectrum: Array) -> Floats:
    """`chances` are those of LABELS. Their roots put a doubtful clip between the kinds that it might be."""
    level_dbfs = min(max(level_dbfs, LEVEL_RANGE_DBFS[0]), LEVEL_RANGE_DBFS[1])
    colour = np.maximum.reduceat(spectrum, BAND_GROUPS, axis=-1).ravel() * SPECTRUM_WEIGHT_PER_BEL
    return np.concatenate([np.sqrt(chances), [quality * QUALITY_WEIGHT, level_dbfs * LEVEL_WEIGHT_PER_DB], colour])


def suggest_count(tree: Floats) -> int:
    return min(MOST_SUGGESTED, 1 + int(np.count_nonzero(tree[:, 2] > DISTINCT)))
