"""Ten seconds of breathing or snoring, plain enough that a clip which holds it is `heart_breath`."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from chestpiece.analysis.breath.spectra import HOP_SAMPLES
from chestpiece.analysis.series import Array
from chestpiece.research.ingredients import decibels, levels, log_uniform, pick, rms
from chestpiece.research.scenes.airways import in_another_voice
from chestpiece.research.scenes.breath import Breathers, Manner, breathing
from chestpiece.research.scenes.breathers import Breather
from chestpiece.research.scenes.noises import steady_noise
from chestpiece.research.scenes.room import Room
from chestpiece.research.scenes.shaping import (
    band_pass,
    colour_of,
    coloured_noise,
    high_pass,
    looped,
    low_pass,
    normalized,
    shape,
    spliced,
)
from chestpiece.samples import CLIP_SAMPLES

PERIODS_S = (2.2, 6)


class Sleepers:
    def __init__(self, corpus: Path, folds: Collection[int], room: Room) -> None:
        self._room, self.breathers = room, Breathers(corpus, folds, room)
        self._adults = [each for each in self.breathers.paced if _is_plain(each.audio)]
        self._children = [each for each in self.breathers.children if _is_plain(each.audio)]
        self._patients = list(filter(_is_plain, self.breathers.patients))

    def breath(self, rng: Generator) -> Array:
        way = rng.random()
        if way > 0.48:
            return self._snoring(rng)
        if way < 0.06 and self._patients:
            x = looped(rng, pick(rng, self._patients), speed=log_uniform(rng, 0.77, 1.3))
        elif way < 0.33:
            x = _laid(rng, pick(rng, self._adults if way < 0.2 and self._adults else self._children))
        else:
            x = _laid(rng, self._room.stock(rng, self.breathers.synthetic, False))
        x = normalized(shape(x, high_pass(rng.uniform(100, 200)) ** 3))  # without that person's own heart
        if rng.random() < 0.25:  # some chests never fall quiet between breaths
            x = x + coloured_noise(rng, colour_of(x)) * decibels(rng, -14, -3)
        return normalized(x)

    def loud_snoring(self, rng: Generator) -> Array:
        """Snores with true silence between them, as they come through the chest wall."""
        return normalized(shape(self._snoring(rng, gated=True), low_pass(log_uniform(rng, 120, 2000))))

    def _snoring(self, rng: Generator, gated: bool = False) -> Array:
        way = rng.random()
        real = way < 0.62 and self.breathers.snorers
        snorer = pick(rng, self.breathers.snorers) if real else self._room.stock(rng, self.breathers.synthetic, True)
        if way < 0.42:
            return _laid(rng, snorer, gated)
        if way < 0.78:
            voice = pick(rng, self._room.lasting) if rng.random() < 0.7 else self._room.stock(rng, steady_noise)
            voice = shape(voice, low_pass(log_uniform(rng, 300, 2000)))
            snorer = replace(snorer, audio=in_another_voice(rng, snorer.audio, voice))
        # Any deeper, and it would be the sound of rubbing.
        return normalized(shape(_laid(rng, snorer, gated), high_pass(log_uniform(rng, 70, 220))))


def _laid(rng: Generator, breather: Breather, gated: bool = False) -> Array:
    """At a sleeper's pace, now and then with a pause at the start."""
    stretch = float(np.clip(log_uniform(rng, *PERIODS_S) / breather.period_s, 0.6, 2.5))
    manner = Manner(
        stretch=stretch if not breather.truth["snore"].any() else log_uniform(rng, 0.75, 1.35),
        pitch=log_uniform(rng, 0.75, 1.35),
        unevenness=log_uniform(rng, 0.002, 0.2),
        depth_db=2.5,
        start_s=-rng.uniform(0, 5) if rng.random() < 0.8 else rng.uniform(0, 3),
    )
    audio, truth = breathing(rng, breather, manner, CLIP_SAMPLES, with_room=False)
    if gated and (truth["snore"] == 1).any():
        audio = spliced(
            audio,
            np.arange(CLIP_SAMPLES // HOP_SAMPLES),
            np.convolve(truth["snore"] == 1, [0.4, 1, 0.4], "same").clip(0, 1),
        )
    return normalized(audio)


def _is_plain(audio: Array) -> bool:
    """Whether the breaths stand out from the rests between them, and no knock from the breaths."""
    x = shape(audio, band_pass(130, 950, 6))
    quiet, usual, loud, loudest = np.percentile(levels(x), [15, 60, 85, 100])
    return bool(loud > 2.2 * quiet and loudest < 3 * loud and usual > 0.3 * rms(x))
