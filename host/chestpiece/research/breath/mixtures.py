"""Half-minutes of chest sound with known truth, for fitting the breath network.

Mixing happens on complex spectra, where a filter is a product, and where pace and pitch can be
changed apart from each other by picking frames and bins.
"""

from dataclasses import dataclass

import numpy as np

from chestpiece.analysis.breath.model import Output
from chestpiece.analysis.breath.repeats import PERIODS_S
from chestpiece.analysis.breath.spectra import BINS_HZ, FRAME_HZ, Spectra, moving_sum
from chestpiece.analysis.fourier import power_of
from chestpiece.analysis.network import Frames
from chestpiece.research.breath.sources import Breather, Cycle, Mask, Sources, level_db
from chestpiece.research.breath.synthetic import (
    colouring,
    hiss,
    passband,
    synthetic_breather,
    synthetic_heart,
    synthetic_hum,
    synthetic_rattle,
    synthetic_talk,
)
from chestpiece.research.breath.targets import (
    AUDIBLE_RATIO,
    SNORE_WEIGHT,
    best_ratio,
    forgive_faint_breaths,
    mark_cycle,
)
from chestpiece.research.ingredients import decibels, log_uniform, pick

FRAMES = 30 * FRAME_HZ
MADE_UP_BREATHERS, MADE_UP_HEARTS = 500, 900  # breathers of each kind
MADE_UP_TALKERS = MADE_UP_HUMS = MADE_UP_RATTLES = 200
STEADY_DB = 12
ROUGHENED_SHARE = 0.3  # of real snorers
AS_RECORDED_SHARES = {"lung": 0.2, "child": 0.2, "unbroken": 0.7, "paced": 0.3, "awake": 0.5, "synthetic breath": 0.2}
"""The share of each kind that is loud, and gets no heart or rumble but its own."""
KINDS = {
    "none": 0.2,
    "lung": 0.15,
    "child": 0.04,
    "unbroken": 0.09,
    "paced": 0.11,
    "awake": 0.07,
    "synthetic breath": 0.12,
    "snore": 0.14,
    "synthetic snore": 0.08,
}


@dataclass(frozen=True)
class Example:
    spectra: Spectra
    received: Mask
    targets: Frames
    weights: Frames


