"""The fitted model: from a clip's features to what it holds, and to how far it can be trusted."""

from dataclasses import asdict, dataclass, fields
from enum import Enum
from typing import Any, Self

import numpy as np

from chestpiece.analysis import models
from chestpiece.analysis.clips.bands import Array
from chestpiece.analysis.trees import Trees
from chestpiece.analysis.verdict import Label, Reason

MODEL_NAME = "clips"
FEATURE_LIMIT = 5
"""Standard deviations. A network extrapolates without bound, so a strange clip is held at the edge."""


class Sound(Enum):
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


LABELS = (Label.HEART, Label.HEART_BREATH, Label.HEART_NOISE, Label.NOISE)
LABEL_OF_SOUND = np.array([LABELS.index(sound.label) for sound in Sound])


@dataclass(frozen=True)
class Network:
    """A perceptron with one hidden layer, on standardised features."""

    mean: Array
    spread: Array
    hidden_weights: Array
    hidden_bias: Array
    output_weights: Array
    output_bias: Array

    def chances(self, features: Array) -> Array:
        """(clips, sounds). Each clip is multiplied alone, since BLAS rounds differently for different batches."""
        inputs = standardized(features, self.mean, self.spread)[:, None]
        hidden = np.maximum(inputs @ self.hidden_weights + self.hidden_bias, 0)
        scores = ((hidden @ self.output_weights)[:, 0] + self.output_bias).astype(np.float64)
        odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
        return np.asarray(odds / odds.sum(axis=-1, keepdims=True))


def standardized(features: Array, mean: Array, spread: Array) -> Array:
    return np.asarray(np.clip((features - mean) / spread, -FEATURE_LIMIT, FEATURE_LIMIT))


@dataclass(frozen=True)
class Model:
    network: Network
    quality: Trees

    @classmethod
    def load(cls) -> Self:
        arrays = models.load(MODEL_NAME)
        network = Network(**{field.name: arrays[field.name] for field in fields(Network)})
        return cls(network, Trees.from_arrays(arrays, "quality"))

    def to_arrays(self) -> dict[str, Any]:
        return asdict(self.network) | self.quality.to_arrays("quality")
