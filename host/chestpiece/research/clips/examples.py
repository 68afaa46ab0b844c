"""The labelled clips that the model is fitted on: real recordings, and mixtures whose truth is known."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from chestpiece.analysis.clips.model import SoundClass
from chestpiece.analysis.clips.tones import remove_tones
from chestpiece.analysis.series import Array
from chestpiece.research.ingredients import decibels, levels, log_uniform, pick, rms
from chestpiece.research.scenes import microphone, noises
from chestpiece.research.scenes.heart import Hearts
from chestpiece.research.scenes.room import Room
from chestpiece.research.scenes.shaping import (
    HEART_BAND,
    PASS_BAND,
    Stock,
    colour_of,
    coloured_noise,
    excerpt,
    low_pass,
    normalized,
    shape,
    wander,
)
from chestpiece.research.scenes.sleepers import Sleepers
from chestpiece.samples import CLIP_SAMPLES, RATE_HZ

LENGTHS_S = (2, 3, 4, 5, 6, 8, 10)
LENGTH_SHARES = (0.03, 0.03, 0.03, 0.04, 0.04, 0.08, 0.75)
STETHOSCOPES = 300
AUTOMATIC_GAIN_SHARE, LOST_BUFFERS_SHARE = 0.06, 0.03
SMOOTHING = np.abs(low_pass(900))
"""What resampling does to flat tops."""
RIVAL_RATIO, COVERING_RATIO = 1.7, 2.3
"""Noise this many times the heart's RMS, in the heart's own band, is nearly as loud as its S1, and as loud."""
MOSTLY_HEARD, MOSTLY_COVERED = 0.3, 0.7
"""Shares of a clip that noise covers. Between the two either label is right, so only quality is fitted."""
LEAST_QUALITY_BETWEEN_SNORES = 0.3
UNHEARD_RATIO, HEARD_RATIO = 0.08, 0.2
"""Of the heart's RMS: what is left of a noise once its steady tones are out. Between the two either label is right."""


class Example(NamedTuple):
    audio: Array
    sound: SoundClass | None
    """None where the label is open to doubt."""
    quality: float
    recorded: bool = False
    """Whether the quality is a listener's judgement of a real recording."""


