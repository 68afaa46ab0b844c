"""The bedroom: household sounds, voices, a radio, and things that beat and are no heart."""

from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import signal

from chestpiece.analysis.series import Array
from chestpiece.research import packages
from chestpiece.research.ingredients import decibels, levels, log_uniform, pick, rms
from chestpiece.research.scenes import noises
from chestpiece.research.scenes.airways import in_another_voice
from chestpiece.research.scenes.music import Band
from chestpiece.research.scenes.recordings import recordings
from chestpiece.research.scenes.shaping import (
    PASS_BAND,
    Stock,
    coloured_noise,
    colouring,
    excerpt,
    high_pass,
    looped,
    low_pass,
    normalized,
    seconds,
    shape,
    sped,
)
from chestpiece.samples import CLIP_SAMPLES, RATE_HZ

STOCK = 120
SILENT_RMS = 2e-4
LEAST_LASTING_SHARE = 0.6


class Room:
    def __init__(self, corpus: Path, folds: Collection[int]) -> None:
        by_label: dict[str, list[Array]] = defaultdict(list)
        for data, row in recordings(corpus, "esc50", folds) + recordings(corpus, "noise", folds):
            # Its breathing is mostly panting into a microphone, and a chest microphone holds a heart.
            wanted = row["label"] not in ("snoring", "breathing") and "chest" not in row["label"]
            if wanted and rms(x := shape(data.audio(row), PASS_BAND)) > SILENT_RMS:
                by_label[row["label"]].append(normalized(x))
        self.household = [x for sounds in by_label.values() for x in sounds]
        self.lasting = [x for x in self.household if np.mean(levels(x) > 0.1) > LEAST_LASTING_SHARE]
        self.beating = by_label["clock_tick"] + by_label["footsteps"] + by_label["door_knock"]
        self.voices = by_label["coughing"] + by_label["laughing"] + by_label["crying_baby"]
        self._coughs = by_label["coughing"] or self.household
        self._speech = list(packages.sounds(packages.FITTED, "speech").values()) or by_label["speech"]
        self._band = Band()
        self.stock = Stock(STOCK)

    def noise(self, rng: Generator) -> Array:
        """Ten seconds of anything but speech, music, hum and movement."""
        way = rng.random()
        if way < 0.62:
            sounds = self.lasting if way < 0.48 else self.household
            joined = np.concatenate([excerpt(rng, pick(rng, sounds), CLIP_SAMPLES // 2) for _ in range(4)])
            return normalized(looped(rng, joined, speed=1 if rng.random() < 0.5 else log_uniform(rng, 0.77, 1.3)))
        if way < 0.77:  # one sound throughout, slowed so that its five seconds do not loop at a breath's pace
            return normalized(looped(rng, pick(rng, self.lasting), speed=rng.uniform(0.5, 0.7)))
        makers = [noises.steady_noise, noises.rumble, noises.machine] * 2
        return self.stock(rng, pick(rng, [*makers, noises.clock, noises.footsteps]))

    def impostor(self, rng: Generator) -> Array:
        """Something that beats, and is no heart."""
        if (way := rng.random()) < 0.35:
            return normalized(looped(rng, pick(rng, self.beating), speed=log_uniform(rng, 0.77, 1.3)))
        if way < 0.55:
            return self._band.drum(rng)
        return self.stock(rng, pick(rng, [noises.clock, noises.footsteps, noises.machine]))

    def radio(self, rng: Generator) -> Array:
        """Ten seconds of speech or music, from a loudspeaker or through a wall."""
        x = self._talk(rng) if self._speech and rng.random() < 0.25 else self._band.music(rng)
        response = high_pass(log_uniform(rng, 15, 150)) * low_pass(log_uniform(rng, 100, 3000)) * colouring(rng, 3)
        x = shape(x, response if rng.random() < 0.5 else PASS_BAND)
        return normalized(_echoing(rng, x) if rng.random() < 0.4 else x)

    def coughing(self, rng: Generator) -> Array:
        """Half a minute or more of one person's coughs, with hardly a rest."""
        coughs = [pick(rng, self._coughs) for _ in range(rng.integers(1, 4))]
        peals = [looped(rng, pick(rng, coughs), int(rng.uniform(2, 6) * RATE_HZ)) for _ in range(10)]
        x = sped(np.concatenate([peal * decibels(rng, -3, 3) for peal in peals]), log_uniform(rng, 0.8, 1.35))
        return in_another_voice(rng, x, pick(rng, self.lasting)) if rng.random() < 0.2 else normalized(x)

    def _talk(self, rng: Generator) -> Array:
        """Few people are heard, so their voices are raised and lowered."""
        x = normalized(looped(rng, pick(rng, self._speech), speed=log_uniform(rng, 0.65, 1.35)))
        return x + noises.steady_noise(rng) * log_uniform(rng, 0.003, 0.3) if rng.random() < 0.4 else x


def _echoing(rng: Generator, sound: Array) -> Array:
    tail = coloured_noise(rng, PASS_BAND, RATE_HZ) * np.exp(-seconds(RATE_HZ) / log_uniform(rng, 0.02, 0.15))
    tail *= rng.uniform(0.3, 1.5) / np.linalg.norm(tail)
    return np.asarray(sound + signal.oaconvolve(sound, tail.astype(np.float32))[: len(sound)])
