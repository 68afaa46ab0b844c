"""Fit the network that corrects the first one's phases."""

from collections.abc import Sequence

import numpy as np

from chestpiece.analysis.heart.bands import band_powers, contrasts
from chestpiece.analysis.heart.correction import correction_inputs
from chestpiece.analysis.heart.phases import Phase, phase_probabilities
from chestpiece.analysis.models import Arrays
from chestpiece.analysis.network import Network
from chestpiece.research.heart.examples import UNKNOWN, phase_batch
from chestpiece.research.heart.marked import AnnotatedRecording
from chestpiece.research.heart.waveforms import RecordedNoises, example
from chestpiece.research.ingredients import pick
from chestpiece.research.training import Batch, train, untrained

WIDTH = 16
DILATIONS = (1, 2, 4, 8, 16, 32, 3)
EXAMPLES = 5000
STEPS, BATCH, BATCH_FRAMES = 6000, 10, 300


def fit_correction(
    groups: Sequence[Sequence[AnnotatedRecording]],
    sounds: RecordedNoises,
    first: Arrays,
    count: int = EXAMPLES,
    steps: int = STEPS,
) -> Network:
    """Each group of sources is drawn from equally often. `first` holds the first network."""
    rng, inputs, phases = np.random.default_rng(0), [], []
    for _ in range(count):
        audio, truth = example(rng, pick(rng, pick(rng, groups)), sounds)
        heard = contrasts(band_powers(audio))
        own = correction_inputs(audio, heard, phase_probabilities(heard, first), np.ones(len(heard), bool))
        if len(truth) >= BATCH_FRAMES:
            inputs.append(own.astype(np.float16, order="C"))
            phases.append(truth)
    known = np.array([np.sum(each != UNKNOWN) for each in phases])
    draws = iter(rng.choice(len(phases), (steps, BATCH), p=known / known.sum()))

    def next_batch() -> Batch:
        spans = [
            (i, slice(at := rng.integers(len(phases[i]) - BATCH_FRAMES + 1), at + BATCH_FRAMES)) for i in next(draws)
        ]
        return phase_batch(
            np.stack([inputs[i][span] for i, span in spans], dtype=np.float32),
            np.stack([phases[i][span] for i, span in spans]),
        )

    network = untrained(rng, inputs[0].shape[1], WIDTH, len(Phase), DILATIONS)
    train(network, next_batch, steps)
    return network
