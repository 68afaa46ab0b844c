"""Ways in which hearts and stethoscopes differ from the marked ones. Each changes the band powers of an example."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.activity import runs
from chestpiece.analysis.heart.bands import BAND_COUNT, FRAME_S
from chestpiece.analysis.heart.phases import Phase
from chestpiece.analysis.network import Frames
from chestpiece.research.heart.noises import OCTAVES, gain, hiss, swells

Phases = NDArray[np.int8]


class ExtraSound(NamedTuple):
    """Each figure is a range. Level and colour are against those of the sound that it goes with."""

    parent: Phase
    delay_s: tuple[float, float]
    level_db: tuple[float, float]
    tilt_db: tuple[float, float]
    """An octave."""
    spread_s: tuple[float, float]


S3 = ExtraSound(Phase.S2, (0.11, 0.21), (-18, 6), (-8, 1), (0.016, 0.032))
S4 = ExtraSound(Phase.S1, (-0.16, -0.07), (-16, 0), (-9, 0), (0.014, 0.024))
SPLIT_S1 = ExtraSound(Phase.S1, (0.03, 0.06), (-6, 0), (-1, 2), (0.012, 0.018))
SPLIT_S2 = ExtraSound(Phase.S2, (0.03, 0.08), (-9, 0), (-2, 1), (0.012, 0.018))
EJECTION_CLICK = ExtraSound(Phase.S1, (0.05, 0.09), (-10, 2), (2, 7), (0.011, 0.014))
MIDSYSTOLIC_CLICK = ExtraSound(Phase.S2, (-0.16, -0.08), (-14, -1), (3, 8), (0.011, 0.013))
OPENING_SNAP = ExtraSound(Phase.S2, (0.06, 0.12), (-12, 0), (1, 6), (0.011, 0.015))
EXTRA_SOUNDS = (*[S3] * 6, S4, S4, SPLIT_S1, SPLIT_S2, EJECTION_CLICK, MIDSYSTOLIC_CLICK, OPENING_SNAP)


def add_extra_sound(rng: np.random.Generator, powers: Frames, phases: Phases, sound: ExtraSound) -> None:
    """So that no gallop, split, click or snap is taken for S1 or S2."""
    spans = runs(phases == sound.parent)
    if not len(spans):
        return
    loudness = powers.sum(axis=1)
    peaks = np.array([start + loudness[start:end].argmax() for start, end in spans])
    parent = np.median(powers[peaks], axis=0) + 1e-20
    colour = parent * 10 ** (rng.uniform(*sound.tilt_db) * OCTAVES / 10)
    middles = (peaks + spans.mean(axis=1) - 0.5) / 2 + rng.uniform(*sound.delay_s) / FRAME_S
    apart = (np.arange(len(phases))[:, None] - middles) * FRAME_S / rng.uniform(*sound.spread_s)
    course = np.exp(-0.5 * np.minimum(apart**2, 60)) @ np.exp(rng.normal(0, rng.uniform(0, 0.5), len(middles)))
    if sound in (S3, S4):  # diastole may be too short to hold it
        course *= np.convolve(phases == Phase.DIASTOLE, np.ones(3) / 3, "same")
    powers += np.outer(course, colour * parent.sum() / colour.sum() * gain(rng, *sound.level_db))


def vary_early_beats(rng: np.random.Generator, powers: Frames, phases: Phases, early: NDArray[np.bool_]) -> None:
    """A premature beat finds the ventricle half filled: its S1 is fainter or louder, and its S2 often missing."""
    background = np.quantile(powers, 0.3, axis=0) * hiss(rng)
    s1_gain = gain(rng, -9, 6) * 10 ** (rng.uniform(-2, 1) * OCTAVES / 10)
    for phase, factor in ((Phase.S1, s1_gain), (Phase.S2, min(1, gain(rng, -30, 5)))):
        for start, end in runs((phases == phase) & early):
            span, own = slice(max(0, start - 1), end + 1), factor * gain(rng, -2, 2)
            powers[span] += np.maximum(powers[span] - background[span], 0) * (own - 1)
            if phase is Phase.S1 and rng.random() < 0.4:  # the two ventricles close one after the other
                later = powers[span.start + 2 : span.stop + 2]
                later += powers[span][: len(later)] * gain(rng, -8, 0)


def silence_the_rests(rng: np.random.Generator, powers: Frames, phases: Phases) -> None:
    """As in a teaching recording, which has been edited or made by a program."""
    sounds = np.convolve(np.isin(phases, (Phase.SYSTOLE, Phase.DIASTOLE), invert=True), [0.1, 0.8, 0.1], "same")
    floor = powers.mean(axis=0) * hiss(rng) * gain(rng, -65, -20)
    powers[:] = powers * sounds[:, None] ** 3 + floor


def muffle_one_sound(rng: np.random.Generator, powers: Frames, phases: Phases) -> None:
    """With a faint S2, every other S1 could pass for one, which would halve the rate."""
    phase, faintest_db = (Phase.S2, -35) if rng.random() < 0.75 else (Phase.S1, -20)
    sound = np.convolve(phases == phase, np.ones(3), "same") > 0
    background = np.quantile(powers, 0.35, axis=0) * hiss(rng)[sound]
    powers[sound] = np.minimum(powers[sound], powers[sound] * gain(rng, faintest_db, -3) + background)


def through_another_stethoscope(rng: np.random.Generator, powers: Frames) -> Frames:
    """Some carry the heart into higher bands, some gate the quiet between sounds, and some lose the bass."""
    heard_from = (
        (np.arange(BAND_COUNT) * rng.uniform(0.45, 1.15) - rng.uniform(-0.5, 2)).round().clip(0, BAND_COUNT - 1)
    )
    usual = powers.mean(axis=0) + 1e-20
    swings = (powers / usual)[:, heard_from.astype(np.intp)] ** rng.uniform(0.85, 1.5) * hiss(rng) ** 0.4
    if rng.random() < 0.6:
        lost = rng.integers(1, 5)
        swings *= gain(rng, -25, -3) ** (np.arange(BAND_COUNT) < lost)
        swings += hiss(rng) * swells(rng) ** 0.5 * gain(rng, -15, 0) ** (np.arange(BAND_COUNT) >= lost)
    return np.asarray(swings * usual[heard_from.astype(np.intp)], np.float32)


def through_a_loudspeaker(rng: np.random.Generator, powers: Frames) -> Frames:
    """As from a teaching manikin: the heart hisses in the upper bands, and the bass holds only knocks on the case."""
    course = (powers / (powers.mean(axis=0) + 1e-20))[:, 1 : rng.integers(4, 10)].mean(axis=1) ** rng.uniform(1, 1.8)
    course = np.convolve(course, [1, rng.uniform(0, 1), rng.uniform(0, 0.5)], "same")
    bands = np.arange(BAND_COUNT)
    heart = np.outer(course / course.mean(), np.minimum(1, 10.0 ** (bands - rng.uniform(3, 8)))) * hiss(rng) ** 0.5
    knocks = (rng.random(len(powers)) < rng.uniform(0, 0.02)) * rng.lognormal(2.5, 1.2, len(powers))
    bass = np.outer(np.convolve(knocks, np.hanning(7), "same"), np.exp(-((bands / rng.uniform(2, 5)) ** 2)))
    floor = (1 + bass) * hiss(rng) * gain(rng, -30, -5)
    return np.asarray((heart + floor) * powers.mean(axis=0), np.float32)


def add_murmur(rng: np.random.Generator, powers: Frames, phases: Phases) -> None:
    """The corpus has few murmurs that outshout the heart sounds, or that lie in diastole. Severe valve disease does."""
    level = np.quantile(powers, 0.9, axis=0) * gain(rng, -12, 14)
    spectrum = np.exp(-0.5 * ((OCTAVES - rng.uniform(1.5, 4)) / rng.uniform(0.6, 1.5)) ** 2)
    if rng.random() < 0.3:
        muffle_one_sound(rng, powers, phases)
    is_systolic = rng.random() < 0.7
    peak = rng.uniform(0.1, 0.9) if is_systolic else rng.choice([0.05, 0.3, 1])
    width = rng.uniform(0.15, 0.9) if is_systolic else rng.uniform(0.08, 0.3)
    reach = rng.integers(3, size=2) if is_systolic else (0, 0)  # frames into S1 and S2
    course = np.zeros(len(phases))
    for start, end in runs(phases == (Phase.SYSTOLE if is_systolic else Phase.DIASTOLE)):
        span = course[max(0, start - reach[0]) : end + reach[1]]
        span[:] = np.exp(-0.5 * ((np.linspace(0, 1, len(span)) - peak) / width) ** 2) ** 2
    powers += course[:, None] * level * spectrum * hiss(rng)
