"""A left-to-right hidden Markov model whose states emit mixtures of diagonal Gaussians.

hmmlearn has this model, but loops over sequences in Python, and a grid of 60 fits on short heart
cycles then takes many minutes. Here all sequences step together. The tests compare the two.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from chestpiece.samples import Floats

ITERATIONS = 8
VARIANCE_FLOOR = 0.01  # as a share of each feature's variance
TINY = 1e-300


class Sequences:
    """Sequences of unequal length, with their frames end to end."""

    def __init__(self, sequences: list[NDArray[np.float32]]) -> None:
        self.frames: Floats = np.concatenate(sequences, dtype=np.float64)
        self.lengths = np.array([len(sequence) for sequence in sequences])
        self.powers: Floats = np.c_[self.frames, self.frames**2]
        self.sequence = np.repeat(np.arange(len(sequences)), self.lengths)
        self.step = np.concatenate([np.arange(length) for length in self.lengths])


@dataclass(frozen=True)
class GmmHmm:
    transitions: Floats
    """(states, states). Every sequence begins in state 0."""
    weights: Floats
    """(states, mixtures)."""
    means: Floats
    """(states, mixtures, features)."""
    variances: Floats

    def log_likelihoods(self, data: Sequences) -> Floats:
        """One for each sequence."""
        components, log_scale = self._components(data)
        _, scale = _forward(self.transitions, _by_step(data, components.sum(axis=1)))
        return np.asarray(np.bincount(data.sequence, log_scale + np.log(scale[data.step, data.sequence])))

    def improved(self, data: Sequences) -> "GmmHmm":
        """One step of Baum-Welch."""
        components, _ = self._components(data)
        emitted = components.sum(axis=1)
        occupancy, moves = _forward_backward(self.transitions, data, _by_step(data, emitted))
        components *= (occupancy.T / (emitted + TINY))[:, None]
        return _estimate(data, components, moves)

    def _components(self, data: Sequences) -> tuple[Floats, Floats]:
        """Weighted densities, (states, mixtures, frames), divided by each frame's largest; and the log of that."""
        slopes = np.concatenate([self.means / self.variances, -0.5 / self.variances], axis=2)
        offsets = np.log(self.weights) - 0.5 * (
            self.means**2 / self.variances + np.log(2 * np.pi * self.variances)
        ).sum(2)
        logs = slopes.reshape(self.weights.size, -1) @ data.powers.T
        logs += offsets.reshape(-1, 1)
        largest = logs.max(axis=0)
        logs -= largest
        return np.exp(logs, out=logs).reshape(*self.weights.shape, -1), largest


def fit_gmm_hmm(data: Sequences, states: int, mixtures: int) -> GmmHmm:
    """Starts from sequences cut evenly among the states, and each state's frames dealt to the nearest of a few."""
    rng = np.random.default_rng(0)
    state = data.step * states // data.lengths[data.sequence]
    scaled = data.frames / (data.frames.std(axis=0) + 1e-12)
    shares = np.zeros((states, mixtures, len(state)))
    for s in np.unique(state):
        members = np.flatnonzero(state == s)
        seeds = scaled[rng.choice(members, mixtures)]
        shares[s, np.argmax(scaled[members] @ seeds.T - 0.5 * (seeds**2).sum(axis=1), axis=1), members] = 1
    model = _estimate(data, shares, np.eye(states) * data.lengths.mean() / states + np.eye(states, k=1))
    for _ in range(ITERATIONS):
        model = model.improved(data)
    return model


def _estimate(data: Sequences, shares: Floats, moves: Floats) -> GmmHmm:
    counts = shares.sum(axis=2) + 1e-10
    moments = (shares.reshape(counts.size, -1) @ data.powers).reshape(*counts.shape, -1) / counts[..., None]
    means, squares = np.split(moments, 2, axis=2)
    variances = np.maximum(squares - means**2, VARIANCE_FLOOR * data.frames.var(axis=0) + 1e-12)
    moves = moves + 1e-10 * np.eye(len(moves))
    return GmmHmm(
        moves / moves.sum(axis=1, keepdims=True), counts / counts.sum(axis=1, keepdims=True), means, variances
    )


def _by_step(data: Sequences, emitted: Floats) -> Floats:
    """(steps, sequences, states). Past its end a sequence emits 1 in every state, which changes nothing."""
    padded = np.ones((data.lengths.max(), len(data.lengths), len(emitted)))
    padded[data.step, data.sequence] = emitted.T + TINY
    return padded


def _forward(transitions: Floats, emitted: Floats) -> tuple[Floats, Floats]:
    forward, scale = np.empty_like(emitted), np.empty(emitted.shape[:2])
    expected = np.eye(len(transitions))[0]
    for t, step in enumerate(emitted):
        joint = expected * step
        scale[t] = joint.sum(axis=1)
        forward[t] = joint / scale[t, :, None]
        expected = forward[t] @ transitions
    return forward, scale


def _forward_backward(transitions: Floats, data: Sequences, emitted: Floats) -> tuple[Floats, Floats]:
    """Each frame's probability of being in each state, and the expected count of each transition."""
    forward, _ = _forward(transitions, emitted)
    posterior, moves = forward.copy(), np.zeros_like(transitions)
    for t in range(len(emitted) - 1, 0, -1):
        # Smoothing from the filtered probabilities alone cannot overflow, as a scaled backward pass can.
        ratio = posterior[t] / (forward[t - 1] @ transitions + TINY)
        posterior[t - 1] *= ratio @ transitions.T
        moves += transitions * (forward[t - 1].T @ (ratio * (t < data.lengths)[:, None]))
    return posterior[data.step, data.sequence], moves
