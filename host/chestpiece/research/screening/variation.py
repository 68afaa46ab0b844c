"""Vary a recording as another microphone, a noisy bedroom or a murmur would.

This works on the power of each cycle, phase and band, where it is a hundred times cheaper than on the audio.
The evaluation filters and mixes real audio, so it does not share these approximations.
"""

from pathlib import Path

import numpy as np

from chestpiece.analysis.screening.cycles import BANDS_HZ, PHASES, phase_levels
from chestpiece.analysis.screening.features import DIASTOLE, S1, S2, SYSTOLE, above_background, typical_beat
from chestpiece.research.ingredients import pick
from chestpiece.research.scenes.room import Room
from chestpiece.research.scenes.sleepers import Sleepers
from chestpiece.samples import Floats

HZ = np.array(BANDS_HZ, float)
OCTAVES = np.log2(HZ / 100)
PHASE = np.arange(len(PHASES), dtype=float)
RESTING_CYCLES_S = np.array([0, 0.12, 0.33, 0.43, 0.82]) + 0.82 * np.arange(12)[:, None]
NOISES_A_MAKER = 8
SHORTEST_EXCERPT_CYCLES = 5
QUIETER_DB = (0, 20)
NOISE_DB = (-30, -3)  # against the heart
# The faintest added murmur, within its own band. Fainter ones taught the screen to report the flow of a normal heart.
ABOVE_BACKGROUND_DB, BELOW_SOUNDS_DB = 8, 16
LOUD_DB = (-3, 15)  # against the heart sounds in that band
CLICK_DB = (-15, 0)  # against the heart sounds in the highest bands
HISS_DB = (-50, -20)  # in each band, against the loudest heart sound


def power(levels_db: Floats) -> Floats:
    return np.asarray(10 ** (levels_db / 10))


def noise_powers(corpus: Path, fold: int, rng: np.random.Generator) -> list[Floats]:
    """Household noise, a radio, snoring and breathing, each as (phases on end, bands) with a total of about 1."""
    room = Room(corpus, [fold])
    makers = [room.noise] * 3 + [Sleepers(corpus, [fold], room).breath] * 3 + [room.radio]
    clips = [maker(rng) for maker in makers for _ in range(NOISES_A_MAKER)]
    powers = (power(phase_levels(clip.astype(np.float32), RESTING_CYCLES_S).astype(float)) for clip in clips)
    return [each.reshape(-1, len(HZ)) / each.mean(axis=(0, 1)).sum() for each in powers]


def varied(powers: Floats, noises: list[Floats], rng: np.random.Generator) -> Floats:
    """Often an excerpt, often with noise, and always through another microphone."""
    if len(powers) > SHORTEST_EXCERPT_CYCLES and rng.random() < 0.6:
        count = rng.integers(SHORTEST_EXCERPT_CYCLES, len(powers))
        powers = powers[rng.integers(len(powers) - count + 1) :][:count]
    if rng.random() < 0.5:
        noise = pick(rng, noises)
        under_cycles = noise.take(
            rng.integers(len(noise), size=(len(powers), 1)) + np.arange(len(PHASES)), axis=0, mode="wrap"
        )
        powers = powers + under_cycles * powers.mean(axis=(0, 1)).sum() * 10 ** (rng.uniform(*NOISE_DB) / 10)
    if rng.random() < 0.25:
        powers = powers + _clicks(powers, rng)
    powers = powers * _microphone(rng)
    return powers + _hiss(powers, rng) if rng.random() < 0.3 else powers


def _clicks(powers: Floats, rng: np.random.Generator) -> Floats:
    """A device's, which can fall into most diastoles since those are long, and may favour one moment of them."""
    chances = rng.uniform(0.05, 0.35) * np.where(DIASTOLE.start <= PHASE, 1.5, 0.6)
    chances[rng.integers(DIASTOLE.start, DIASTOLE.stop)] = rng.random()
    struck = (rng.random(powers.shape[:2]) < chances) * rng.lognormal(0, 0.7, powers.shape[:2])
    spectrum = np.median(powers, axis=0).max(axis=0) / (1 + (rng.uniform(40, 400) / HZ) ** 2)
    return np.asarray(struck[..., None] * spectrum * 10 ** (rng.uniform(*CLICK_DB) / 10))


def _hiss(powers: Floats, rng: np.random.Generator) -> Floats:
    """A microphone's own noise, which hides the heart's higher sounds. A dull sound must not pass for an ill heart."""
    level = np.median(powers, axis=0).max() * 10 ** (rng.uniform(*HISS_DB) / 10)
    return np.asarray(level * (HZ / 100) ** rng.uniform(-1, 1) * rng.gamma(8, 1 / 8, powers.shape))


