"""Fit the phase networks, the decoder's durations and Mayorga's detectors."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count, islice
from pathlib import Path
from typing import Any

import numpy as np

from chestpiece.analysis import models
from chestpiece.analysis.activity import GmmDetector
from chestpiece.analysis.heart import correction, mayorga, phases
from chestpiece.analysis.heart.bands import BAND_COUNT
from chestpiece.analysis.heart.phases import Phase
from chestpiece.analysis.models import Arrays
from chestpiece.analysis.network import Frames
from chestpiece.research.corpus import FOLDS
from chestpiece.research.heart.correction import fit_correction
from chestpiece.research.heart.examples import STEP_S, Noises, TrainingHeart, batch, fine_powers, training_heart
from chestpiece.research.heart.marked import AnnotatedRecording, marked_recordings, self_marked_recordings
from chestpiece.research.heart.waveforms import RecordedNoises
from chestpiece.research.scenes.room import Room
from chestpiece.research.scenes.sleepers import Sleepers
from chestpiece.research.training import Batch, train, untrained
from chestpiece.samples import RATE_HZ, Floats

WIDTH = 32
STRIDE = 2  # frames
DILATIONS = (1, 2, 4, 8, 16, 24, 1, 3)  # in all, 59 strides or 2.4 s each way
STEPS = 7000
SELF_MARKING_STEP = STEPS // 2
DRAWS = {"circor2022": 4, "physionet2016": 2, "senssmart": 1}  # how often each set is drawn from
SELF_MARKED, SELF_MARKED_DRAWS = "self-marked", 2
CORRECTION_DRAWS = {"circor2022": 2, "physionet2016": 3, "senssmart": 1, SELF_MARKED: 3}  # adults need less slowing
SNORE_SHARE = 0.1  # of a clip's loudest power: weaker moments lie between snores
DETECTOR_SETS = ("circor2022", "physionet2016")  # SensSmart's S2 is often inaudible, and would teach them silence
DETECTOR_THINNING = 5  # three Gaussians need no more than every fifth recording
BREATHS = 20  # beside some 300 household sounds


def fit(corpus: Path, out: Path, without_fold: int | None) -> None:
    folds = [fold for fold in FOLDS if fold != without_fold]
    arrays: dict[str, Any] = {**fit_segmenter(corpus, folds), **fit_detectors(corpus, folds)}
    models.save(out, "heart", arrays)


def fit_detectors(corpus: Path, folds: list[int]) -> Arrays:
    vectors: dict[str, list[Floats]] = {kind: [] for kind in mayorga.VECTORS}
    active = []
    for marked in islice(marked_recordings(corpus, folds, DETECTOR_SETS), 0, None, DETECTOR_THINNING):
        prepared, edges = mayorga.prepare(marked.samples), marked.cycles.ravel()
        times_s = np.arange(len(prepared) // mayorga.HOP_SAMPLES + 1) * mayorga.HOP_SAMPLES / RATE_HZ
        marks = (np.searchsorted(edges, times_s) - 1) % marked.cycles.shape[1]
        known = marks <= Phase.DIASTOLE
        active.append(np.isin(marks[known], (Phase.S1, Phase.S2)))
        for kind, each in vectors.items():
            each.append(mayorga.acoustic_vectors(prepared, kind)[known])
    arrays: dict[str, Any] = {}
    for kind, each in vectors.items():
        arrays |= mayorga.detector_arrays(kind, GmmDetector.fit(np.vstack(each), np.concatenate(active)))
    return arrays


def fit_segmenter(corpus: Path, folds: list[int]) -> Arrays:
    recordings: dict[str, list[AnnotatedRecording]] = defaultdict(list)
    for marked in marked_recordings(corpus, folds, DRAWS):
        recordings[marked.data_set].append(marked)
    hearts = {name: [training_heart(marked) for marked in each] for name, each in recordings.items()}
    durations = _durations([heart for each in hearts.values() for heart in each])
    groups = [each for name, each in hearts.items() for _ in range(DRAWS[name])]
    sounds = _sounds(corpus, folds)
    noises = Noises([*map(fine_powers, sounds.household)], [_loud_part(fine_powers(each)) for each in sounds.snores])
    rng, steps = np.random.default_rng(0), count()
    network = untrained(rng, STRIDE * BAND_COUNT, WIDTH, STRIDE * len(Phase), DILATIONS)
    first = {**network.to_arrays(phases.NETWORK_NAME), **durations}  # training changes these arrays in place

    def next_batch() -> Batch:
        if next(steps) == SELF_MARKING_STEP and (own := list(self_marked_recordings(corpus, folds, first))):
            recordings[SELF_MARKED] = own
            groups.extend([[*map(training_heart, own)]] * SELF_MARKED_DRAWS)
        return batch(rng, groups, noises)

    train(network, next_batch, STEPS)
    sources = [each for name, each in recordings.items() for _ in range(CORRECTION_DRAWS[name])]
    return first | fit_correction(sources, sounds, first).to_arrays(correction.NETWORK_NAME)


def _durations(sources: Sequence[TrainingHeart]) -> Arrays:
    """How systole follows the length of the cycle, and how much that length changes from one beat to the next."""
    cycles = np.concatenate([source.cycles for source in sources])
    lengths = np.log((cycles[:, 4] - cycles[:, 0]) * STEP_S)
    systoles = np.log((cycles[:, 2:4].mean(axis=1) - cycles[:, :2].mean(axis=1)) * STEP_S)
    line = np.polyfit(lengths, systoles, 1)
    changes = np.diff(lengths)[cycles[1:, 0] == cycles[:-1, 4]]
    return {
        "systole": np.append(line, np.std(systoles - np.polyval(line, lengths))),
        "rhythm_spread": np.asarray(np.abs(changes).mean()),
    }


def _sounds(corpus: Path, folds: list[int]) -> RecordedNoises:
    """No music: its drums would teach that a faint premature beat is noise."""
    rng, room = np.random.default_rng(0), Room(corpus, folds)
    sleepers = Sleepers(corpus, folds, room)
    snores = [snorer.audio for snorer in sleepers.breathers.snorers]
    breaths = [sleepers.breath(rng) for _ in range(BREATHS)]
    return RecordedNoises([*room.household, *snores, *breaths], snores or room.household)


def _loud_part(powers: Frames) -> Frames:
    loudness = np.convolve(powers.sum(axis=1), np.ones(15), "same")
    return np.asarray(powers[loudness >= SNORE_SHARE * loudness.max()])
