"""A small network of dilated convolutions over time, in NumPy. `research.training` fits it."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.models import Arrays

Frames = NDArray[np.float32]
"""(..., time, channels)."""
STORED_AS = {"input_weights": "entry", "input_bias": "entry_bias", "output_weights": "exit", "output_bias": "exit_bias"}
"""The names of these arrays in model files, which users may have fitted and kept."""


@dataclass(frozen=True)
class Network:
    """An input layer, residual blocks that each look one dilation back and ahead, and an output layer.

    It may take several frames as one stride, which saves most of its time. Its number of inputs shows how many.
    """

    dilations: NDArray[np.int64]
    input_weights: Frames
    """(inputs of a stride, width)."""
    input_bias: Frames
    taps: Frames
    """(blocks, 3 * width, width)."""
    taps_bias: Frames
    mix: Frames
    """(blocks, width, width)."""
    output_weights: Frames
    """(width, outputs of a stride)."""
    output_bias: Frames

    @classmethod
    def from_arrays(cls, arrays: Arrays, name: str) -> Self:
        return cls(**{field.name: arrays[_key(name, field.name)] for field in fields(cls)})

    def to_arrays(self, name: str) -> dict[str, NDArray[Any]]:
        return {_key(name, field.name): getattr(self, field.name) for field in fields(self)}

    def log_odds(self, frames: Frames, early: int = 0) -> Frames:
        """The strides begin `early` frames before the first, so that those of two networks can overlap."""
        if (stride := len(self.input_weights) // frames.shape[-1]) == 1:
            return self._of_strides(frames)
        padded = np.pad(frames, ((early, -(early + len(frames)) % stride), (0, 0)), "edge")
        strides = self._of_strides(padded.reshape(-1, len(self.input_weights)))
        return strides.reshape(-1, len(self.output_bias) // stride)[early : early + len(frames)]

    def _of_strides(self, inputs: Frames) -> Frames:
        """Time runs along the rows in here, as NumPy is quickest on long rows."""
        width = len(self.input_bias)
        stacked = np.zeros((*inputs.shape[:-2], 3 * width + 1, inputs.shape[-2]), np.result_type(inputs, self.taps))
        stacked[..., -1, :] = 1  # for the bias
        before, state, after = (stacked[..., at : at + width, :] for at in range(0, 3 * width, width))
        np.add(self.input_weights.T @ inputs.mT, self.input_bias[:, None], out=state)
        hidden, product, zeros = np.empty_like(state), np.empty_like(state), np.zeros(state.shape[-1], state.dtype)
        biased_taps = np.concatenate([self.taps, self.taps_bias[:, None]], axis=1)
        for dilation, taps, mix in zip(self.dilations.tolist(), biased_taps, self.mix, strict=True):
            before[..., :dilation], before[..., dilation:] = 0, state[..., :-dilation]
            after[..., -dilation:], after[..., :-dilation] = 0, state[..., dilation:]
            np.matmul(taps.T, stacked, out=hidden)
            state += np.matmul(mix.T, np.maximum(hidden, zeros, out=hidden), out=product)
        return np.asarray((self.output_weights.T @ state + self.output_bias[:, None]).mT)


def stored_networks(arrays: Arrays, names: Iterable[str]) -> list[Network]:
    return [Network.from_arrays(arrays, name) for name in names]


def _key(network: str, field: str) -> str:
    return f"{network}.{STORED_AS.get(field, field)}"


def probability(log_odds: NDArray[Any]) -> NDArray[Any]:
    result: NDArray[Any] = 0.5 + 0.5 * np.tanh(log_odds / 2)
    return result
