"""Half-minutes of chest sound with known truth, for fitting the breath network."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.breath.model import Output
from chestpiece.analysis.breath.spectra import FRAME_HZ, HOP_SAMPLES
from chestpiece.analysis.network import Frames
from chestpiece.analysis.series import Array, moving_sum
from chestpiece.research.breath.targets import AUDIBLE_RATIO, best_ratio, forgive_faint_breaths, targets_of
from chestpiece.research.ingredients import decibels, log_uniform, pick, rms
from chestpiece.research.scenes import microphone, noises
from chestpiece.research.scenes.airways import in_another_voice, rough_voice
from chestpiece.research.scenes.breath import Breathers, Breathing, Manner, at_speed, breathing
from chestpiece.research.scenes.breathers import NO_CYCLE, Breather, blank_truth
from chestpiece.research.scenes.breathless import BreathlessHearts, hissing_heart
from chestpiece.research.scenes.room import Room
from chestpiece.research.scenes.shaping import (
    Stock,
    band_pass,
    colouring,
    excerpt,
    looped,
    normalized,
    shape,
    spliced,
)
from chestpiece.samples import RATE_HZ

FRAMES = 30 * FRAME_HZ
LENGTH = FRAMES * HOP_SAMPLES
STOCK = 150
ROUGHENED_SHARE = 0.3  # of real snorers
AUTOMATIC_GAIN_SHARE = 0.05
UNSPLICED_SHARE, SPLICED_SHARE = 0.25, 0.6
"""Of real breaths, and of other sounds. A change of pace leaves traces, which must not be what marks a breath."""
KINDS = {
    "none": 0.125,
    "radio": 0.07,
    "coughs": 0.025,
    "adult": 0.15,
    "child": 0.035,
    "unbroken adult": 0.065,
    "unbroken child": 0.035,
    "paced": 0.1,
    "awake": 0.055,
    "synthetic breath": 0.11,
    "snore": 0.13,
    "synthetic snore": 0.06,
    "odd snore": 0.04,
}
AS_RECORDED_SHARES = {"radio": 0.5, "paced": 0.3, "awake": 0.5, "unbroken adult": 0.7, "unbroken child": 0.7}
AS_RECORDED_SHARES |= dict.fromkeys(("adult", "child", "synthetic breath", "coughs"), 0.2)
"""The share of each kind that is loud, and gets no heart or rumble but its own."""
UNKNOWN_IF_UNMARKED = [Output.BREATHING, Output.SOUND, Output.NOISE]


class Example(NamedTuple):
    audio: Array
    """NaN where it is missing."""
    targets: Frames
    """NaN where the answer is not known."""


class Mixer:
    def __init__(self, corpus: Path, fold: int) -> None:
        self.rng, self.room = np.random.default_rng(fold), Room(corpus, [fold])
        self.hearts, self.stock = BreathlessHearts(corpus, [fold]), Stock(STOCK)
        self.breathers = people = Breathers(corpus, [fold], self.room)
        adults = people.adults or people.children
        paced = people.paced or adults
        self.real = {"adult": adults, "child": people.children, "paced": paced, "snore": people.snorers}
        self.awake = [group for group in (people.patients, *[[each.audio for each in paced]] * 2) if group]

    def examples(self, count: int) -> Iterator[Example]:
        return (self.example(kind) for kind, share in KINDS.items() for _ in range(round(count * share)))

    def example(self, kind: str) -> Example:
        rng = self.rng
        as_recorded = rng.random() < AS_RECORDED_SHARES.get(kind, 0)
        missing = self._span(1, 8) if rng.random() < 0.05 else np.zeros(FRAMES, bool)
        mix, noisy = self._floor() * (0.1 if as_recorded else 1), np.zeros(FRAMES, bool)
        made_up = rng.random() < (0.45 if kind == "none" else 0.12)
        if not as_recorded and (made_up or rng.random() < 0.75):
            mix += self._heart(made_up)
        if kind == "radio" or rng.random() < (0.5 if kind == "none" and not made_up else 0.17):
            noise = self._radio(as_recorded) if kind == "radio" else self._noise()
            noisy = moving_sum(best_ratio(noise, mix) > AUDIBLE_RATIO, FRAME_HZ + 1) > 0
            mix += noise
        targets = targets_of(blank_truth(np.arange(FRAMES)))
        if kind == "awake":  # they show only what is no snore
            lungs = looped(rng, pick(rng, pick(rng, self.awake)), LENGTH, log_uniform(rng, 0.8, 1.25))
            mix += shape(lungs, colouring(rng, 4)) * decibels(rng, 0, 20)
            targets[:, UNKNOWN_IF_UNMARKED] = np.nan
        elif kind == "coughs":  # were they noise, so would a short, loud snore be
            mix += shape(self._paced(self.room.coughing(rng)), self._through_the_chest()) * decibels(rng, -8, 15)
            targets[:, Output.NOISE] = np.nan
        elif kind not in ("none", "radio"):
            unbroken = kind.startswith("unbroken")
            audio, truth = (self._unbroken if unbroken else self._breathing)(kind.split("unbroken ")[-1], as_recorded)
            missing[len(truth) :], part = True, targets[: len(truth)]
            part[:] = targets_of(truth)
            if unbroken:
                part[np.ix_(truth["cycle"] == NO_CYCLE, UNKNOWN_IF_UNMARKED)] = np.nan
            else:
                noisy |= self._add_movement(mix, truth)
            forgive_faint_breaths(best_ratio(audio, mix[: len(audio)]), truth, part)
            mix[: len(audio)] += audio
        targets[:, Output.NOISE] += noisy
        if rng.random() < 0.1:  # a short recording
            missing[rng.integers(FRAMES // 3, FRAMES) :] = True
        targets[missing] = np.nan
        return Example(np.where(np.repeat(missing, HOP_SAMPLES), np.float32(np.nan), self._captured(mix)), targets)

    def _captured(self, mix: Array) -> Array:
        rng = self.rng
        mix = shape(mix, colouring(rng, 3) * band_pass(log_uniform(rng, 10, 100), log_uniform(rng, 400, 3000), 2))
        if rng.random() < 0.15:  # the sleeper shifts
            mix = spliced(mix, np.arange(FRAMES), decibels(rng, -8, 8) ** (np.arange(FRAMES) > rng.integers(FRAMES)))
        return microphone.automatic_gain(rng, mix) if rng.random() < AUTOMATIC_GAIN_SHARE else mix

    def _floor(self) -> Array:
        rng = self.rng
        floor = self._again(noises.steady_noise) * decibels(rng, -70, -14)
        if rng.random() < 0.12:
            floor += self.room.stock(rng, noises.hum, LENGTH) * decibels(rng, -35, 5)
        if rng.random() < 0.3:  # in which the heart shows in the upper bands alone
            floor += self._again(noises.rumble) * decibels(rng, -20, 10)
        if rng.random() < 0.3:  # else the mere colour of a lung recording would pass for breathing
            breather = pick(rng, self.real[pick(rng, ("adult", "child", "paced"))])
            floor += spliced(breather.audio, breather.rest(rng, FRAMES)["frame"]) * decibels(rng, -20, 6)
        return floor

    def _heart(self, made_up: bool) -> Array:
        rng = self.rng
        if made_up:
            return self._again(hissing_heart)
        heart = (
            pick(rng, self.hearts.steady)
            if rng.random() < 0.23
            else self.stock(rng, self.hearts.shuffled, 16 * RATE_HZ)
        )
        return shape(looped(rng, heart, LENGTH, log_uniform(rng, 0.87, 1.15)), colouring(rng, 2))

    def _radio(self, loud: bool) -> Array:
        """Often one piece throughout, as its bars come round at the pace of breaths."""
        pieces = [self.room.radio(self.rng) for _ in range(1 if self.rng.random() < 0.7 else 3)]
        return self._paced(np.concatenate(pieces)) * decibels(self.rng, 0 if loud else -18, 12)

    def _noise(self) -> Array:
        """A radio, or one noise after another, sometimes in layers."""
        rng = self.rng
        if rng.random() < 0.15:
            total = normalized(self._radio(loud=False))
        else:
            layers = [self._one_after_another() for _ in range(rng.choice([1, 1, 1, 2, 3]))]
            muffle = 2 * band_pass(1, log_uniform(rng, 60, 400), 2) if rng.random() < 0.3 else 1
            total = shape(np.sum(layers, axis=0), colouring(rng, 4) * muffle)
        if rng.random() < 0.6:
            total = spliced(total, np.arange(FRAMES), self._span(1, rng.choice([8, 25])))
        return total * decibels(rng, -20, 18)

    def _one_after_another(self) -> Array:
        rng = self.rng
        sounds = pick(rng, [self.room.household] * 7 + [self.room.voices] * 2) or self.room.household
        pieces = [excerpt(rng, pick(rng, sounds), int(rng.integers(3, 7)) * RATE_HZ) for _ in range(10)]
        return self._paced(np.concatenate(pieces), log_uniform(rng, 0.78, 1.28))

    def _paced(self, sound: Array, speed: float = 1) -> Array:
        pace = log_uniform(self.rng, 0.7, 1.4) if self.rng.random() < SPLICED_SHARE else 1
        return looped(self.rng, sound, LENGTH, speed, pace)

    def _breathing(self, kind: str, as_recorded: bool) -> Breathing:
        rng, snoring = self.rng, "snore" in kind
        if kind in self.real:
            breather = pick(rng, self.real[kind])
        elif kind == "odd snore":
            breather = self.stock(rng, self._odd_snorer)
        else:
            breather = self.stock(rng, self.breathers.synthetic, snoring)
        if kind == "snore" and rng.random() < ROUGHENED_SHARE:
            breather = self.stock(rng, self._roughened_snorer)
        with_room = as_recorded or rng.random() < 0.5
        audio, truth = breathing(rng, breather, self._manner(kind, breather), LENGTH, with_room)
        response = self._through_the_chest() if snoring else colouring(rng, 4)
        if not as_recorded and (not snoring or rng.random() < 0.3):
            response *= band_pass(log_uniform(rng, 20, 200), 5000, rng.uniform(2, 8))
        audio = shape(audio, response)
        # Against the heart: a snore is mostly the louder of the two, and a breath mostly the softer.
        loud = as_recorded or rng.random() < (0.3 if snoring else 0.18)
        level_db = rng.normal(2, 5) + 12 * loud if snoring else rng.normal(-8, 6) + 13 * loud
        laid = audio.reshape(FRAMES, -1)[truth["cycle"] != NO_CYCLE]
        return Breathing(audio * (10 ** (level_db / 20) / rms(laid if len(laid) else audio)), truth)

    def _manner(self, kind: str, breather: Breather) -> Manner:
        rng, snoring = self.rng, "snore" in kind
        pause_chance, most_pitch = rng.choice([0, 0.1, 0.3], p=[0.5, 0.25, 0.25]), 1.4 if snoring else 1.22
        manner = Manner(
            stretch=log_uniform(rng, 0.75, 1.3),
            pitch=log_uniform(rng, 1 / most_pitch, most_pitch),
            halting=rng.uniform(0, 0.35) if not snoring and rng.random() < 0.3 else 0,
            unevenness=rng.uniform(0, 0.15),
            depth_db=rng.uniform(0, 3.5),
            snorting=rng.choice([0.5, 1]) if snoring and rng.random() < 0.2 else 0,
            pause_chance=pause_chance,
            start_s=rng.uniform(0, 20) if pause_chance and rng.random() < 0.4 else -rng.uniform(0, 3),
        )
        if kind in self.real and rng.random() < UNSPLICED_SHARE:
            return replace(manner, stretch=1 / manner.pitch, unevenness=0)
        if kind == "paced":  # any pace, so that the set's own five teach nothing
            rest = rng.uniform(0, 0.5) if rng.random() < 0.4 else 0  # a pacer leaves no time for one
            stretch = np.clip(log_uniform(rng, 2, 8.5) / breather.period_s / (1 + rest), 0.45, 1.8)
            return replace(manner, stretch=float(stretch), rest=rest)
        if kind in ("adult", "child") and rng.random() < 0.4:  # patients who are awake breathe faster than sleepers
            return replace(manner, stretch=min(2.5, rng.uniform(2.8, 7) / breather.period_s))
        if kind == "snore" and rng.random() < 0.35:  # a snort is as short as a heart sound or two
            return replace(manner, stretch=log_uniform(rng, 0.3, 0.7), rest=rng.uniform(0.3, 1.5))
        if not snoring and rng.random() < 0.35:  # and infants breathe faster still
            return replace(manner, stretch=max(0.2, rng.uniform(0.9, 2.6) / breather.period_s))
        return manner

    def _unbroken(self, kind: str, as_recorded: bool) -> Breathing:
        """A recording at its own uneven pace, with its heart, coughs and talk, which cutting it up would lose."""
        rng, breather = self.rng, pick(self.rng, self.real[kind])
        first = int(rng.integers(max(10, len(breather.truth) - FRAMES)))
        rest = Breathing(breather.audio[first * HOP_SAMPLES :], breather.truth[first:])
        audio, truth = at_speed(rest, log_uniform(rng, 0.82, 1.22), LENGTH)
        return Breathing(shape(audio, colouring(rng, 4)) * decibels(rng, *((0, 15) if as_recorded else (3, 20))), truth)

    def _add_movement(self, mix: Array, truth: Array) -> NDArray[np.bool_]:
        """An apnea often ends in one. Returns its frames."""
        rng, laid = self.rng, truth["cycle"] != NO_CYCLE
        resumed = np.flatnonzero(laid[1:] & ~laid[:-1])
        if not len(resumed) or rng.random() > 0.4:
            return np.zeros(FRAMES, bool)
        moving = np.abs(np.arange(FRAMES) - rng.choice(resumed) - (reach := rng.integers(5, 30))) < reach
        sound = shape(looped(rng, pick(rng, self.room.household), LENGTH), band_pass(1, log_uniform(rng, 80, 800), 2))
        mix += spliced(sound, np.arange(FRAMES), moving * decibels(rng, 0, 15))
        return np.asarray(moving)

    def _roughened_snorer(self, rng: np.random.Generator) -> Breather:
        snorer = pick(rng, self.real["snore"])
        return replace(snorer, audio=in_another_voice(rng, snorer.audio, rough_voice(rng, snorer.audio)))

    def _odd_snorer(self, rng: np.random.Generator) -> Breather:
        """Sleepers groan, whistle and squeak. Any voice that sounds once a breath is a snore."""
        snorer = self.breathers.synthetic(rng, True) if rng.random() < 0.5 else pick(rng, self.real["snore"])
        truth = snorer.truth.copy()
        if (way := rng.random()) < 0.3:  # with no pitch, it may as well be a plain breath
            voice, truth["snore"][truth["sound"]] = pick(rng, self.room.lasting), np.nan
        else:
            voice = self.room.radio(rng) if way < 0.6 else pick(rng, self.room.voices or self.room.lasting)
        return replace(snorer, audio=in_another_voice(rng, snorer.audio, voice), truth=truth)

    def _through_the_chest(self) -> Array:
        """The response for a sound from the throat, which is often muffled."""
        muffle = band_pass(1, log_uniform(self.rng, 150, 600), 2) if self.rng.random() < 0.45 else 1
        return colouring(self.rng, 4) * muffle

    def _again(self, maker: Callable[[np.random.Generator, int], Array]) -> Array:
        return looped(self.rng, self.stock(self.rng, maker, LENGTH), LENGTH)

    def _span(self, shortest_s: float, longest_s: float) -> NDArray[np.bool_]:
        reach = self.rng.uniform(shortest_s, longest_s) * FRAME_HZ / 2
        return np.asarray(np.abs(np.arange(FRAMES) - self.rng.integers(FRAMES)) < reach)
