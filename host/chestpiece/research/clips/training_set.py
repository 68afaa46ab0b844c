"""One fold's examples as features. Five fits in six need each fold, so they are kept in the user's cache folder."""

import hashlib
import os
import zipfile
from contextlib import suppress
from itertools import groupby, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from platformdirs import user_cache_path

from chestpiece.analysis.clips.bands import Array
from chestpiece.analysis.clips.features import extract_features
from chestpiece.analysis.clips.labeller import BATCH_CLIPS
from chestpiece.analysis.clips.model import POOR, SOUNDS
from chestpiece.analysis.clips.tones import remove_tones
from chestpiece.research import packages
from chestpiece.research.clips.examples import Example, Mixer

EXAMPLES_A_FOLD = 8000
UNLABELLED = -1
MAKERS = (
    *(
        f"analysis/clips/{name}.py"
        for name in ("tones", "bands", "rhythm", "background", "lulls", "texture", "features")
    ),
    "analysis/fourier.py",
    "analysis/breath/spectra.py",
    "research/scenes/*.py",
    *(f"research/clips/{name}.py" for name in ("breaths", "examples", "training_set")),
    "research/ingredients.py",
)
"""A change to any of these files makes the cache stale."""


class TrainingSet(NamedTuple):
    features: Array
    outputs: Array
    qualities: Array
    recorded: Array


def cached_training_set(corpus: Path, fold: int) -> TrainingSet:
    path, stamp = user_cache_path("chestpiece") / f"clip-training-set-{fold}.npz", _stamp(corpus)
    with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile), np.load(path) as file:
        if file["stamp"] == stamp:
            return TrainingSet(*(file[name] for name in TrainingSet._fields))
    made = training_set(corpus, fold, EXAMPLES_A_FOLD)
    with suppress(OSError):  # without a cache, fitting is only slower
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(f".{os.getpid()}.npz")
        np.savez(unfinished, stamp=stamp, **made._asdict())
        unfinished.replace(path)
    return made


def _stamp(corpus: Path) -> str:
    digest = hashlib.sha256(repr(packages.absent(packages.FITTED)).encode())
    code = [path for pattern in MAKERS for path in sorted(Path(__file__).parents[2].glob(pattern))]
    for path in code + sorted(corpus.glob("*/*.csv")):
        digest.update(path.read_bytes())
    digest.update(repr([path.stat().st_size for path in sorted(corpus.glob("*/*.flac"))]).encode())
    return digest.hexdigest()


def training_set(corpus: Path, fold: int, count: int) -> TrainingSet:
    examples = sorted(Mixer(corpus, fold).examples(count), key=_length)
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
