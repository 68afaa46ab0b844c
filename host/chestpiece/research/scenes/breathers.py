"""People's breaths and snores, with what is true of each tenth of a second.

Where nobody marked that, it is model-labelled from the sound's level.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from chestpiece.analysis.activity import runs
from chestpiece.analysis.breath.spectra import ABOVE_HEART, BANDS, FRAME_HZ, HOP_SAMPLES, spectra, suppress_heart
from chestpiece.analysis.fourier import power_of
from chestpiece.analysis.series import Array
from chestpiece.research.scenes.shaping import PASS_BAND, normalized, shape
from chestpiece.samples import Floats

INHALE_SHARE = 0.4  # of a cycle; Mayorga et al. measured 1.5 s of 4
LEAST_BREATH_DB = 3  # over the recording's own background
SNORE_WITHIN_DB = 12  # of a snoring clip's peak
SHORTEST_SNORE_FRAMES = 3
PHASES = 30  # steps of a paced cycle
LEAST_PACED_SHARE = 0.15  # of the level's variance repeats at the set pace, or the person did not keep to it

NO_CYCLE = -1
TRUTH = np.dtype(
    [("frame", int), ("cycle", int), ("sound", bool), *((name, "f4") for name in ("snore", "inhale", "period_s"))]
)
"""A cycle is one breath and the rest after it, or a few snores. `snore` and `inhale` are NaN where unknown."""


def blank_truth(frames: Array) -> Array:
    """Of these frames of a breather's audio, if they hold no breath."""
    truth = np.zeros(len(frames), TRUTH)
    truth["frame"], truth["cycle"], truth["inhale"], truth["period_s"] = frames, NO_CYCLE, np.nan, np.nan
    return truth


def note_cycle(part: Array, sound: Array, inhale: Array | float, snore: Array | float = 0, breaths: int = 1) -> None:
    """Fills in a slice of a breather's truth."""
    part["cycle"], part["period_s"] = part["frame"][0], len(part) / FRAME_HZ / breaths
    part["sound"], part["inhale"] = sound, inhale
    # The fainter sounds around a snore may be snores too.
    part["snore"] = np.where(sound & np.any(snore) & np.logical_not(snore), np.nan, snore)


@dataclass(frozen=True)
class Breather:
    audio: Array
    truth: Array
    background: Array
    """The frames that sound as the recording does between breaths."""

    @cached_property
    def cycles(self) -> list[Array]:
        parts = np.split(self.truth, np.flatnonzero(np.diff(self.truth["cycle"])) + 1)
        return [part for part in parts if part["cycle"][0] != NO_CYCLE]

    @cached_property
    def period_s(self) -> float:
        return float(np.mean([cycle["period_s"][0] for cycle in self.cycles]))

    def rest(self, rng: np.random.Generator, count: int) -> Array:
        return blank_truth(rng.choice(self.background, count))


def joined(recordings: list[Breather]) -> Breather:
    """One person's recordings as one."""
    truth = np.concatenate([each.truth for each in recordings])
    firsts = np.flatnonzero(truth["frame"] == 0)
    offsets = np.arange(len(truth)) - truth["frame"]
    truth["frame"] += offsets
    truth["cycle"] += offsets * (truth["cycle"] != NO_CYCLE)
    return Breather(
        np.concatenate([each.audio[: len(each.truth) * HOP_SAMPLES] for each in recordings]),
        truth,
        np.concatenate([first + each.background for first, each in zip(firsts, recordings, strict=True)]),
    )


def in_band(audio: Floats) -> Array:
    return normalized(shape(audio, PASS_BAND))


def band_powers(audio: Array) -> Array:
    """(frames, bands), with the heart suppressed."""
    return suppress_heart(power_of(spectra(audio)) @ BANDS) + 1e-12


def level_db(audio: Array, bands: slice = ABOVE_HEART) -> Floats:
    return np.asarray(10 * np.log10(band_powers(audio)[:, bands].sum(axis=1, dtype=np.float64)))


