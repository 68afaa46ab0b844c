"""A named method fitted to labelled recordings, and the file that it is kept in."""

import zipfile
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from chestpiece.analysis.models import Arrays
from chestpiece.analysis.screening.result import UNSURE
from chestpiece.errors import ChestpieceError
from chestpiece.files import writing_file
from chestpiece.research.screening.folds import deal_subjects
from chestpiece.research.screening.methods import METHODS
from chestpiece.research.screening.methods.method import Example, Features
from chestpiece.samples import RATE_HZ, Floats, Samples

FORMAT_VERSION = 1
LARGEST_MODEL_BYTES = 200_000_000  # unpacked
MOST_CLASSES = 20
FOLDS = 5
HEARTLESS = "examples_without_heart_and_in_all"
MOST_HEARTLESS = 0.25  # clinics' collections hold some poor recordings too


@dataclass(frozen=True)
class LabelledFeatures:
    """A labelled recording, as one method sees it."""

    features: Features
    label: str
    subject: str
    has_heart: bool = True


@dataclass(frozen=True)
class Classifier:
    method: str
    classes: tuple[str, ...]
    model: Arrays

    @property
    def warning(self) -> str | None:
        heartless, examples = self.model.get(HEARTLESS, (0, 1))  # classifiers of earlier releases do not say
        if heartless <= MOST_HEARTLESS * examples:
            return None
        return (
            f"No heart was plainly heard in {heartless} of the {examples} examples that the classifier was fitted on. "
            "It classifies heart cycles, so its classes may mean nothing."
        )

    def classify(self, samples: Samples, cycles_s: Floats) -> str:
        return self.answer(METHODS[self.method].extract_features(samples, cycles_s))

    def answer(self, features: Features) -> str:
        scores = METHODS[self.method].scores(self.model, features) if features else None
        return UNSURE if scores is None else self.classes[int(scores.argmax())]

    def save(self, path: Path) -> None:
        header = {"format_version": FORMAT_VERSION, "method": self.method, "classes": self.classes}
        arrays: dict[str, Any] = {**header, **self.model}
        with writing_file(path, "classifier") as draft, draft.open("wb") as file:
            np.savez_compressed(file, **arrays)


def load_classifier(path: Path) -> Classifier:
    try:
        classifier = _read(path)
        _try_out(classifier)
    except OSError as error:
        raise ChestpieceError(f"{path} cannot be read ({error.strerror}). Check the path.") from error
    except (ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise ChestpieceError(
            f"{path} is not a classifier that this version of chestpiece can use. "
            "Make one with `chestpiece research classifier fit`."
        ) from error
    return classifier


def _read(path: Path) -> Classifier:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > LARGEST_MODEL_BYTES:
            raise ValueError("too large")
    with np.load(path, allow_pickle=False) as file:
        arrays = dict(file)
    if arrays.pop("format_version") != FORMAT_VERSION:
        raise ValueError("another format")
    return Classifier(str(arrays.pop("method")), tuple(map(str, arrays.pop("classes"))), arrays)


def _try_out(classifier: Classifier) -> None:
    """Missing or misshapen arrays should fail now, not hours into a night."""
    noise = np.random.default_rng(0).standard_normal(4 * RATE_HZ, np.float32)
    classifier.classify(noise, np.array([0, 0.1, 0.3, 0.4, 1]) + np.arange(3)[:, None])


def fit_classifier(method: str, recordings: Sequence[LabelledFeatures]) -> Classifier:
    usable = [recording for recording in recordings if recording.features]
    classes = tuple(sorted({recording.label for recording in usable}))
    examples = [Example(each.features, classes.index(each.label), each.subject) for each in usable]
    counts = np.array([sum(not each.has_heart for each in usable), len(usable)])
    return Classifier(method, classes, {**METHODS[method].fit(examples), HEARTLESS: counts})


def cross_validate(method: str, recordings: Sequence[LabelledFeatures]) -> list[str]:
    """Each recording's answer from a classifier that was fitted, in every step, without its subject."""
    usable = [i for i, recording in enumerate(recordings) if recording.features]
    _, labels = np.unique([recordings[i].label for i in usable], return_inverse=True)
    folds = dict(zip(usable, deal_subjects([recordings[i].subject for i in usable], labels, FOLDS), strict=True))
    answers = [UNSURE] * len(recordings)
    for fold in set(folds.values()):
        classifier = fit_classifier(method, [recordings[i] for i in usable if folds[i] != fold])
        for i in (i for i in usable if folds[i] == fold):
            answers[i] = classifier.answer(recordings[i].features)
    return answers


def require_enough(labels_and_subjects: Sequence[tuple[str, str]], counted: str) -> None:
    """Every class needs a subject for each fold."""
    subjects = Counter(label for label, _ in set(labels_and_subjects))
    if not 2 <= len(subjects) <= MOST_CLASSES:
        raise ChestpieceError(
            f"The {counted} have {len(subjects)} different labels, and a classifier needs 2 to {MOST_CLASSES}. "
            "Check the labels, and that --label-column names their column."
        )
    label, count = min(subjects.items(), key=lambda item: (item[1], item[0]))
    if count < FOLDS:
        raise ChestpieceError(
            f"Among the {counted}, the label {label!r} has {count} of the {FOLDS} subjects that it needs. "
            "Check its spelling, add recordings, or delete its rows."
        )
