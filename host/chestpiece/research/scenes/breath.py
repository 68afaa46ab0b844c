"""Breathing: one person's cycles laid end to end at any pace and pitch, with the truth of each frame."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from chestpiece.analysis.activity import runs
from chestpiece.analysis.breath.spectra import FRAME_HZ, HOP_SAMPLES
from chestpiece.analysis.series import Array
from chestpiece.research.ingredients import decibels
from chestpiece.research.scenes.airways import synthetic_breather
from chestpiece.research.scenes.breathers import (
    Breather,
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
SNORT_FRAMES = (2, 8)
PAUSE_FRAMES = (8 * FRAME_HZ, 25 * FRAME_HZ)


class Breathers:
    def __init__(self, corpus: Path, folds: Collection[int], room: Room) -> None:
        children = [
            marked_breather(in_band(data.audio(row)), with_rests(data.marks(row, "breath")))
            for data, row in recordings(corpus, "sprsound", folds)
        ]
        self._corpus, self._folds = corpus, folds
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

    @cached_property
    def adults(self) -> list[Breather]:
        """ICBHI's patients, who are for research only, so that a model which anyone may use has to do without them."""
        lungs = recordings(self._corpus, "icbhi2017", self._folds) if (self._corpus / "icbhi2017").is_dir() else []
        # A last cycle often runs on into talk, and a first is cut short.
        marked = [marked_breather(in_band(data.audio(row)), data.marks(row, "cycle")[1:-1]) for data, row in lungs]
        return [breather for breather in marked if breather.cycles]

    def synthetic(self, rng: Generator, snoring: bool) -> Breather:
        return synthetic_breather(rng, snoring, self._rooms)


@dataclass(frozen=True)
class Manner:
    """How someone breathes, against their recording."""

    stretch: float = 1
    pitch: float = 1
    rest: float = 0
    """After each cycle, as a share of it."""
    halting: float = 0
    """The mean of a further rest, which differs from breath to breath."""
    unevenness: float = 0
    depth_db: float = 0
    snorting: float = 0
    """The share of the sounds that are cut down to a moment, at the same pace."""
    pause_chance: float = 0
    start_s: float = 0
    """Of the first cycle."""


class Breathing(NamedTuple):
    audio: Array
    truth: Array
    """A row of `breathers.TRUTH` for each frame."""


def breathing(rng: Generator, breather: Breather, manner: Manner, length: int, with_room: bool = True) -> Breathing:
    """A real pause takes the breath away and leaves the room. Without `with_room`, it is silent."""
    needed, start = int(length / HOP_SAMPLES * manner.pitch) + 2, round(manner.start_s * FRAME_HZ * manner.pitch)
    parts, gains, at = [breather.rest(rng, max(0, start))], [float(with_room)], start
    turn = int(rng.integers(100))
    while at < needed:
        # Going round and round a few cycles would make a rhythm that no breather has.
        turn += 1 if len(breather.cycles) > 5 else int(rng.integers(60))
        parts.append(_cycle(rng, breather, breather.cycles[turn % len(breather.cycles)], manner))
        parts[-1]["cycle"] = len(parts)
        at += len(parts[-1])
        parts.append(breather.rest(rng, int(rng.integers(*PAUSE_FRAMES)) if rng.random() < manner.pause_chance else 0))
        at += len(parts[-1])
        gains += [decibels(rng, -manner.depth_db, manner.depth_db), float(with_room)]
    kept = np.s_[max(0, -start) : max(0, -start) + needed]
    truth = np.concatenate(parts, dtype=parts[0].dtype)[kept]
    audio = spliced(breather.audio, truth["frame"], np.repeat(gains, list(map(len, parts)))[kept])
    return at_speed(Breathing(audio, truth), manner.pitch, length)


def at_speed(breaths: Breathing, speed: float, length: int) -> Breathing:
    """Shorter than `length` if the breaths run out."""
    audio = sped(breaths.audio, speed)
    frames = min(length // HOP_SAMPLES, int(len(breaths.truth) / speed))
    truth = breaths.truth[((np.arange(frames) + 0.5) * speed).astype(int)]
    truth["period_s"] /= speed
    return Breathing(audio[: frames * HOP_SAMPLES], truth)


def _cycle(rng: Generator, breather: Breather, cycle: Array, manner: Manner) -> Array:
    rest = breather.rest(rng, round(len(cycle) * (manner.rest + min(1.2, rng.exponential(manner.halting)))))
    rest["inhale"] = 0 * cycle["inhale"][0]  # unknown if the cycle's is
    rested = np.concatenate([cycle, rest], dtype=cycle.dtype)
    count = max(5, round(len(rested) * manner.stretch * manner.pitch * np.exp(rng.normal(0, manner.unevenness))))
    stretched = rested[np.arange(count) * len(rested) // count]
    for start, end in runs(stretched["sound"]) if manner.snorting else ():
        if rng.random() < manner.snorting:
            first = start + (end - start) // 3
            for cut in stretched[start:first], stretched[first + rng.integers(*SNORT_FRAMES) : end]:
                cut["frame"], cut["sound"], cut["snore"] = breather.rest(rng, len(cut))["frame"], False, 0
    stretched["period_s"] = cycle["period_s"][0] * count / len(cycle)
    return np.asarray(stretched)
