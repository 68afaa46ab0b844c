"""Fit the network that hears breaths, snores and noise."""

from pathlib import Path

import numpy as np

from chestpiece.analysis.breath.features import extract_features
from chestpiece.analysis.breath.model import MEMBERS
from chestpiece.analysis.network import Network
from chestpiece.research.breath.mixtures import Mixer
from chestpiece.research.breath.sources import load_sources
from chestpiece.research.training import Batch, train, untrained

EXAMPLES = 20_000
STEPS, BATCH = 7000, 6
WIDTH = 40
DILATIONS = (1, 2, 4, 8, 16, 32, 11, 3)  # together they reach 7.7 s each way


def fit_sounds(corpus: Path, folds: set[int], count: int = EXAMPLES, steps: int = STEPS) -> dict[str, Network]:
    rng = np.random.default_rng(0)
    mixer, examples = Mixer(load_sources(corpus, folds, rng), rng), []
    for _ in range(count):
        example = mixer.example()
        parts = extract_features(example.spectra, example.received)[0], example.targets, example.weights
        examples.append([part.astype(np.float16) for part in parts])

    def next_batch() -> Batch:
        chosen = [examples[i] for i in rng.integers(count, size=BATCH)]
        return Batch(*(np.stack(part, dtype=np.float32) for part in zip(*chosen, strict=True)))

    inputs, targets, _ = examples[0]
    networks = {member: untrained(rng, inputs.shape[1], WIDTH, targets.shape[1], DILATIONS) for member in MEMBERS}
    for network in networks.values():
        train(network, next_batch, steps)
    return networks
