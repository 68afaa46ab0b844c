"""From a segment's features to its probabilities."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.models import Arrays
from chestpiece.analysis.screening.cycles import Levels
from chestpiece.analysis.trees import Trees
from chestpiece.samples import Floats

MODEL_NAME = "screening"
HEADS = ("systolic", "diastolic", "other")
"""A murmur in either half of the cycle, and whatever else sets abnormal recordings apart."""


@dataclass(frozen=True)
class Screen:
    heads: tuple[Trees, ...]
    """In the order of HEADS. Their scores are log odds, as `research.screening.fitting` scales them."""

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        return cls(tuple(Trees.from_arrays(arrays, head) for head in HEADS))

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        named = (trees.to_arrays(head) for head, trees in zip(HEADS, self.heads, strict=True))
        return {name: array for arrays in named for name, array in arrays.items()}

    def chances(self, rows: Levels) -> Floats:
        """(rows, HEADS)."""
        return np.stack([trees.probability(rows) for trees in self.heads], axis=1)


def murmur_probability(chances: Floats) -> Floats:
    return np.asarray(chances[..., :2].max(axis=-1))


def abnormal_probability(chances: Floats) -> Floats:
    """Any head is enough, so a plain murmur counts whatever the last one makes of it."""
    return np.asarray(chances.max(axis=-1))