def snorer(audio: Array) -> Breather:
    """The loud bursts of a snoring clip are taken as its snores, and fainter ones as plain breaths."""
    level = level_db(audio, slice(3, None))
    floor, truth = np.percentile(level, 10), blank_truth(np.arange(len(level)))
    snore = level > max(level.max() - SNORE_WITHIN_DB, (level.max() + floor) / 2)
    sound = snore | (level > max(floor + 2 * LEAST_BREATH_DB, level.max() - 2 * SNORE_WITHIN_DB))
    note_cycle(truth, sound, np.nan, snore, max(1, int(np.sum(np.diff(runs(snore)) >= SHORTEST_SNORE_FRAMES))))
    return Breather(audio, truth, np.flatnonzero(level <= floor))


def with_rests(breaths_s: Floats) -> Floats:
    """SPRSound marks some breaths and not others, so a cycle is known only where the next mark follows closely."""
    breaths_s = breaths_s[np.argsort(breaths_s[:, 0])]
    cycles_s = np.c_[breaths_s[:-1, 0], breaths_s[1:, 0]]
    return np.asarray(cycles_s[np.diff(cycles_s)[:, 0] < 2 * np.diff(breaths_s[:-1])[:, 0]])


def marked_breather(audio: Array, cycles_s: Floats) -> Breather:
    """Nothing marks where a breath's sound ends, so that is read from its level."""
    level = level_db(audio)
    floor, truth = np.percentile(level, 15), blank_truth(np.arange(len(level)))
    for start, end in np.round(cycles_s * FRAME_HZ).astype(int):
        rise = level[start:end] - floor
        if 0.6 * FRAME_HZ < len(rise) < 7 * FRAME_HZ and (peak := np.percentile(rise, 90)) > LEAST_BREATH_DB:
            note_cycle(truth[start:end], rise > max(2, 0.35 * peak), np.arange(len(rise)) < INHALE_SHARE * len(rise))
    return Breather(audio, truth, np.flatnonzero(level <= floor))


def paced_breather(audio: Array, per_minute: float) -> Breather:
    """Only the pace is given. The mean cycles show that a recording opens at about the start of an inhalation.

    So a cycle is cut at the quietest phase near there, and turns at the quietest phase about half a cycle later.
    """
    levels = 10 * np.log10(band_powers(audio)[:, ABOVE_HEART])
    swell, truth = np.clip(levels - np.median(levels, axis=0), -10, 10), blank_truth(np.arange(len(levels)))

    def mean_cycle(period: float) -> Floats:
        steps = (np.arange(len(swell)) / period % 1 * PHASES).astype(int) == np.arange(PHASES)[:, None]
        return np.asarray(steps @ swell / np.maximum(1, steps.sum(axis=1, keepdims=True)))

    periods = 60 * FRAME_HZ / per_minute * np.linspace(0.98, 1.02, 9)
    period = max(periods, key=lambda each: mean_cycle(each).var(axis=0).sum())
    mean = mean_cycle(period)
    # Bands count as far as breathing moves them, and single frames are too noisy to say where a sound ends.
    profile, level = (mean - np.percentile(mean, 10, axis=0)) @ mean.var(axis=0), swell @ mean.var(axis=0)
    first = min(range(-PHASES // 5, PHASES // 7), key=lambda step: profile[step] + 1e-2 * profile.max() * abs(step))
    turn = min(range(round(0.35 * PHASES), round(0.6 * PHASES)), key=lambda step: profile[first + step])
    profile = np.roll(profile, -first)
    peaks = np.where(np.arange(PHASES) < turn, profile[:turn].max(), profile[turn:].max())
    audible = profile > np.maximum(0.35 * peaks, 0.15 * profile.max())
    if mean.var(axis=0).sum() >= LEAST_PACED_SHARE * swell.var(axis=0).sum():
        for start, end in pairwise(np.round(np.arange(first / PHASES % 1 * period, len(swell), period)).astype(int)):
            steps = np.arange(end - start) * PHASES // (end - start)
            note_cycle(truth[start:end], audible[steps], steps < turn)
    return Breather(audio, truth, np.flatnonzero(level <= np.percentile(level, 15)))
