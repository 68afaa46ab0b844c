"""Agglomerative clustering of a growing night, in time and memory that grow only in step with it.

The linkage is the average (UPGMA, as in Wang and Jiang), of squared Euclidean distances. Between
two groups that average follows from their means and variances, so a group can stand in for its
clips. Whenever MOST_GROUPS are open, the closest are merged for good until KEPT_GROUPS remain.
Up to MOST_GROUPS clips the tree is exact. Beyond, only its twigs can differ, where clips that are
nearly alike were merged before a still closer one arrived.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.series import Array
from chestpiece.samples import Floats

MOST_GROUPS = 300
KEPT_GROUPS = 150


class _Groups(NamedTuple):
    means: Array
    variances: Array
    sizes: Array
    heights: Array
    nodes: Array
    """Clip i is i, and merge m is ~m: a merge's final number is not known until the night ends."""


class GrowingTree:
    """The tree depends only on the vectors and their order, not on when they were added or the tree was read."""

    def __init__(self, dimensions: int) -> None:
        self._open = _singletons(np.empty((0, dimensions)), 0)
        self._merges = [np.empty((0, 4))]
        self._merge_count = self.leaves = 0

    def add(self, vectors: Floats) -> None:
        while len(vectors):
            new, vectors = np.split(vectors, [MOST_GROUPS - len(self._open.nodes)])
            self._open = _Groups(*map(np.concatenate, zip(self._open, _singletons(new, self.leaves), strict=True)))
            self.leaves += len(new)
            if len(self._open.nodes) == MOST_GROUPS:
                self._open, merges = _merge_closest(self._open, KEPT_GROUPS, self._merge_count)
                self._merges.append(merges)
                self._merge_count += len(merges)

    def linkage(self) -> Floats:
        """In SciPy's form. A height is the root mean square distance between the clips of the two branches."""
        merges = np.concatenate([*self._merges, _merge_closest(self._open, 1, self._merge_count)[1]])
        order = np.argsort(merges[:, 2], kind="stable")
        number = np.empty(len(order))
        number[order] = self.leaves + np.arange(len(order))
        merges = merges[order]
        branches = merges[:, :2]
        branches[branches < 0] = number[~branches[branches < 0].astype(int)]
        branches.sort(axis=1)
        return merges


def cut_tree(tree: Floats, count: int) -> NDArray[np.int64]:
    """The branch of each leaf of a SciPy linkage when it is cut into `count`, numbered by first appearance from 0."""
    leaves = len(tree) + 1
    kept = max(0, leaves - count)
    top = np.arange(leaves + kept)
    top[tree[:kept, :2].astype(int)] = leaves + np.arange(kept)[:, None]
    while not np.array_equal(higher := top[top], top):
        top = higher
    _, first, branch = np.unique(top[:leaves], return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[branch]


def _singletons(vectors: Floats, first: int) -> _Groups:
    count = len(vectors)
    return _Groups(vectors, np.zeros(count), np.ones(count), np.zeros(count), first + np.arange(count))


def _merge_closest(groups: _Groups, remaining: int, first_merge: int) -> tuple[_Groups, Floats]:
    means, variances, sizes, heights, nodes = (column.copy() for column in groups)
    count = len(nodes)
    between = sum((np.square(axis[:, None] - axis) for axis in means.T), np.add.outer(variances, variances))
    distances = between.astype(np.float32)  # which halves the time of the search below
    np.fill_diagonal(distances, np.inf)
    merges = np.empty((max(0, count - remaining), 4))
    for m in range(len(merges)):
        a, b = divmod(int(distances.argmin()), count)
        size = sizes[a] + sizes[b]
        share, step = float(sizes[b] / size), means[b] - means[a]
        heights[a] = max(float(distances[a, b]) ** 0.5, heights[a], heights[b])  # never below its own branches
        merges[m] = nodes[a], nodes[b], heights[a], size
        variances[a] += share * (variances[b] - variances[a] + (1 - share) * (step @ step))
        means[a] += share * step
        sizes[a], sizes[b], nodes[a] = size, 0, ~(first_merge + m)
        distances[a] = distances[:, a] = (1 - share) * distances[a] + share * distances[b]
        distances[b] = distances[:, b] = np.inf
    return _Groups(*(column[sizes > 0] for column in (means, variances, sizes, heights, nodes))), merges
