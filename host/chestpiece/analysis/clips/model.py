"""The fitted model: from a clip's features to what it holds, and to how far it can be trusted."""

from dataclasses import asdict, dataclass, fields
from enum import Enum
from typing import Any, Self

import numpy as np

from chestpiece.analysis import models
from chestpiece.analysis.network import probability
from chestpiece.analysis.prediction import Label, Reason
from chestpiece.analysis.series import Array
from chestpiece.analysis.trees import Trees
from chestpiece.samples import Floats

MODEL_NAME = "clips"
FEATURE_LIMIT = 5
"""Standard deviations. A network extrapolates without bound, so a strange clip is held at the edge."""


class SoundClass(Enum):
    """What the network tells apart, in the order of its outputs."""

    HEART = Label.HEART, None
    HEART_AND_BREATH = Label.HEART_BREATH, Reason.BREATHING
    HEART_AND_ROOM = Label.HEART_NOISE, Reason.ROOM_NOISE
    HEART_AND_MOVEMENT = Label.HEART_NOISE, Reason.MOVEMENT
    HEART_AND_HUM = Label.HEART_NOISE, Reason.MAINS_HUM
    CLIPPED_HEART = Label.HEART_NOISE, Reason.CLIPPING
    ROOM = Label.NOISE, Reason.ROOM_NOISE
    MOVEMENT = Label.NOISE, Reason.MOVEMENT
    HUM = Label.NOISE, Reason.MAINS_HUM
    CLIPPING = Label.NOISE, Reason.CLIPPING

    def __init__(self, label: Label, reason: Reason | None) -> None:
        self.label, self.reason = label, reason


SOUNDS = tuple(SoundClass)
POOR = len(SOUNDS)
"""One more output of the network: a real recording that experts rejected. It lowers quality, and has no label."""
LABELS = (Label.HEART, Label.HEART_BREATH, Label.HEART_NOISE, Label.NOISE)
LABEL_OF_SOUND = np.array([LABELS.index(sound.label) for sound in SOUNDS])
WITH_HEART = sum(sound.label.has_heart for sound in SOUNDS)
"""That many sounds come first."""
NETWORK_SHARE_OF_QUALITY = 0.3


@dataclass(frozen=True)
class Perceptron:
    """A perceptron with one hidden layer, on standardised features."""

    mean: Array
    spread: Array
    hidden_weights: Array
    hidden_bias: Array
    output_weights: Array
    output_bias: Array

    def scores(self, features: Array) -> Floats:
        """Log odds, (clips, outputs). One product a clip, since BLAS rounds differently in different batches."""
        inputs = standardized(features, self.mean, self.spread)[:, None]
        hidden = np.maximum(inputs @ self.hidden_weights + self.hidden_bias, 0)
        return np.asarray((hidden @ self.output_weights)[:, 0] + self.output_bias, np.float64)


def standardized(features: Array, mean: Array, spread: Array) -> Array:
    return np.asarray(np.clip((features - mean) / spread, -FEATURE_LIMIT, FEATURE_LIMIT))


@dataclass(frozen=True)
class Model:
    """The network and the trees err on different clips, so on whether there is a heart at all they both vote."""

    network: Perceptron
    heart: Trees
    quality: Trees

    @classmethod
    def load(cls) -> Self:
        arrays = models.load(MODEL_NAME)
        network = Perceptron(**{field.name: arrays[field.name] for field in fields(Perceptron)})
        return cls(network, Trees.from_arrays(arrays, "heart"), Trees.from_arrays(arrays, "quality"))

    def to_arrays(self) -> dict[str, Any]:
        return asdict(self.network) | self.heart.to_arrays("heart") | self.quality.to_arrays("quality")

    def predict(self, features: Array) -> tuple[Floats, Floats]:
        """The chance of each sound, (clips, SOUNDS), and the quality of each clip if it has a heart."""
        scores = self.network.scores(features)
        odds = np.exp(scores - scores.max(axis=-1, keepdims=True)) + 1e-30
        present, absent = odds[:, :WITH_HEART], odds[:, WITH_HEART:POOR]
        present_odds, absent_odds = present.sum(axis=-1, keepdims=True), absent.sum(axis=-1, keepdims=True)
        heart = probability((np.log(present_odds / absent_odds) + self.heart.scores(features)) / 2)
        sounds = np.hstack([present / present_odds * heart, absent / absent_odds * (1 - heart)])
        usable = np.log(present_odds / (absent_odds + odds[:, POOR:]))
        by_trees = self.quality.scores(features)
        return sounds, probability(by_trees + NETWORK_SHARE_OF_QUALITY * (usable - by_trees))[:, 0]
