"""Fit an `analysis.network.Network` by back-propagation: Muon for the blocks, Adam for the rest.

It is written out because a deep-learning framework would be by far the project's largest dependency.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from chestpiece.analysis.network import Frames, Network, probability

MUON_LEARNING_RATE, ADAM_LEARNING_RATE = 0.02, 6e-3
WARM_UP_SHARE, COOL_DOWN_SHARE = 0.03, 0.7
MOMENTUM, VARIANCE_MOMENTUM = 0.9, 0.99
NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)  # Muon's quintic: five rounds take all singular values close to one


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
        input_weights=weights(inputs, width),
        input_bias=np.zeros(width, np.float32),
        taps=weights(blocks, 3 * width, width),
        taps_bias=np.zeros((blocks, width), np.float32),
        mix=weights(blocks, width, width, gain=0.3),
        output_weights=weights(width, outputs, gain=0.1),
        output_bias=np.zeros(outputs, np.float32),
    )


def train(network: Network, next_batch: Callable[[], Batch], steps: int, weight_decay: float = 0.03) -> None:
    """Changes the network's arrays in place."""
    means: dict[str, Frames] = {}
    squares: dict[str, Frames] = {}
    for step in range(1, steps + 1):
        schedule = min(step / steps / WARM_UP_SHARE, 1, (1 - (step - 1) / steps) / COOL_DOWN_SHARE)
        for name, gradient in gradients(network, next_batch()).items():
            values = getattr(network, name)
            means[name] = MOMENTUM * means.get(name, gradient) + (1 - MOMENTUM) * gradient
            if name in ("taps", "mix"):
                direction = _orthogonalised(MOMENTUM * means[name] + (1 - MOMENTUM) * gradient)
                values -= schedule * MUON_LEARNING_RATE * (direction + weight_decay * values)
            else:
                squares[name] = (
                    VARIANCE_MOMENTUM * squares.get(name, gradient**2) + (1 - VARIANCE_MOMENTUM) * gradient**2
                )
                values -= schedule * ADAM_LEARNING_RATE * means[name] / (np.sqrt(squares[name]) + 1e-8)


def _orthogonalised(matrices: Frames) -> Frames:
    """A step that is equally long in every direction reaches a given loss in under half of Adam's steps."""
    linear, cubic, quintic = NEWTON_SCHULZ
    matrices = matrices / (np.linalg.norm(matrices, axis=(1, 2), keepdims=True) + 1e-12)
    for _ in range(5):
        gram = matrices.transpose(0, 2, 1) @ matrices
        matrices = linear * matrices + matrices @ (cubic * gram + quintic * gram @ gram)
    return np.asarray(matrices)


def gradients(network: Network, batch: Batch) -> dict[str, Frames]:
    """Of the weighted cross-entropy a stride, by the name of the network's array.

    In here a row is a channel, and along it the examples take turns, so that a shift in time is one slice.
    """
    stride = len(network.input_weights) // batch.inputs.shape[2]
    parts = batch.inputs, batch.targets, np.broadcast_to(batch.weights, batch.targets.shape)
    strided = (part.reshape(len(part), -1, stride * part.shape[2]) for part in parts)
    inputs, targets, weights = (part.T.reshape(part.shape[2], -1) for part in strided)
    shifts, width = network.dilations * len(batch.inputs), len(network.input_bias)
    state, passed = network.input_weights.T @ inputs + network.input_bias[:, None], []
    stacked = np.empty((3 * width, state.shape[1]), state.dtype)
    for shift, taps, bias, mix in zip(shifts, network.taps, network.taps_bias, network.mix, strict=True):
        hidden = taps.T @ _with_neighbours(state, shift, stacked)
        hidden += bias[:, None]
        passed.append((state, np.maximum(hidden, 0, out=hidden)))
        state = state + mix.T @ hidden

    error = (probability(network.output_weights.T @ state + network.output_bias[:, None]) - targets) * weights
    error /= error.shape[1]
    found = {name: np.empty_like(getattr(network, name)) for name in ("taps", "taps_bias", "mix")}
    found["output_weights"], found["output_bias"] = state @ error.T, error.sum(axis=1)
    error = network.output_weights @ error
    for block, (state, hidden) in reversed(list(enumerate(passed))):
        found["mix"][block] = hidden @ error.T
        inner = network.mix[block] @ error
        inner *= hidden > 0
        found["taps_bias"][block] = inner.sum(axis=1)
        # A frame is the earlier neighbour of a later one, so the three taps change places.
        _with_neighbours(inner, shifts[block], stacked)
        found["taps"][block] = np.vstack(np.hsplit(state @ stacked.T, 3)[::-1])
        error += np.hstack(np.vsplit(network.taps[block], 3)[::-1]) @ stacked
    return {**found, "input_weights": inputs @ error.T, "input_bias": error.sum(axis=1)}


def _with_neighbours(state: Frames, shift: int, out: Frames) -> Frames:
    """The columns `shift` before each, the columns themselves, and those after. Past the ends they are zero."""
    before, here, after = out.reshape(3, *state.shape)
    before[:, :shift], before[:, shift:], here[:] = 0, state[:, :-shift], state
    after[:, -shift:], after[:, :-shift] = 0, state[:, shift:]
    return out
