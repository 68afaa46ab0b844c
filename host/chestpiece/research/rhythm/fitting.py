"""Fit the rhythm network. Most examples are cut, varied and degraded afresh, so that few are seen twice."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from chestpiece.analysis.network import Network
from chestpiece.analysis.rhythm.model import OUTPUTS, extract_features
from chestpiece.research.ingredients import pick
from chestpiece.research.rhythm.heard import Heard
from chestpiece.research.rhythm.listening import as_heard
from chestpiece.research.rhythm.series import Series
from chestpiece.research.rhythm.variation import joined, rescaled, with_premature_beats, with_sinus_arrhythmia
from chestpiece.research.training import Batch, train, untrained
from chestpiece.samples import Floats

WIDTH = 24
DILATIONS = (1, 2, 1, 4, 8, 16, 32, 3, 24)
STEPS = 1500
EXAMPLES, BEATS = 16, 224  # in a batch, and in an example
SHARES = {"afdb": 0.44, "mitdb": 0.22, "nsrdb": 0.18, "apnea_ecg": 0.16}
SINUS_SETS = ("nsrdb", "apnea_ecg")
ADDED_PREMATURE_SHARE = 0.45  # of the examples from SINUS_SETS
ADDED_SWING_SHARE = 0.35  # of the same
FIBRILLATION_SHARE, TRIES = 0.6, 12  # of the examples from afdb are looked for in an episode, so many times
THROUGH_SOUND_SHARE = 0.4
JOINED_SHARE = 0.08  # of examples change from one heart to another, as a rhythm does when an episode starts
SHORT_SHARE = 0.12  # are as short as a clinic's recording
PREMATURE_WEIGHT = 3.0

Sets = Mapping[str, Sequence[Series]]


def fit_network(sets: Sets, through_sound: Sequence[Heard], steps: int = STEPS, seed: int = 0) -> Network:
    rng = np.random.default_rng(seed)
    inputs = extract_features(np.ones(1), np.ones(1)).shape[1]
    network = untrained(rng, inputs, WIDTH, len(OUTPUTS), DILATIONS)

    def next_batch() -> Batch:
        features = np.zeros((EXAMPLES, BEATS, inputs), np.float32)
        truth = np.full((EXAMPLES, BEATS, len(OUTPUTS)), np.nan, np.float32)
        for example in range(EXAMPLES):
            if rng.random() < THROUGH_SOUND_SHARE:
                heard, confidence = _cut(*pick(rng, through_sound), rng)
            else:
                heard, confidence = as_heard(_example(sets, rng), rng)
            count = min(len(heard), rng.integers(8, 60) if rng.random() < SHORT_SHARE else BEATS)
            beats = slice((BEATS - count) // 2, (BEATS + count) // 2)
            features[example, beats] = extract_features(heard.intervals_s[:count], confidence[:count])
            truth[example, beats] = np.column_stack([heard.fibrillation, heard.premature])[:count]
        return Batch(features, np.nan_to_num(truth), np.isfinite(truth) * np.array([1, PREMATURE_WEIGHT], np.float32))

    train(network, next_batch, steps)
    return network


def _cut(series: Series, confidence: Floats, rng: np.random.Generator) -> Heard:
    beats = slice(first := rng.integers(max(1, len(series) - BEATS)), first + BEATS)
    return replace(series[beats], intervals_s=series.intervals_s[beats] * rng.lognormal(0.05, 0.12)), confidence[beats]


def _example(sets: Sets, rng: np.random.Generator) -> Series:
    series = _excerpt(sets, rng)
    return joined(series[: rng.integers(BEATS)], _excerpt(sets, rng)) if rng.random() < JOINED_SHARE else series


def _excerpt(sets: Sets, rng: np.random.Generator) -> Series:
    """A little longer than an example, since listening loses beats."""
    name = rng.choice(list(SHARES), p=list(SHARES.values()))
    whole, count = pick(rng, sets[name]), BEATS * 5 // 4
    tries = [whole[start : start + count] for start in rng.integers(max(1, len(whole) - count), size=TRIES)]
    # Some hearts fibrillate for minutes and others all night. Each should count alike.
    wanted = name == "afdb" and rng.random() < FIBRILLATION_SHARE
    series = rescaled(next((each for each in tries if wanted and np.any(each.fibrillation == 1)), tries[0]), rng)
    if name in SINUS_SETS and rng.random() < ADDED_SWING_SHARE:
        series = with_sinus_arrhythmia(series, rng)
    return with_premature_beats(series, rng) if name in SINUS_SETS and rng.random() < ADDED_PREMATURE_SHARE else series
