"""Where a wearer is plainly heard.

A clip is labelled by itself, and now and then music or speech passes for a heart or for breathing. But a wearer stays
for minutes, so a figure counts only if the clips around it bear it out.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.breath.rate import is_pulse
from chestpiece.analysis.heart import Heart
from chestpiece.analysis.heart.rate import clip_of, means_by
from chestpiece.analysis.prediction import Label, Prediction, Reason
from chestpiece.analysis.series import moving_sum
from chestpiece.samples import Floats

Flags = NDArray[np.bool_]

AROUND_CLIPS = 31  # five minutes
SHORT_CLIPS = 6  # a recording from a clinic has no clips to spare
FEWEST_PLAIN_CLIPS = 3
SURE_CONFIDENCE = 0.9
STEADY_CHANGE, LEAST_STEADY_SHARE = 0.1, 0.8
MACHINE_CHANGE_S = 0.004  # from one interval to the next: a drum machine's is no more than the error in timing it
PANTING_CHANGE_S, PANTING_SYSTOLE_SPREAD_S = 0.05, 0.015  # few real slow hearts exceed both
LEAST_BREATHING_SHARE, UNBROKEN_NOISE_SHARE = 0.6, 0.8
TONES = (Reason.MAINS_HUM, Reason.STEADY_TONE)


def heart_is_heard(heart: Heart, predictions: tuple[Prediction, ...]) -> Flags:
    """For each clip: there are plain beats around it, or doubtful ones that keep a living pace, as under a loud murmur.

    Beats as even as a machine's must be both sure and free of noise. A paced heart's are, and a kick drum's are not.
    """
    beats, rates, count = heart.trusted, heart.clip_rates_bpm, len(predictions)
    clips, rated = clip_of(beats), np.isfinite(rates)
    sure = means_by(clips, beats.confidence, count) >= SURE_CONFIDENCE
    quiet = rated & ~_noisy(predictions)
    changes_s = np.abs(np.diff(beats.interval_s, prepend=np.nan))
    even, timed = (np.bincount(clips, each, count) for each in (changes_s < MACHINE_CHANGE_S, np.isfinite(changes_s)))
    machine = _around(even) > _around(timed) / 2
    if count <= SHORT_CLIPS:
        return ~machine | np.any(quiet | sure)
    plain = np.where(machine, sure & quiet, sure | quiet)
    steady = ~machine & (np.abs(rates / np.roll(rates, 1) - 1) < STEADY_CHANGE)
    return (_around(plain) >= FEWEST_PLAIN_CLIPS) | (_share_around(steady) >= LEAST_STEADY_SHARE)


def is_panting(heart: Heart, breath_rates: Floats) -> bool:
    """Whether the beats are only quick breaths, as in a patient's lung recording. Nobody pants through a night.

    A slow heart's murmur can pass for breathing as well, but a heart keeps better time.
    """
    if len(breath_rates) > SHORT_CLIPS or not is_pulse(breath_rates, heart.clip_rates_bpm).any():
        return False
    beats = heart.trusted
    changes_s, systoles_s = np.abs(np.diff(beats.interval_s)), beats.s2_s - beats.s1_s
    uneven = np.sum(changes_s > PANTING_CHANGE_S) >= np.sum(changes_s <= PANTING_CHANGE_S)
    return bool(uneven and np.nanstd(systoles_s) > PANTING_SYSTOLE_SPREAD_S)


def breathing_is_heard(clip_rates: Floats) -> Flags:
    """For each clip, without the help of a heart: as on the back, or at the throat."""
    return (_share_around(np.isfinite(clip_rates)) >= LEAST_BREATHING_SHARE) | (len(clip_rates) <= SHORT_CLIPS)


def amid_noise(predictions: tuple[Prediction, ...], snores_or_pauses: Flags) -> Flags:
    """For each clip: noise goes on around it with hardly a break, as from a radio, whose swells can pass for breaths.

    Snores and pauses pass stricter tests, so one of them nearby bears the breaths out.
    """
    return (_share_around(_noisy(predictions)) >= UNBROKEN_NOISE_SHARE) & (_around(snores_or_pauses) < 1)


def _noisy(predictions: tuple[Prediction, ...]) -> Flags:
    return np.array([each.label is Label.HEART_NOISE and each.reason not in TONES for each in predictions], bool)


def _around(values: NDArray[Any]) -> Floats:
    return np.asarray(moving_sum(values, AROUND_CLIPS), float)


def _share_around(flags: Flags) -> Floats:
    return _around(flags) / _around(np.ones(len(flags)))
