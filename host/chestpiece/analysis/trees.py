"""Prediction with boosted trees, in NumPy alone. `research.boosting` fits them.

Trees are not walked. Every split is tested for every row, and each test that goes right rules out
the leaves on its left, one bit a leaf; the leftmost leaf that remains is the answer (the idea of
QuickScorer, Lucchese et al. 2015). That is more arithmetic than a walk, but it is all vectorised.
"""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.models import Arrays
from chestpiece.samples import Floats

TESTS_AT_ONCE = 1 << 17  # trees times rows; keeps the working arrays in the processor's cache


@dataclass(frozen=True)
class Trees:
    """Tree t adds to output t % outputs. The time taken grows with trees times leaves times rows."""

    feature: NDArray[np.int16]
    """(splits, trees)."""
    threshold: NDArray[np.float32]
    missing_goes_right: NDArray[np.bool_]
    left_leaves: NDArray[np.unsignedinteger[Any]]
    leaf_value: NDArray[np.float32]
    """(rounds, outputs, leaves), the leaves from left to right."""

    @classmethod
    def from_arrays(cls, arrays: Arrays, name: str) -> Self:
        return cls(**{field.name: arrays[f"{name}.{field.name}"] for field in fields(cls)})

    def to_arrays(self, name: str) -> dict[str, NDArray[Any]]:
        """Ready for `np.savez_compressed`; one file can hold several sets of trees under different names."""
        return {f"{name}.{field.name}": getattr(self, field.name) for field in fields(self)}

    def scores(self, rows: NDArray[Any]) -> Floats:
        """The sum of the leaves, (rows, outputs): a regression's value, or log odds. NaN is a missing feature."""
        rows = np.asarray(rows, np.float32)
        step = max(32, TESTS_AT_ONCE // self.feature.shape[1])
        scores = np.empty((len(rows), self.leaf_value.shape[1]))
        for at in range(0, len(rows), step):
            scores[at : at + step] = self._sum_leaves(rows[at : at + step].T).T
        return scores

    def probability(self, rows: NDArray[Any]) -> Floats:
        """For a binary model: the probability of class 1, (rows,)."""
        return 0.5 + 0.5 * np.tanh(self.scores(rows)[:, 0] / 2)

    def probabilities(self, rows: NDArray[Any]) -> Floats:
        """For a multiclass model: (rows, classes)."""
        scores = self.scores(rows)
        odds = np.exp(scores - scores.max(axis=1, keepdims=True))
        return np.asarray(odds / odds.sum(axis=1, keepdims=True))

    def _sum_leaves(self, columns: NDArray[np.float32]) -> Floats:
        # Each column appears twice, with NaN below and then above every threshold.
        both = np.ascontiguousarray(np.concatenate([np.fmax(columns, -np.inf), np.fmin(columns, np.inf)]))
        sources = self.feature + len(columns) * self.missing_goes_right
        ruled_out = np.zeros((sources.shape[1], columns.shape[1]), self.left_leaves.dtype)
        for source, threshold, leaves in zip(sources, self.threshold, self.left_leaves, strict=True):
            ruled_out |= (both[source] > threshold[:, None]) * leaves[:, None]
        leaf = np.bitwise_count(ruled_out & ~(ruled_out + 1))
        rounds, outputs, width = self.leaf_value.shape
        values = self.leaf_value.ravel()[leaf + width * np.arange(rounds * outputs)[:, None]]
        total: Floats = values.reshape(rounds, outputs, -1).sum(axis=0, dtype=np.float64)
        return total
