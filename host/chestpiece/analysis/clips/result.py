"""A night's clips: their predictions, and the clusters that they fall into."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.clips.tones import Tones, summarize_tones
from chestpiece.analysis.clips.tree import cut_tree
from chestpiece.analysis.findings import Table
from chestpiece.analysis.prediction import Label, Prediction, Reason
from chestpiece.samples import Floats

NO_CLUSTER = 0
PAPER_NUMBERS = {Label.HEART_NOISE: 1, Label.HEART: 2, Label.NOISE: 3, Label.HEART_BREATH: 4}
"""Wang and Jiang's. Tying numbers to kinds of sound keeps them still as a night grows, and from night to night."""


@dataclass(frozen=True)
class Cluster:
    number: int
    label: Label
    """The commonest among its clips, as is `reason` among those with that label."""
    reason: Reason | None
    size: int
    typical_clip: int
    """The clip with that label that lies nearest to the cluster's centre."""

    @property
    def name(self) -> str:
        has_causes = self.label in (Label.NOISE, Label.HEART_NOISE)
        return f"{self.label.words} ({self.reason})" if has_causes and self.reason else self.label.words


@dataclass(frozen=True, eq=False)
class Clips:
    predictions: tuple[Prediction, ...]
    clusters: NDArray[np.int64]
    """The number of each clip's cluster, from 1. A gap has NO_CLUSTER."""
    vectors: Floats
    """A row for each clip that is no gap: the space in which they were clustered."""
    tree: Floats
    """A SciPy linkage matrix over the rows of `vectors`."""
    suggested_count: int
    """How many clearly different kinds of sound the tree shows."""
    tones: tuple[Tones, ...] = ()
    """An entry for each clip from which noticeable steady tones were taken out."""

    @classmethod
    def from_tree(
        cls, predictions: Sequence[Prediction], vectors: Floats, tree: Floats, suggested_count: int, count: int
    ) -> Self:
        return cls(tuple(predictions), np.zeros(len(predictions), np.int64), vectors, tree, suggested_count).cut(count)

    def cut(self, count: int) -> Self:
        """The same night with its tree cut into `count` clusters, or one a clip if there are fewer clips."""
        clusters, leaves = np.full(len(self.predictions), NO_CLUSTER), self.leaf_clips
        if len(leaves):
            branches = cut_tree(self.tree, count)
            labels = [[self.predictions[i].label for i in leaves[branches == b]] for b in range(branches.max() + 1)]
            clusters[leaves] = _numbers([Counter(each) for each in labels])[branches]
        return replace(self, clusters=clusters)

    @cached_property
    def leaf_clips(self) -> NDArray[np.int64]:
        """The clip that each row of `vectors`, and so each leaf of `tree`, stands for."""
        return np.flatnonzero([prediction.label is not Label.GAP for prediction in self.predictions])

    @cached_property
    def groups(self) -> tuple[Cluster, ...]:
        """The clusters, by number."""
        return tuple(self._describe(number) for number in sorted(set(self.clusters.tolist()) - {NO_CLUSTER}))

    @property
    def cluster_names(self) -> dict[int, str]:
        return {cluster.number: cluster.name for cluster in self.groups}

    def clip_columns(self) -> Table:
        return {
            "label": [prediction.label.value for prediction in self.predictions],
            "quality": np.array([prediction.quality for prediction in self.predictions]),
            "cluster": [None if number == NO_CLUSTER else number for number in self.clusters.tolist()],
            "reason": [prediction.reason.value if prediction.reason else None for prediction in self.predictions],
        }

    def minute_columns(self) -> Table:
        return {}

    def events(self) -> Mapping[str, Floats]:
        return {}

    def summary(self) -> Mapping[str, Any]:
        labels = Counter(prediction.label for prediction in self.predictions)
        reasons = Counter(prediction.reason for prediction in self.predictions)
        return {
            "clips_by_label": {label.value: labels[label] for label in Label},
            "clips_by_reason": {reason.value: reasons[reason] for reason in Reason},
            "clusters": [
                {"cluster": each.number, "name": each.name, "label": each.label.value, "clips": each.size}
                for each in self.groups
            ],
            "suggested_cluster_count": self.suggested_count,
            "steady_tones": summarize_tones(self.tones),
        }

    def _describe(self, number: int) -> Cluster:
        inside = self.clusters[self.leaf_clips] == number
        clips, vectors = self.leaf_clips[inside], self.vectors[inside]
        predictions = [self.predictions[i] for i in clips]
        label = Counter(prediction.label for prediction in predictions).most_common(1)[0][0]
        reasons = Counter(prediction.reason for prediction in predictions if prediction.label is label)
        distances = np.square(vectors - vectors.mean(axis=0)).sum(axis=1)
        distances[[prediction.label is not label for prediction in predictions]] = np.inf
        return Cluster(number, label, reasons.most_common(1)[0][0], len(clips), int(clips[distances.argmin()]))


def _numbers(branches: list[Counter[Label]]) -> NDArray[np.int64]:
    """The largest branch of each kind takes the paper's number, the next of that kind four more, and so on."""
    numbers, free = np.full(len(branches), NO_CLUSTER), dict(PAPER_NUMBERS)
    for b in sorted(range(len(branches)), key=lambda b: -branches[b].total()):
        kind = branches[b].most_common(1)[0][0]
        numbers[b] = free[kind]
        free[kind] += len(PAPER_NUMBERS)
    return numbers