class Mixer:
    def __init__(self, corpus: Path, fold: int) -> None:
        self.rng = np.random.default_rng(fold)
        self.hearts, self.room = Hearts(corpus, [fold]), Room(corpus, [fold])
        self.sleepers = Sleepers(corpus, [fold], self.room)
        self.stethoscopes = Stock(STETHOSCOPES)

    def examples(self, count: int) -> Iterator[Example]:
        recipes = {
            self.good_recording: 0.15,
            self.poor_recording: 0.05,
            self.clean_heart: 0.08,
            self.flawless_heart: 0.04,
            self.with_breath: 0.17,
            self.between_snores: 0.06,
            self.with_noise: 0.13,
            self.with_radio: 0.04,
            self.buried: 0.065,
            self.clipped: 0.02,
            self.no_heart: 0.105,
            self.radio_alone: 0.09,
        }
        for recipe, share in recipes.items():
            for _ in range(round(count * share)):
                yield self.captured(recipe())

    def captured(self, example: Example) -> Example:
        """As some recorder would have stored it: coloured, cut short, rounded to 16 bits."""
        x, rng = example.audio, self.rng
        if example.sound not in (SoundClass.CLIPPED_HEART, SoundClass.CLIPPING):
            x = self.coloured(x, 0.3)
            if rng.random() < AUTOMATIC_GAIN_SHARE and not example.recorded:
                x = microphone.automatic_gain(rng, x)
            if rng.random() < LOST_BUFFERS_SHARE and not example.recorded:
                x = microphone.lost_buffers(rng, x)
            if rng.random() < 0.4:
                x = microphone.rounded(rng, x)
        wanted_s = min(rng.choice(LENGTHS_S, p=LENGTH_SHARES), max(2, len(x) / RATE_HZ))
        length = RATE_HZ * max(s for s in LENGTHS_S if s <= wanted_s)
        return example._replace(audio=excerpt(rng, x, length).astype(np.float32))

    def coloured(self, x: Array, chance: float) -> Array:
        return shape(x, self.stethoscopes(self.rng, microphone.stethoscope)) if self.rng.random() < chance else x

    def heart(self) -> Array:
        return normalized(shape(self.coloured(self.hearts.clean(self.rng), 0.3), PASS_BAND))

    def disturbance(self) -> tuple[Array, SoundClass, SoundClass]:
        """A noise, what it makes of a heart that is still heard, and what it is alone."""
        way = self.rng.random()
        if way < 0.06:
            hum = self.room.stock(self.rng, noises.hum)
            if self.rng.random() < 0.5:  # it comes or goes, and so is no steady tone that would be taken out
                hum = hum * np.roll(
                    np.arange(CLIP_SAMPLES) < self.rng.uniform(0.4, 0.8) * CLIP_SAMPLES, self.rng.integers(CLIP_SAMPLES)
                )
            return normalized(hum), SoundClass.HEART_AND_HUM, SoundClass.HUM
        if way < 0.38:
            return self.room.stock(self.rng, noises.movement), SoundClass.HEART_AND_MOVEMENT, SoundClass.MOVEMENT
        return normalized(self.coloured(self.room.noise(self.rng), 0.3)), SoundClass.HEART_AND_ROOM, SoundClass.ROOM

    def din(self) -> tuple[Array, SoundClass, SoundClass]:
        """The same, with room sounds often several at once and muffled by the chest piece."""
        x, with_heart, alone = self.disturbance()
        if alone is SoundClass.ROOM:
            for _ in range(self.rng.integers(3)):
                x = x + self.room.noise(self.rng)
            if self.rng.random() < 0.6:
                x = shape(x, low_pass(log_uniform(self.rng, 50, 500)))
        return normalized(x), with_heart, alone

    def good_recording(self) -> Example:
        return Example(self.hearts.recorded(self.rng), SoundClass.HEART, 1, recorded=True)

    def poor_recording(self) -> Example:
        return Example(self.hearts.spoilt(self.rng), None, 0, recorded=True)

    def clean_heart(self) -> Example:
        x = self.heart()
        if self.rng.random() < 0.3:
            x = x + self.disturbance()[0][: len(x)] * decibels(self.rng, -45, -22)
        return Example(x, SoundClass.HEART, 1)

    def flawless_heart(self) -> Example:
        return Example(self.hearts.flawless(self.rng), SoundClass.HEART, 1)

    def with_breath(self) -> Example:
        breath = normalized(self.coloured(self.sleepers.breath(self.rng), 0.4))
        quietest_db = -12
        if self.rng.random() < 0.3:  # bedrooms rumble and hum
            steady = self.room.stock(self.rng, pick(self.rng, [noises.rumble] * 4 + [noises.hum]))
            breath, quietest_db = normalized(breath + steady * decibels(self.rng, -10, 15)), -3
        if (way := self.rng.random()) < 0.35:
            behind = self.room.stock(self.rng, noises.steady_noise if way < 0.25 else self.room.radio)
            breath = breath + behind * decibels(self.rng, -25, -8)
        return _mixed(
            self.heart(), breath * decibels(self.rng, quietest_db, 7), SoundClass.HEART_AND_BREATH, None, 0.95
        )

    def between_snores(self) -> Example:
        snores = self.sleepers.loud_snoring(self.rng)
        if self.rng.random() < 0.15:  # someone else's, or the piece has come off
            floor = self.room.stock(self.rng, pick(self.rng, [noises.steady_noise, noises.rumble]))
            return Example(snores + floor * decibels(self.rng, -50, -12), SoundClass.ROOM, 0)
        example = _mixed(self.heart(), snores * decibels(self.rng, 5, 24), SoundClass.HEART_AND_BREATH, None, 0.95)
        if self.rng.random() < 0.25:  # the loudest snores reach full scale
            example = example._replace(audio=microphone.clipped(example.audio, log_uniform(self.rng, 0.001, 0.06)))
        return example._replace(quality=max(example.quality, LEAST_QUALITY_BETWEEN_SNORES))

    def with_noise(self) -> Example:
        noise, with_heart, alone = self.disturbance()
        return _mixed(self.heart(), noise * decibels(self.rng, -7, 5), with_heart, alone)

    def with_radio(self) -> Example:
        radio = self.room.radio(self.rng) * decibels(self.rng, -12, 3)
        return _mixed(self.heart(), radio, SoundClass.HEART_AND_ROOM, SoundClass.ROOM)

    def radio_alone(self) -> Example:
        return Example(self.room.radio(self.rng), SoundClass.ROOM, 0)

    def buried(self) -> Example:
        x, (noise, with_heart, alone) = self.heart(), self.din()
        usual = np.median(levels(shape(noise, HEART_BAND))) + 0.03
        return _mixed(x, noise / usual * rms(shape(x, HEART_BAND)) * decibels(self.rng, 5, 22), with_heart, alone)

    def clipped(self) -> Example:
        x, share = self.heart(), log_uniform(self.rng, 0.04, 0.3)
        example = Example(x, SoundClass.CLIPPED_HEART, 0.85 - share)
        if self.rng.random() < 0.4:
            example, share = Example(self.din()[0], SoundClass.CLIPPING, 0), log_uniform(self.rng, 0.05, 0.9)
        x = microphone.clipped(example.audio, share)
        return example._replace(audio=shape(x, SMOOTHING) if self.rng.random() < 0.3 else x)

    def no_heart(self) -> Example:
        way, alone = self.rng.random(), SoundClass.ROOM
        if way < 0.35:
            x = self.coloured(self.room.impostor(self.rng), 0.4)
        elif way < 0.47:  # with a heart recording's spectrum, so that no stethoscope's colour passes for a heart
            x = coloured_noise(self.rng, colour_of(self.hearts.recorded(self.rng)))
            x *= np.exp(max(0, self.rng.uniform(-0.4, 0.9)) * wander(self.rng, log_uniform(self.rng, 0.5, 6)))
        elif way < 0.55:
            x = self.sleepers.breath(self.rng)
        elif way < 0.63:
            x, alone = self.coloured(self.room.stock(self.rng, noises.movement), 0.5), SoundClass.MOVEMENT
        else:
            x, _, alone = self.din()
        if self.rng.random() < 0.5:
            x = normalized(x) + self.room.stock(self.rng, noises.steady_noise) * decibels(self.rng, -45, -10)
        return Example(x, alone, 0)


def _mixed(
    heart: Array, noise: Array, with_heart: SoundClass, alone: SoundClass | None, best_quality: float = 0.85
) -> Example:
    mix = heart + noise[: len(heart)]
    noise = (remove_tones(mix[None])[0][0] if alone else mix) - heart
    if alone and rms(noise) < HEARD_RATIO:
        return Example(mix, SoundClass.HEART if rms(noise) < UNHEARD_RATIO else None, 1)
    ratios = levels(shape(noise, HEART_BAND)) / rms(shape(heart, HEART_BAND))
    rivalled, covered = float(np.mean(ratios > RIVAL_RATIO)), float(np.mean(ratios > COVERING_RATIO))
    sound = alone if covered > MOSTLY_COVERED else with_heart if covered < MOSTLY_HEARD or not alone else None
    return Example(mix, sound, best_quality * max(0, 1 - (rivalled + covered) / 2 / MOSTLY_COVERED))
