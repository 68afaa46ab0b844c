"""Fit an `analysis.network.Network` by back-propagation and AdamW.

It is written out because a deep-learning framework would be by far the project's largest dependency.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from chestpiece.analysis.network import Frames, Network, probability, with_neighbours

PEAK_LEARNING_RATE = 4e-3
WARM_UP_SHARE = 0.05
MOMENTUM, VARIANCE_MOMENTUM = 0.9, 0.99
WEIGHT_DECAY = 0.1
LARGEST_GRADIENT_NORM = 1.0


@dataclass(frozen=True)
class Batch:
    """Each is (examples, time, channels)."""

    inputs: Frames
    targets: Frames
    """Probabilities."""
    weights: Frames
    """Zero where the truth is not known."""


def untrained(rng: np.random.Generator, inputs: int, width: int, outputs: int, dilations: Sequence[int]) -> Network:
    def weights(*shape: int, gain: float = 1) -> Frames:
        return rng.normal(0, gain / np.sqrt(shape[-2]), shape).astype(np.float32)

    blocks = len(dilations)
    return Network(
        dilations=np.array(dilations, np.int64),
        entry=weights(inputs, width),
        entry_bias=np.zeros(width, np.float32),
        taps=weights(blocks, 3 * width, width),
        taps_bias=np.zeros((blocks, width), np.float32),
        mix=weights(blocks, width, width, gain=0.3),
        exit=weights(width, outputs, gain=0.1),
        exit_bias=np.zeros(outputs, np.float32),
    )


def train(network: Network, next_batch: Callable[[], Batch], steps: int) -> None:
    """Changes the network's arrays in place."""
    means: dict[str, Frames] = {}
    squares: dict[str, Frames] = {}
    for step in range(1, steps + 1):
        rate = PEAK_LEARNING_RATE * min(step / steps / WARM_UP_SHARE, 1 - (step - 1) / steps)
        slopes = gradients(network, next_batch())
        norm = float(np.sqrt(sum(np.sum(slope**2) for slope in slopes.values())))
        for name, slope in slopes.items():
            slope /= max(1, norm / LARGEST_GRADIENT_NORM)
            means[name] = MOMENTUM * means.get(name, slope) + (1 - MOMENTUM) * slope
            squares[name] = VARIANCE_MOMENTUM * squares.get(name, slope**2) + (1 - VARIANCE_MOMENTUM) * slope**2
            values = getattr(network, name)
            values -= rate * (means[name] / (np.sqrt(squares[name]) + 1e-8) + WEIGHT_DECAY * values)


def gradients(network: Network, batch: Batch) -> dict[str, Frames]:
    """Of the weighted cross-entropy a frame, by the name of the network's array."""
    state, passed = batch.inputs @ network.entry + network.entry_bias, []
    for block, dilation in enumerate(network.dilations):
        neighbours = with_neighbours(state, dilation)
        hidden = network.activate(block, neighbours)
        state += hidden @ network.mix[block]
        passed.append((neighbours, hidden))

    error = (probability(state @ network.exit + network.exit_bias) - batch.targets) * batch.weights
    error /= error[..., 0].size
    slopes = {name: np.empty_like(getattr(network, name)) for name in ("taps", "taps_bias", "mix")}
    slopes["exit"], slopes["exit_bias"] = _outer(state, error), error.sum(axis=(0, 1))
    error = error @ network.exit.T
    for block, (neighbours, hidden) in reversed(list(enumerate(passed))):
        slopes["mix"][block] = _outer(hidden, error)
        inner = (error @ network.mix[block].T) * (hidden > 0)
        slopes["taps"][block], slopes["taps_bias"][block] = _outer(neighbours, inner), inner.sum(axis=(0, 1))
        before, here, after = np.split(network.taps[block], 3)
        dilation = network.dilations[block]
        error += inner @ here.T
        error[:, :-dilation] += inner[:, dilation:] @ before.T
        error[:, dilation:] += inner[:, :-dilation] @ after.T
    return {**slopes, "entry": _outer(batch.inputs, error), "entry_bias": error.sum(axis=(0, 1))}


def _outer(inputs: Frames, errors: Frames) -> Frames:
    return inputs.reshape(-1, inputs.shape[-1]).T @ errors.reshape(-1, errors.shape[-1])
