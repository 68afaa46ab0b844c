"""A small network of dilated convolutions over time, in NumPy. `research.training` fits it."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.models import Arrays

Frames = NDArray[np.float32]
"""(..., time, channels)."""


@dataclass(frozen=True)
class Network:
    """An input layer, residual blocks that each look one dilation back and ahead, and an output layer."""

    dilations: NDArray[np.int64]
    entry: Frames
    """(inputs, width)."""
    entry_bias: Frames
    taps: Frames
    """(blocks, 3 * width, width)."""
    taps_bias: Frames
    mix: Frames
    """(blocks, width, width)."""
    exit: Frames
    """(width, outputs)."""
    exit_bias: Frames

    @classmethod
    def from_arrays(cls, arrays: Arrays, name: str) -> Self:
        return cls(**{field.name: arrays[f"{name}.{field.name}"] for field in fields(cls)})

    def to_arrays(self, name: str) -> dict[str, NDArray[Any]]:
        return {f"{name}.{field.name}": getattr(self, field.name) for field in fields(self)}

    def log_odds(self, inputs: Frames) -> Frames:
        state = inputs @ self.entry + self.entry_bias
        for block, dilation in enumerate(self.dilations):
            state += self.activate(block, with_neighbours(state, dilation)) @ self.mix[block]
        return state @ self.exit + self.exit_bias

    def activate(self, block: int, neighbours: Frames) -> Frames:
        hidden: Frames = neighbours @ self.taps[block]
        hidden += self.taps_bias[block]
        np.maximum(hidden, 0, out=hidden)
        return hidden


def with_neighbours(state: Frames, dilation: int) -> Frames:
    """Each frame between the ones `dilation` before and after it, which are zero past the ends."""
    width = state.shape[-1]
    joined = np.zeros((*state.shape[:-1], 3 * width), state.dtype)
    joined[..., dilation:, :width] = state[..., :-dilation, :]
    joined[..., width : 2 * width] = state
    joined[..., :-dilation, 2 * width :] = state[..., dilation:, :]
    return joined


def probability(log_odds: NDArray[Any]) -> NDArray[Any]:
    result: NDArray[Any] = 0.5 + 0.5 * np.tanh(log_odds / 2)
    return result
