"""Exact average-linkage clustering (UPGMA) without a distance matrix.

SciPy's `linkage` gives the same tree, but would take 6.6 GB for 80 hours of clips.
"""

import numpy as np

from chestpiece.samples import Floats

KEPT_BYTES = 100_000_000
POINTS_AT_ONCE = 16


def upgma(points: Floats) -> Floats:
    """The tree in SciPy's form: a row for each merge, with its two nodes, their distance and its size.

    This is the nearest-neighbour chain: step from a cluster to its nearest until two are each other's.
    """
    clusters = _Clusters(points)
    merges: list[tuple[int, int, float]] = []
    chain: list[int] = []
    while len(merges) < len(points) - 1:
        chain = chain or [int(clusters.owners[0])]
        distances = clusters.distances_from(chain[-1])
        nearest = int(distances.argmin())
        # Rounding makes a distance differ a little by its direction, so ties could lead the chain in a circle.
        if len(chain) > 1 and nearest in chain:
            merges.append((chain[-1], chain[-2], distances[chain[-2]]))
            clusters.merge(chain.pop(), chain.pop())
        else:
            chain.append(nearest)
    return _numbered(merges, len(points))


class _Clusters:
    """A cluster goes by the index of one of its points."""

    def __init__(self, points: Floats) -> None:
        centred = points - points.mean(axis=0) if len(points) else points
        squares, ones = np.sum(centred**2, axis=1), np.ones(len(points))
        # Their product is the squared distances.
        self._left, self._right = np.c_[-2 * centred, squares, ones], np.c_[centred, ones, squares].T.copy()
        self.owners = np.arange(len(points))
        self._sizes, self._barred = np.ones(len(points)), np.zeros(len(points))
        self._kept: dict[int, Floats] = {}
        self._most_kept = max(4, KEPT_BYTES // (8 * max(1, len(points))))

    def distances_from(self, cluster: int) -> Floats:
        totals = np.bincount(self.owners, self._sums(cluster), len(self.owners))
        means: Floats = totals / (self._sizes * self._sizes[cluster]) + self._barred
        means[cluster] = np.inf
        return means

    def merge(self, gone: int, kept: int) -> None:
        sums = self._sums(gone) + self._sums(kept)
        self._kept.pop(gone, None)
        self._kept[kept] = sums
        self.owners[self.owners == gone] = kept
        self._sizes[kept] += self._sizes[gone]
        self._barred[gone] = np.inf

    def _sums(self, cluster: int) -> Floats:
        """Each point's summed distance to the cluster's points. Those of small clusters are cheap to work out again."""
        if cluster not in self._kept:
            if len(self._kept) >= self._most_kept:
                for smallest in sorted(self._kept, key=self._sizes.__getitem__)[: len(self._kept) // 4]:
                    del self._kept[smallest]
            members, sums = self._left[self.owners == cluster], np.zeros(len(self.owners))
            for at in range(0, len(members), POINTS_AT_ONCE):
                sums += np.sqrt(np.abs(members[at : at + POINTS_AT_ONCE] @ self._right)).sum(axis=0)
            self._kept[cluster] = sums
        return self._kept[cluster]


def _numbered(merges: list[tuple[int, int, float]], count: int) -> Floats:
    """Sorts the merges by distance. Merge i makes node `count + i`."""
    parents, sizes, rows = list(range(2 * count)), [1] * count, []

    def top(node: int) -> int:
        while parents[node] != node:
            parents[node] = node = parents[parents[node]]
        return node

    for first, second, distance in sorted(merges, key=lambda merge: merge[2]):
        low, high = sorted((top(first), top(second)))
        parents[low] = parents[high] = len(sizes)
        sizes.append(sizes[low] + sizes[high])
        rows.append((low, high, distance, sizes[-1]))
    return np.array(rows, np.float64).reshape(-1, 4)
