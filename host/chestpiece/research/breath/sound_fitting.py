"""Fit the network that hears breaths, snores and noise."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.breath.features import extract_features
from chestpiece.analysis.breath.model import MEMBERS, MODEL
from chestpiece.analysis.breath.spectra import HOP_SAMPLES, spectra
from chestpiece.analysis.clips.tones import remove_tones
from chestpiece.analysis.models import Arrays
from chestpiece.analysis.series import Array
from chestpiece.research.breath.examples import Example, Mixer
from chestpiece.research.breath.targets import WEIGHTS
from chestpiece.research.cache import cached
from chestpiece.research.ingredients import pick
from chestpiece.research.training import Batch, train, untrained
from chestpiece.samples import CLIP_SAMPLES

EXAMPLES_A_FOLD = 4000
STEPS, BATCH = 12_000, 6
WEIGHT_DECAY = 0.08  # so few people are heard that a network soon knows them by heart
WIDTH = 48
STRIDE = 2  # frames
DILATIONS = (1, 2, 4, 8, 16, 6, 2)  # in all, 39 strides or 7.8 s each way


def fit_sounds(corpus: Path, folds: set[int]) -> Arrays:
    """Each fold's examples are made of that fold's recordings alone."""
    rng, sets = np.random.default_rng(0), [cached(MODEL, corpus, fold, training_set) for fold in sorted(folds)]
    examples = [example for each in sets for example in zip(*each, strict=True)]

    def next_batch() -> Batch:
        chosen = [pick(rng, examples) for _ in range(BATCH)]
        inputs, targets = (np.stack(part, dtype=np.float32) for part in zip(*chosen, strict=True))
        known = ~np.isnan(targets)
        return Batch(inputs, np.where(known, targets, np.float32(0)), known * WEIGHTS)

    arrays: dict[str, Array] = {}
    for member in MEMBERS:
        network = untrained(rng, STRIDE * examples[0][0].shape[1], WIDTH, STRIDE * len(WEIGHTS), DILATIONS)
        train(network, next_batch, STEPS, WEIGHT_DECAY)
        arrays |= network.to_arrays(member)
    return arrays


def training_set(corpus: Path, fold: int) -> list[NDArray[np.float16]]:
    """The inputs and the targets of all the examples."""
    heard = map(_as_heard, Mixer(corpus, fold).examples(EXAMPLES_A_FOLD))
    return [np.stack(part) for part in zip(*heard, strict=True)]


def _as_heard(example: Example) -> list[NDArray[np.float16]]:
    """The network's inputs, after the same front end as in use, and the targets."""
    audio = remove_tones(example.audio.reshape(-1, CLIP_SAMPLES))[0].ravel()
    missing = np.isnan(audio)
    inputs = extract_features(spectra(np.where(missing, np.float32(0), audio)), ~missing[::HOP_SAMPLES])[0]
    return [inputs.astype(np.float16), example.targets.astype(np.float16)]
