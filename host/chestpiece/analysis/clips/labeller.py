"""The default method: a final prediction on each clip as it completes, and the night's clusters on request."""

from collections.abc import Iterable, Sequence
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
from chestpiece.threads import Spread

USUAL_CLUSTERS = 4  # Wang and Jiang's
BATCH_CLIPS = 60  # with fewer, the time goes on calling NumPy
LEAST_RECEIVED_SHARE = 0.5
LONGEST_SLIP_SAMPLES = 20
"""Across a shorter gap the two sides still meet well enough."""
GAP = Prediction(Label.GAP, 0.0, Reason.NOT_RECEIVED)


class Measured(NamedTuple):
    """Consecutive clips, as the model is to see them."""

    features: ClipFeatures | None
    """None for one gap."""
    received: float
    tones: Sequence[Tones | None]


def clean_and_measure(clips: Samples) -> tuple[Samples, list[Measured]]:
    """The clips without their steady tones, and their measures. This is the dear step, and needs no earlier clip."""
    clips, tones = remove_tones(np.ascontiguousarray(clips, np.float32))
    if len(clips) and clips.shape[1] >= SHORTEST_CLIP_SAMPLES and np.isfinite(clips).all():
        return clips, [Measured(extract_features(clips), 1.0, tones)]
    return clips, list(map(_measured_alone, clips, tones))


def _measure(clips: Samples) -> list[Measured]:
    return clean_and_measure(clips)[1]


class ClipLabeller:
    """Feed it one night's clips in order. A prediction rests on its clip and earlier ones, in whatever batches."""

    def __init__(self) -> None:
        self._model, self._smoother = Model.load(), Smoother()
        self._tones: list[Tones] = []
        self.predictions: list[Prediction] = []
        self._tree = GrowingTree(space.DIMENSIONS)
        self._vectors = np.empty((0, space.DIMENSIONS))
        self._new_vectors: list[Floats] = []

    def add(self, clips: Samples) -> list[Prediction]:
        """`clips` is (clips, samples), from 2 to 10 s long, with NaN for what is missing."""
        return self.clean_and_add(clips)[1]

    def clean_and_add(self, clips: Samples) -> tuple[Samples, list[Prediction]]:
        """As `add`, but also gives the clips without their steady tones, which is how later stages must hear them."""
        clips, measured = clean_and_measure(clips)
        return clips, self._add_measured(measured)

    def add_all(self, batches: Iterable[Samples], spread: Spread) -> None:
        """As `add` for each batch, on more than one core."""
        spread(_measure, batches, self._add_measured)

    def finish(self, cluster_count: int | None = None) -> Clips:
        """The night so far; more clips may follow. With no count: four clusters, or fewer if it has fewer sounds."""
        self._vectors = np.vstack([self._vectors, *self._new_vectors])
        self._new_vectors.clear()
        self._tree.add(self._vectors[self._tree.leaves :])
        tree = self._tree.linkage()
        suggested = space.suggest_count(tree) if len(self._vectors) else 0
        count = cluster_count or min(USUAL_CLUSTERS, suggested)
        clips = Clips.from_tree(self.predictions, self._vectors, tree, suggested, count)
        return replace(clips, tones=tuple(self._tones))

    def _add_measured(self, measured: Iterable[Measured]) -> list[Prediction]:
        predictions = [prediction for each in measured for prediction in self._label(*each)]
        self.predictions += predictions
        return predictions

    def _label(self, features: ClipFeatures | None, received: float, tones: Sequence[Tones | None]) -> list[Prediction]:
        if features is None:
            return [GAP]
        self._tones += filter(None, tones)
        sounds, qualities = self._model.predict(features.values)
        predictions, probabilities = self._smoother.predict(sounds, qualities, features, received, tones)
        self._new_vectors.append(
            space.positions(probabilities, np.array([each.quality for each in predictions]), features)
        )
        return predictions


def is_gap(present: NDArray[np.bool_]) -> bool:
    """Whether too few of a clip's samples were received to judge it."""
    return bool(np.count_nonzero(present) < max(SHORTEST_CLIP_SAMPLES, LEAST_RECEIVED_SHARE * len(present)))


def _measured_alone(clip: Samples, tones: Tones | None) -> Measured:
    present = np.isfinite(clip)
    features = None if is_gap(present) else extract_features(_joined(clip, present)[None])
    return Measured(features, float(present.mean()), [tones])


def _joined(clip: Samples, present: NDArray[np.bool_]) -> Samples:
    """The received samples end to end, with no step at a join. To the model a join is one irregular beat."""
    received = clip[present].astype(np.float64)
    joins = np.diff(np.flatnonzero(present), prepend=-1) > LONGEST_SLIP_SAMPLES
    return np.asarray(received - np.cumsum(np.diff(received, prepend=received[0]) * joins), np.float32)