def with_less_background(powers: Floats, rng: np.random.Generator) -> Floats:
    """As a quieter stethoscope would hear it. Otherwise a deep silence in diastole passes for a systolic murmur."""
    above_db = above_background(typical_beat(10 * np.log10(powers, dtype=np.float32)))
    share = power(-np.maximum(above_db, 0, dtype=float))
    return powers * (1 - share + share * 10 ** (-rng.uniform(*QUIETER_DB) / 10))


def _microphone(rng: np.random.Generator) -> Floats:
    """A tilt and a few bumps; half the time a low roll-off like our own at 60 Hz; sometimes a muffled top."""
    gain = power(rng.normal(0, 3) * OCTAVES + np.interp(OCTAVES, np.linspace(-2, 3, 5), rng.normal(0, 3, 5)))
    if rng.random() < 0.5:
        gain /= 1 + (rng.uniform(30, 100) / HZ) ** (2 * rng.integers(1, 3))
    if rng.random() < 0.3:
        gain /= 1 + (HZ / rng.uniform(200, 700)) ** (2 * rng.integers(1, 4))
    return gain


def with_systolic_murmur(powers: Floats, rng: np.random.Generator) -> Floats:
    """Early, mid or late, from a short diamond to one that fills systole."""
    course = _bump(PHASE, rng.uniform(SYSTOLE.start + 0.5, SYSTOLE.stop - 1), rng.uniform(1.2, 5))
    return _with_murmur(powers, course * (S1.stop - 1 <= PHASE) * (S2.start >= PHASE), rng.uniform(0, 1.7), rng)


def with_diastolic_murmur(powers: Floats, rng: np.random.Generator) -> Floats:
    """A high one that fades from S2, as of a leaking aortic valve, or the rumble of a narrow mitral valve."""
    if rng.random() < 0.5:
        fading = np.exp((S2.stop - PHASE) / rng.uniform(1, 6)) * (S2.stop - 1 <= PHASE)
        return _with_murmur(powers, fading, rng.uniform(0.3, 1.8), rng)
    middle = rng.random() * _bump(PHASE, DIASTOLE.start + rng.uniform(1, 4), rng.uniform(1, 2.5))
    before_s1 = rng.random() * _bump(PHASE, DIASTOLE.stop - 1, rng.uniform(0.8, 2))
    return _with_murmur(powers, (middle + before_s1) * (DIASTOLE.start <= PHASE), rng.uniform(-0.6, 1.4), rng)


def with_loud_murmur(powers: Floats, rng: np.random.Generator) -> Floats:
    """One that buries the heart sounds in its band. It fills systole, or goes on through diastole as of a shunt."""
    before_s2 = (S2.start + 1 - PHASE) % len(PHASES)
    if rng.random() < 0.35:
        course = _bump(PHASE, rng.uniform(4, 8), rng.uniform(2, 8)) * (PHASE >= 1) * (S2.start + 1 >= PHASE)
    else:
        course = _bump(before_s2, 0, rng.uniform(3, 8)) + _bump(before_s2, len(PHASES), rng.uniform(2, 6))
        if rng.random() < 0.6:  # level, but for a dip around the start of S1
            rising, falling = (PHASE + 0.1) / rng.uniform(1, 7), (len(PHASES) - PHASE) / rng.uniform(1, 4)
            course = np.minimum(np.minimum(rising, falling), 1) ** rng.uniform(2, 4)
    return _with_murmur(powers, course, rng.uniform(-0.3, 1.7), rng, loud=True)


def _with_murmur(powers: Floats, course: Floats, octave: float, rng: np.random.Generator, loud: bool = False) -> Floats:
    """Unless `loud`, from plainly audible to a little louder than the heart sounds. It differs in every beat."""
    course, spectrum = course / course.max(), _bump(OCTAVES, octave, rng.uniform(0.4, 1.2))
    beat, peak = np.median(powers, axis=0), int(spectrum.argmax())
    sounds, background = beat.max(axis=0), course @ beat / course.sum()
    stethoscope = np.sqrt(sounds * background)
    sounds_db = 10 * np.log10(sounds[peak])
    faintest_db = max(10 * np.log10(background[peak]) + ABOVE_BACKGROUND_DB, sounds_db - BELOW_SOUNDS_DB)
    level_db = (
        sounds_db + rng.uniform(*LOUD_DB) if loud else rng.uniform(faintest_db, max(faintest_db + 6, sounds_db + 3))
    )
    murmur = np.outer(course, spectrum * stethoscope / stethoscope[peak]) * 10 ** (level_db / 10)
    return np.asarray(powers + murmur * rng.gamma(3, 1 / 3, powers.shape))


def _bump(x: Floats, centre: float, width: float) -> Floats:
    return np.asarray(np.exp(-0.5 * ((x - centre) / width) ** 2))
