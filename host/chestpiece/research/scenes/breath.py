"""Breathing: one person's cycles laid end to end at any pace and pitch, with the truth of each frame."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from chestpiece.analysis.breath.spectra import FRAME_HZ, HOP_SAMPLES
from chestpiece.analysis.clips.bands import Array
from chestpiece.research.ingredients import decibels
from chestpiece.research.scenes.airways import synthetic_breather
from chestpiece.research.scenes.breathers import (
    Breather,
    blank_truth,
    in_band,
    joined,
    level_db,
    marked_breather,
    paced_breather,
    snorer,
    with_rests,
)
from chestpiece.research.scenes.recordings import recordings
from chestpiece.research.scenes.room import Room
from chestpiece.research.scenes.shaping import sped, spliced

STEADY_DB = 12


class Breathers:
    def __init__(self, corpus: Path, folds: Collection[int], room: Room) -> None:
        children = [
            marked_breather(in_band(data.audio(row)), with_rests(data.marks(row, "breath")))
            for data, row in recordings(corpus, "sprsound", folds)
        ]
        self.children = [breather for breather in children if len(breather.cycles) > 1]
        paced = [
            paced_breather(in_band(data.audio(row)), float(row["breaths_per_minute"]))
            for data, row in recordings(corpus, "paced_breathing", folds)
        ]
        self.paced = [breather for breather in paced if breather.cycles]
        """Awake adults whose exhalations are about as loud as their inhalations."""
        self.patients = [in_band(data.audio(row)) for data, row in recordings(corpus, "kauh", folds)]
        """No breath of theirs is marked. Many wheeze."""
        by_person = defaultdict(list)
        for data, row in recordings(corpus, "esc50", folds):
            if row["label"] == "snoring":
                by_person[row["subject"]].append(snorer(in_band(data.audio(row))))
        self.snorers = list(map(joined, by_person.values()))
        self._rooms = [x for x in room.lasting if np.ptp(level_db(x)[2:-2]) < STEADY_DB]

    def synthetic(self, rng: Generator, snoring: bool) -> Breather:
        return synthetic_breather(rng, snoring, self._rooms)


@dataclass(frozen=True)
class Manner:
    """How someone breathes, against their recording."""

    stretch: float
    pitch: float
    unevenness: float
    depth_db: float
    start_s: float
    """Of the first cycle. Before it there is silence."""


class Breathing(NamedTuple):
    audio: Array
    truth: Array
    """A row of `breathers.TRUTH` for each frame."""


def breathing(rng: Generator, breather: Breather, manner: Manner, length: int) -> Breathing:
    needed, start = int(length / HOP_SAMPLES * manner.pitch) + 2, round(manner.start_s * FRAME_HZ * manner.pitch)
    parts, gains, at = [blank_truth(np.zeros(max(0, start)))], [0.0], start
    turn = int(rng.integers(100))
    while at < needed:
        # Going round and round a few cycles would make a rhythm that no breather has.
        turn += 1 if len(breather.cycles) > 5 else int(rng.integers(60))
        cycle = breather.cycles[turn % len(breather.cycles)]
        count = max(5, round(len(cycle) * manner.stretch * manner.pitch * np.exp(rng.normal(0, manner.unevenness))))
        parts.append(cycle[np.arange(count) * len(cycle) // count])
        parts[-1]["cycle"], parts[-1]["period_s"] = len(parts), cycle["period_s"][0] * count / len(cycle) / manner.pitch
        gains.append(decibels(rng, -manner.depth_db, manner.depth_db))
        at += count
    kept = np.s_[max(0, -start) : max(0, -start) + needed]
    truth = np.concatenate(parts)[kept]
    audio = spliced(breather.audio, truth["frame"], np.repeat(gains, list(map(len, parts)))[kept])
    frames = ((np.arange(length // HOP_SAMPLES) + 0.5) * manner.pitch).astype(int)
    return Breathing(sped(audio, manner.pitch)[:length], truth[frames])
