"""Mayorga's classification of extracted events: a GMM-HMM for each class, behind each of his two detectors.

Departures from the paper: subjects are kept apart, where it leaves one of twenty signals out; an event's class comes
from the publishers' marks, not from the sixth MFCC or its loudness; whatever follows the inhalation in a cycle stands
in for the exhalation, which nobody marked; and S3 and S4 are left out, since nothing gives their times.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.activity import GmmDetector, runs
from chestpiece.research.breath.detectors import VECTORS, AnnotatedFrames, Mask, detect, fit_detectors, frame, split
from chestpiece.research.corpus import DataSet, Row
from chestpiece.research.metrics import f1, match, near
from chestpiece.research.scenes.breathers import INHALE_SHARE
from chestpiece.research.screening.methods.gmm_hmm import Sequences, fit_gmm_hmm
from chestpiece.samples import Floats

# The paper's settings.
STATES, GAUSSIANS = (2, 3), 3
HEART_BAND_HZ, HEART_FRAME_SAMPLES = (20, 150), 260

SOUNDING_SHARES, RESTING_SHARES = (0.05, 0.7), (0.85, 1)  # of a cycle, for fitting the detector
LUNG_SMOOTHING_FRAMES = 9  # a majority vote over 0.2 s: unsmoothed, one breath falls into many events
HEART_RECORDINGS = 100  # to fit on, and to score
LONGEST_HEART_REST_S = 0.8  # marks further apart have unmarked sounds between them
UNKNOWN = -1


@dataclass(frozen=True)
class EventRecording:
    marked: AnnotatedFrames
    classes: NDArray[np.intp]
    """For each frame: 0, 1 or UNKNOWN."""


@dataclass(frozen=True)
class Event:
    recording: int
    start_s: float
    vectors: NDArray[np.float32]
    wanted: int


def lung_event_figures(corpus: Path, fold: int) -> dict[str, float]:
    """On ICBHI. The onsets are scored as `inhale_onset_f1` is."""
    data = DataSet(corpus, "icbhi2017")
    fitted, scored = ([row for row in rows if len(data.marks(row, "cycle")) >= 5] for rows in split(data, fold))

    def recording(row: Row) -> EventRecording:
        framed, cycles_s = frame(data.audio(row)), data.marks(row, "cycle")[1:-1]

        def part(shares: tuple[float, float]) -> Mask:
            return framed.within(cycles_s[:, :1] + np.diff(cycles_s) * shares)

        classes = np.select([part((0, INHALE_SHARE)), part((INHALE_SHARE, 1))], [0, 1], UNKNOWN)
        return EventRecording(AnnotatedFrames(framed, part(SOUNDING_SHARES), part(RESTING_SHARES)), classes)

    figures = {}
    calls = classify([*map(recording, fitted)], [*map(recording, scored)], LUNG_SMOOTHING_FRAMES)
    for (detector, kind, states), (events, called) in calls.items():
        figures[f"lung_events_{detector}_{kind}_{states}"] = _balanced_accuracy(events, called)
    for detector in ("statistical", "gmm"):
        counts, (events, called) = np.zeros(3, int), calls[detector, "mfcc", max(STATES)]
        for index, row in enumerate(scored):
            wanted_s = data.marks(row, "cycle")[1:-1, 0]
            found_s = [e.start_s for e, call in zip(events, called, strict=True) if e.recording == index and call == 0]
            counts += match(wanted_s, near(np.array(found_s), wanted_s, 12), 0.5)
        figures[f"inhale_onset_f1_{detector}"] = f1(counts)
    return figures


def heart_event_figures(corpus: Path, fold: int) -> dict[str, float]:
    """S1 against S2, on CirCor."""
    data = DataSet(corpus, "circor2022")

    def recording(row: Row) -> EventRecording:
        framed = frame(data.audio(row), HEART_BAND_HZ, HEART_FRAME_SAMPLES)
        marks_s = [data.marks(row, kind) for kind in ("S1", "S2")]
        classes = np.select([framed.within(each) for each in marks_s], [0, 1], UNKNOWN)
        rests_s = np.sort(np.vstack(marks_s).ravel())[1:-1].reshape(-1, 2)
        resting = framed.within(rests_s[np.diff(rests_s)[:, 0] < LONGEST_HEART_REST_S])
        return EventRecording(AnnotatedFrames(framed, classes != UNKNOWN, resting), classes)

    fitted, scored = (
        [recording(row) for row in rows[:: 1 + len(rows) // HEART_RECORDINGS] if len(data.marks(row, "S1"))]
        for rows in split(data, fold)
    )
    return {
        f"heart_events_{detector}_{kind}_{states}": _balanced_accuracy(events, called)
        for (detector, kind, states), (events, called) in classify(fitted, scored, 1).items()
    }


def classify(
    fitted: Sequence[EventRecording], scored: Sequence[EventRecording], smoothing_frames: int
) -> dict[tuple[str, str, int], tuple[list[Event], NDArray[np.intp]]]:
    """By detector, kind of vector and number of states: the events of `scored`, and the class that each is given."""
    detectors = fit_detectors([each.marked for each in fitted])
    taught, tested = (_extract(each, detectors, smoothing_frames) for each in (fitted, scored))
    calls = {}
    for (key, events), states in product(tested.items(), STATES):
        classes = (Sequences([event.vectors for event in taught[key] if event.wanted == wanted]) for wanted in (0, 1))
        sequences = Sequences([event.vectors for event in events])
        likelihoods = [fit_gmm_hmm(each, states, GAUSSIANS).log_likelihoods(sequences) for each in classes]
        calls[*key, states] = events, np.argmax(likelihoods, axis=0)
    return calls


def _extract(
    recordings: Sequence[EventRecording], detectors: dict[str, GmmDetector], smoothing_frames: int
) -> dict[tuple[str, str], list[Event]]:
    """By detector and kind of vector. The GMM detector always runs on MFCC, as in the paper."""
    events: dict[tuple[str, str], list[Event]] = {key: [] for key in product(("statistical", "gmm"), VECTORS)}
    for index, recording in enumerate(recordings):
        framed = recording.marked.framed
        found = detect(framed, detectors)
        for detector, active in (("statistical", found["statistical"]), ("gmm", found["gmm_mfcc"])):
            smoothed = np.convolve(active, np.ones(smoothing_frames), "same") > smoothing_frames / 2
            for (start, end), kind in product(runs(smoothed), VECTORS):
                if end - start >= smoothing_frames:
                    vectors = framed.vectors[kind][start:end].astype(np.float32)
                    wanted = _commonest(recording.classes[start:end])
                    events[detector, kind].append(Event(index, framed.times_s[start], vectors, wanted))
    return events


def _commonest(classes: NDArray[np.intp]) -> int:
    known = classes[classes != UNKNOWN]
    return int(np.bincount(known).argmax()) if len(known) else UNKNOWN


def _balanced_accuracy(events: Sequence[Event], called: NDArray[np.intp]) -> float:
    wanted: Floats = np.array([event.wanted for event in events])
    return float(np.mean([np.mean(called[wanted == each] == each) for each in (0, 1)]))
