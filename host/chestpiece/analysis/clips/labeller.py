"""The default method: a final prediction on each clip as it completes, and the night's clusters on request."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.clips import space
from chestpiece.analysis.clips.features import ClipFeatures, extract_features
from chestpiece.analysis.clips.model import Model
from chestpiece.analysis.clips.result import Clips
from chestpiece.analysis.clips.smoother import Smoother
from chestpiece.analysis.clips.tones import Tones, remove_tones
from chestpiece.analysis.clips.tree import GrowingTree
from chestpiece.analysis.prediction import Label, Prediction, Reason
from chestpiece.samples import SHORTEST_CLIP_SAMPLES, Floats, Samples
from chestpiece.threads import side_by_side

USUAL_CLUSTERS = 4  # Wang and Jiang's
BATCH_CLIPS = 60  # with fewer, NumPy's calls are so short that two threads mostly wait for each other
LEAST_RECEIVED_SHARE = 0.5
LONGEST_SLIP_SAMPLES = 20
"""Across a shorter gap the two sides still meet well enough."""
GAP = Prediction(Label.GAP, 0.0, Reason.NOT_RECEIVED)


class _Batch(NamedTuple):
    clips: Samples
    tones: Sequence[Tones | None]
    parts: list[tuple[ClipFeatures | None, float]]
    """The features of consecutive clips, or None for one gap, and the share of them that was received."""


class ClipLabeller:
    """Feed it one night's clips in order. A prediction rests on its clip and earlier ones, in whatever batches."""

    def __init__(self) -> None:
        self._model, self._smoother = Model.load(), Smoother()
        self._tones: list[Tones] = []
        self._predictions: list[Prediction] = []
        self._tree = GrowingTree(space.DIMENSIONS)
        self._vectors = np.empty((0, space.DIMENSIONS))
        self._new_vectors: list[Floats] = []

    def add(self, clips: Samples) -> list[Prediction]:
        """`clips` is (clips, samples), from 2 to 10 s long, with NaN for what is missing."""
        return self.clean_and_add(clips)[1]

    def clean_and_add(self, clips: Samples) -> tuple[Samples, list[Prediction]]:
        """As `add`, but also gives the clips without their steady tones, which is how later stages must hear them."""
        batches = [clips[at : at + BATCH_CLIPS] for at in range(0, len(clips), BATCH_CLIPS)]
        prepared, predictions = side_by_side(self._prepare, batches), []
        for batch in prepared:
            done = 0
            for features, received in batch.parts:
                count = len(features.values) if features else 1
                predictions += self._label(features, received, batch.tones[done : done + count]) if features else [GAP]
                done += count
        self._predictions += predictions
        if any(after.clips is not before for before, after in zip(batches, prepared, strict=True)):
            clips = np.concatenate([batch.clips for batch in prepared])
        return clips, predictions

    def finish(self, cluster_count: int | None = None) -> Clips:
        """The night so far; more clips may follow. With no count: four clusters, or fewer if it has fewer sounds."""
        self._vectors = np.vstack([self._vectors, *self._new_vectors])
        self._new_vectors.clear()
        self._tree.add(self._vectors[self._tree.leaves :])
        tree = self._tree.linkage()
        suggested = space.suggest_count(tree) if len(self._vectors) else 0
        count = cluster_count or min(USUAL_CLUSTERS, suggested)
        clips = Clips.from_tree(self._predictions, self._vectors, tree, suggested, count)
        return replace(clips, tones=tuple(self._tones))

    def _prepare(self, clips: Samples) -> _Batch:
        clips, tones = remove_tones(np.ascontiguousarray(clips, np.float32))
        parts = [(None if part is None else extract_features(part), received) for part, received in _received(clips)]
        return _Batch(clips, tones, parts)

    def _label(self, features: ClipFeatures, received: float, tones: Sequence[Tones | None]) -> list[Prediction]:
        self._tones += filter(None, tones)
        sounds, qualities = self._model.predict(features.values)
        predictions, probabilities = self._smoother.predict(sounds, qualities, features, received, tones)
        self._new_vectors.append(
            space.positions(probabilities, np.array([each.quality for each in predictions]), features)
        )
        return predictions


def _received(clips: Samples) -> Iterator[tuple[Samples | None, float]]:
    """All the clips at once if they are whole. Otherwise each alone, with the share of it that was received."""
    finite = np.isfinite(clips)
    if finite.all() and clips.shape[1] >= SHORTEST_CLIP_SAMPLES:
        yield clips, 1.0
        return
    for clip, present in zip(clips, finite, strict=True):
        count = int(np.count_nonzero(present))
        enough = count >= max(SHORTEST_CLIP_SAMPLES, LEAST_RECEIVED_SHARE * len(clip))
        yield _joined(clip, present)[None] if enough else None, count / len(clip)


def _joined(clip: Samples, present: NDArray[np.bool_]) -> Samples:
    """The received samples end to end, with no step at a join. To the model a join is one irregular beat."""
    received = clip[present].astype(np.float64)
    joins = np.diff(np.flatnonzero(present), prepend=-1) > LONGEST_SLIP_SAMPLES
    return np.asarray(received - np.cumsum(np.diff(received, prepend=received[0]) * joins), np.float32)