class Mixer:
    def __init__(self, sources: Sources, rng: np.random.Generator) -> None:
        self.sources, self.rng = sources, rng
        self.hiss = hiss(rng, 20 * FRAMES)
        textures = [noise for noise in sources.noises if np.ptp(level_db(noise)[2:-2]) < STEADY_DB]
        self.breathers = {
            "lung": [marked.breather for marked in sources.lungs],
            "child": [marked.breather for marked in sources.children],
            "paced": sources.paced,
            "snore": sources.snorers,
            "synthetic breath": [synthetic_breather(rng, False, textures) for _ in range(MADE_UP_BREATHERS)],
            "synthetic snore": [synthetic_breather(rng, True, textures) for _ in range(MADE_UP_BREATHERS)],
        }
        self.hearts = [sources.hearts, [synthetic_heart(rng, FRAMES) for _ in range(MADE_UP_HEARTS)]]
        self.hums = [synthetic_hum(rng, FRAMES) for _ in range(MADE_UP_HUMS)]
        self.rattles = [synthetic_rattle(rng, FRAMES) for _ in range(MADE_UP_RATTLES)]
        talk = [synthetic_talk(rng) for _ in range(MADE_UP_TALKERS)]
        self.noises = [sources.noises] * 7 + [each for each in (*[sources.voices] * 2, sources.speech, talk) if each]

    def example(self) -> Example:
        rng = self.rng
        targets = np.zeros((FRAMES, Output.PERIODS + len(PERIODS_S)), np.float32)
        weights = np.zeros_like(targets)
        weights[:, [Output.BREATHING, Output.SOUND, Output.SNORE, Output.NOISE]] = 1
        kind = str(rng.choice(list(KINDS), p=list(KINDS.values())))
        as_recorded = rng.random() < AS_RECORDED_SHARES.get(kind, 0)
        received = ~self._span(1, 8) if rng.random() < 0.05 else np.ones(FRAMES, bool)
        mix = self._floor() * np.float32(0.1 if as_recorded else 1)
        made_up = rng.random() < (0.45 if kind == "none" else 0.12)
        if not as_recorded and (made_up or rng.random() < 0.75):
            mix += self._warp(self._loop(pick(rng, self.hearts[made_up])), 0.15) * colouring(rng, 2)
        if rng.random() < (0.5 if kind == "none" and not made_up else 0.17):
            noise = self._noise()
            targets[:, Output.NOISE] = moving_sum(best_ratio(noise, mix) > AUDIBLE_RATIO, FRAME_HZ + 1) > 0
            mix += noise
        if kind == "awake":
            lungs = self._warp(self._loop(pick(rng, pick(rng, self.sources.awake))), 0.25)
            mix += lungs * colouring(rng, 4) * decibels(rng, 0, 20)
            weights[:, [Output.BREATHING, Output.SOUND, Output.NOISE]] = 0
        elif kind == "unbroken":
            lungs = self._unbroken(as_recorded, mix, targets, weights)
            mix[: len(lungs)] += lungs
            received[len(lungs) :] = False
        elif kind != "none":
            breaths = self._breathing(kind, as_recorded, mix, targets, weights)
            mix += breaths
        mix *= colouring(rng, 3) * passband(log_uniform(rng, 10, 100), log_uniform(rng, 400, 3000), 2)
        if rng.random() < 0.1:  # a short recording
            received[rng.integers(FRAMES // 3, FRAMES) :] = False
        if rng.random() < 0.15:  # the sleeper shifts
            mix[rng.integers(FRAMES) :] *= decibels(rng, -8, 8)
        weights[:, Output.SNORE] *= SNORE_WEIGHT
        return Example(mix * received[:, None], received, targets, weights * received[:, None])

    def _floor(self) -> Spectra:
        rng = self.rng
        floor = self._loop(self.hiss) * passband(1, log_uniform(rng, 50, 2000), 1) * decibels(rng, -70, -14)
        if rng.random() < 0.12:
            floor += pick(rng, self.hums) * decibels(rng, -35, 5)
        if rng.random() < 0.3:  # rumble, in which the heart shows in the upper bands alone
            floor += self._loop(self.hiss) * passband(1, log_uniform(rng, 30, 200), 3) * decibels(rng, -10, 20)
        if rng.random() < 0.3:  # else the mere colour of a lung recording would pass for breathing
            background = pick(rng, self.breathers[pick(rng, ("lung", "child", "paced"))]).background
            floor += background[rng.integers(len(background), size=FRAMES)] * decibels(rng, -20, 6)
        return np.asarray(floor)

    def _noise(self) -> Spectra:
        """One noise after another, sometimes in layers."""
        rng, total = self.rng, np.zeros((FRAMES, len(BINS_HZ)), np.complex64)
        for _ in range(rng.choice([1, 1, 1, 2, 3])):
            choices = pick(rng, self.noises)
            pieces = [self._excerpt(pick(rng, choices)) for _ in range(10)]
            total += self._loop(np.concatenate(pieces), rng.uniform(0.8, 1.25))
        total = self._warp(total, 0.25) * colouring(rng, 4)
        if rng.random() < 0.3:
            total *= passband(1, log_uniform(rng, 60, 400), 2) * 2
        if rng.random() < 0.6:
            total *= self._span(1, rng.choice([8, 25]))[:, None]
        return total * decibels(rng, -20, 18)

    def _breathing(self, kind: str, as_recorded: bool, others: Spectra, targets: Frames, weights: Frames) -> Spectra:
        """Breaths to lay over `others`, which may gain a stir. Their truth goes into `targets` and `weights`."""
        rng, breather = self.rng, pick(self.rng, self.breathers[kind])
        spectrum, starts = self._lay_cycles(breather, kind, targets, weights)
        laid = targets[:, Output.BREATHING] > 0
        background = breather.background[rng.integers(len(breather.background), size=FRAMES)]
        if as_recorded or rng.random() < 0.5:  # a real pause takes the breath away, and leaves the room
            spectrum[~laid] = background[~laid]
        snoring = "snore" in kind
        if kind == "snore" and rng.random() < ROUGHENED_SHARE:
            spectrum = self._roughened(spectrum)
        gain = colouring(rng, 4)
        if not as_recorded and (not snoring or rng.random() < 0.3):
            gain *= passband(log_uniform(rng, 20, 200), 5000, rng.uniform(2, 8))
        if snoring and rng.random() < 0.45:  # heard through the chest
            gain *= passband(1, log_uniform(rng, 150, 600), 2)
        spectrum = self._warp(spectrum, 0.35 if snoring else 0.2) * gain
        # Against the heart: a snore is mostly the louder of the two, and a breath mostly the softer.
        loud = as_recorded or rng.random() < (0.3 if snoring else 0.18)
        loudness = np.float32(10 ** ((rng.normal(2, 5) + 12 * loud if snoring else rng.normal(-8, 6) + 13 * loud) / 20))
        spectrum *= np.float32(loudness / (np.sqrt(power_of(spectrum[laid]).sum(axis=1).mean()) + 1e-9))
        resumed = np.flatnonzero(laid[1:] & ~laid[:-1])
        if len(resumed) and rng.random() < 0.4:  # an apnea ends in a stir
            stirring = np.abs(np.arange(FRAMES) - pick(rng, list(resumed)) - (reach := rng.integers(5, 30))) < reach
            stir = self._loop(pick(rng, self.sources.noises)) * passband(1, log_uniform(rng, 80, 800), 2)
            others += stir * stirring[:, None] * decibels(rng, 0, 15)
            targets[stirring, Output.NOISE] = 1
        forgive_faint_breaths(best_ratio(spectrum, others), starts, targets, weights)
        return spectrum

    def _unbroken(self, as_recorded: bool, others: Spectra, targets: Frames, weights: Frames) -> Spectra:
        """A recording at its own uneven pace, with its heart, coughs and talk, which cutting it up would lose."""
        rng = self.rng
        marked = pick(rng, pick(rng, [self.sources.lungs, self.sources.children]))
        first = int(rng.integers(max(10, len(marked.spectra) - FRAMES)))
        spectrum = self._warp(marked.spectra[first : first + FRAMES], 0.2) * colouring(rng, 4)
        spectrum *= decibels(rng, 0, 15) if as_recorded else decibels(rng, 3, 20)
        for start, cycle in zip(marked.starts, marked.breather.cycles, strict=True):
            mark_cycle(cycle, start - first, len(cycle.sound), targets, weights)
        unmarked = targets[:, Output.BREATHING] == 0
        weights[np.ix_(unmarked, [Output.BREATHING, Output.SOUND, Output.NOISE])] = 0
        ratio = np.pad(best_ratio(spectrum, others[: len(spectrum)]), (0, FRAMES - len(spectrum)), "edge")
        forgive_faint_breaths(
            ratio, [max(0, start - first) for start in marked.starts if start - first < FRAMES], targets, weights
        )
        return spectrum

    def _lay_cycles(self, breather: Breather, kind: str, targets: Frames, weights: Frames) -> tuple[Spectra, list[int]]:
        rng, spectrum = self.rng, np.zeros((FRAMES, len(BINS_HZ)), np.complex64)
        usual_s = np.mean([len(cycle.sound) / cycle.breaths for cycle in breather.cycles]) / FRAME_HZ
        time_scale = log_uniform(rng, 0.75, 1.3)
        rest = rng.uniform(0, 0.5) if kind == "paced" and rng.random() < 0.4 else 0  # a pacer leaves no time for one
        if kind == "paced":  # any pace, so that the set's own five teach nothing
            time_scale = np.clip(log_uniform(rng, 2, 8.5) / usual_s / (1 + rest), 0.45, 1.8)
        elif kind in ("lung", "child") and rng.random() < 0.4:  # patients who are awake breathe faster than sleepers
            time_scale = min(2.5, rng.uniform(2.8, 7) / usual_s)
        elif kind == "snore" and rng.random() < 0.35:  # a snort is as short as a heart sound or two
            time_scale, rest = log_uniform(rng, 0.3, 0.7), rng.uniform(0.3, 1.5)
        elif "snore" not in kind and rng.random() < 0.35:  # and infants faster still
            time_scale = max(0.2, rng.uniform(0.9, 2.6) / usual_s)
        stops = rng.choice([0, 0.1, 0.3], p=[0.5, 0.25, 0.25])
        at = int(rng.integers(200)) if stops and rng.random() < 0.4 else -int(rng.integers(30))
        starts, turn, unevenness = [], int(rng.integers(100)), rng.uniform(0, 0.15)
        depth_db = rng.uniform(0, 3.5)
        halting = rng.uniform(0, 0.35) if "snore" not in kind and rng.random() < 0.3 else 0
        while at < FRAMES:
            # Going round and round a few cycles would make a rhythm that no breather has.
            turn += 1 if len(breather.cycles) > 5 else int(rng.integers(60))
            cycle = _rested(
                rng,
                breather.cycles[turn % len(breather.cycles)],
                breather.background,
                rest + min(1.2, rng.exponential(halting)),
            )
            length = max(5, round(len(cycle.sound) * time_scale * np.exp(rng.normal(0, unevenness))))
            frames, taken = mark_cycle(cycle, at, length, targets, weights)
            spectrum[frames] = cycle.spectra[taken] * decibels(rng, -depth_db, depth_db)
            starts.append(max(0, at))
            at += length + (int(rng.integers(80, 250)) if at > 0 and rng.random() < stops else 0)
        return spectrum, starts

    def _roughened(self, spectrum: Spectra) -> Spectra:
        """With the harmonics of each frame blurred, as in a snorer whose flutter is too uneven to have a pitch."""
        blurred = np.sqrt(moving_sum(power_of(spectrum).T, 2 * int(self.rng.integers(1, 6)) + 1).T.clip(0))
        return np.asarray(blurred * self._loop(pick(self.rng, self.rattles)), np.complex64)

    def _excerpt(self, spectrum: Spectra) -> Spectra:
        length = int(self.rng.integers(30, 70))
        return spectrum[self.rng.integers(max(1, len(spectrum) - length)) :][:length]

    def _loop(self, spectrum: Spectra, pace: float = 1) -> Spectra:
        frames = (self.rng.integers(len(spectrum)) + np.arange(FRAMES) * pace).astype(int)
        return np.take(spectrum, frames, axis=0, mode="wrap")

    def _warp(self, spectrum: Spectra, most: float) -> Spectra:
        bins = np.round(np.arange(len(BINS_HZ)) * np.exp(self.rng.uniform(-most, most))).astype(int)
        # Without the signs, what sounded in the middle of a frame would move to its ends.
        signs = (1 - 2 * ((bins - np.arange(len(bins))) % 2)).astype(np.float32)
        return np.asarray(spectrum[:, np.minimum(bins, 2 * (len(BINS_HZ) - 1) - bins)] * signs)

    def _span(self, shortest_s: float, longest_s: float) -> Mask:
        reach = self.rng.uniform(shortest_s, longest_s) * FRAME_HZ / 2
        return np.asarray(np.abs(np.arange(FRAMES) - self.rng.integers(FRAMES)) < reach)


def _rested(rng: np.random.Generator, cycle: Cycle, background: Spectra, share: float) -> Cycle:
    """With a rest after it that lasts `share` of it."""
    if not (count := round(share * len(cycle.sound))):
        return cycle
    spectra = np.r_[cycle.spectra, background[rng.integers(len(background), size=count)]]
    inhale = None if cycle.inhale is None else np.pad(cycle.inhale, (0, count))
    return Cycle(spectra, np.pad(cycle.sound, (0, count)), np.pad(cycle.snore, (0, count)), inhale, cycle.breaths)
