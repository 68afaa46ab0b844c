"""One fold's examples as features."""

from itertools import groupby, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from chestpiece.analysis.clips.features import extract_features
from chestpiece.analysis.clips.labeller import BATCH_CLIPS
from chestpiece.analysis.clips.model import POOR, SOUNDS
from chestpiece.analysis.clips.tones import remove_tones
from chestpiece.analysis.series import Array
from chestpiece.research.clips.examples import Example, Mixer

EXAMPLES_A_FOLD = 8000
UNLABELLED = -1


class TrainingSet(NamedTuple):
    features: Array
    outputs: Array
    qualities: Array
    recorded: Array


def training_set(corpus: Path, fold: int) -> TrainingSet:
    examples = sorted(Mixer(corpus, fold).examples(EXAMPLES_A_FOLD), key=_length)
    features = []
    for _, alike in groupby(examples, _length):
        while batch := [example.audio for example in islice(alike, BATCH_CLIPS)]:
            features.append(extract_features(remove_tones(np.stack(batch))[0]).values)
    return TrainingSet(
        np.concatenate(features),
        np.array([_output(example) for example in examples]),
        np.array([example.quality for example in examples]),
        np.array([example.recorded for example in examples]),
    )


def _length(example: Example) -> int:
    return len(example.audio)


def _output(example: Example) -> int:
    return SOUNDS.index(example.sound) if example.sound else POOR if example.recorded else UNLABELLED
