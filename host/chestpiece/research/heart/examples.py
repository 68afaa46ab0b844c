"""Endless training examples for the phase network, made by re-timing marked beats and adding noise.

The marked hearts are mostly children's, and nearly all regular. Sleepers are slower, and some are irregular. All
is done on band powers, which add as sounds do, because that is a hundred times faster than on audio.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.heart.bands import (
    BAND_COUNT,
    FRAME_S,
    FRAME_SAMPLES,
    band_powers,
    contrasts,
)
from chestpiece.analysis.heart.phases import Phase
from chestpiece.analysis.network import Frames
from chestpiece.research.heart import variants
from chestpiece.research.heart.marked import AnnotatedRecording
from chestpiece.research.heart.noises import EXAMPLE_FRAMES, episode, gain, noise, scaled, snoring
from chestpiece.research.ingredients import pick
from chestpiece.research.training import Batch
from chestpiece.samples import Floats, Samples

EXAMPLES_A_BATCH = 8
STEP_S = FRAME_S / 2  # sources are kept at twice the frame rate, so that they can be read at any speed
CYCLE_STEPS = (60 / 210 / STEP_S, 60 / 33 / STEP_S)
UNKNOWN = len(Phase)
ASLEEP_BPM = (45, 95)
PREMATURE = 0.82  # of the usual cycle

Steps = NDArray[np.intp]


@dataclass(frozen=True)
class TrainingHeart:
    powers: Frames
    phases: NDArray[np.int8]
    cycles: Steps


@dataclass(frozen=True)
class Noises:
    household: Sequence[Frames]
    snores: Sequence[Frames]
    """Their loud moments alone."""


def fine_powers(samples: Samples) -> Frames:
    """Band powers every STEP_S, with a mean total of 1. Step i is centred (i + 1) * STEP_S after the start."""
    late = band_powers(samples[FRAME_SAMPLES // 2 :])
    powers = np.stack([band_powers(samples)[: len(late)], late], axis=1).reshape(-1, BAND_COUNT)
    return scaled(powers)


def training_heart(marked: AnnotatedRecording) -> TrainingHeart:
    powers = fine_powers(marked.samples)
    cycles = np.ceil(marked.cycles / STEP_S - 1).astype(np.intp).clip(0)
    cycles = cycles[cycles[:, 4] < len(powers)]
    phases = np.full(len(powers), UNKNOWN, np.int8)
    for cycle in cycles:
        phases[cycle[0] : cycle[4]] = np.repeat(np.arange(4), np.diff(cycle))
    return TrainingHeart(powers, phases, cycles)


def batch(rng: np.random.Generator, groups: Sequence[Sequence[TrainingHeart]], noises: Noises) -> Batch:
    """Each group of sources is drawn from equally often."""
    powers, phases = zip(
        *(_example(rng, pick(rng, pick(rng, groups)), noises) for _ in range(EXAMPLES_A_BATCH)), strict=True
    )
    inputs = contrasts(np.stack(powers, axis=1).astype(np.float32)).transpose(1, 0, 2).copy()
    return phase_batch(inputs, np.stack(phases))


def phase_batch(inputs: Frames, phases: NDArray[np.int8]) -> Batch:
    targets = np.eye(UNKNOWN + 1, UNKNOWN, dtype=np.float32)[phases]
    return Batch(inputs, targets, targets.sum(axis=2, keepdims=True))


def _example(rng: np.random.Generator, source: TrainingHeart, noises: Noises) -> tuple[Frames, NDArray[np.int8]]:
    snores = rng.random() < 0.22
    if rng.random() < 0.07:
        powers = noise(rng, noises.household) + noise(rng, noises.household) * gain(rng, -30, 0)
        phases = np.full(EXAMPLE_FRAMES, Phase.NO_HEART, np.int8)
    else:
        powers, phases = _heart(rng, source, asleep=snores and rng.random() < 0.7)
    if snores:
        powers += snoring(rng, pick(rng, (noises.snores, noises.household))) * gain(rng, 3, 24)
    if rng.random() < (0.3 if snores else 0.55):
        powers += noise(rng, noises.household) * gain(rng, -18, -3 if snores else 7) * episode(rng)
    return powers, phases


def _heart(rng: np.random.Generator, source: TrainingHeart, asleep: bool) -> tuple[Frames, NDArray[np.int8]]:
    extra = pick(rng, variants.EXTRA_SOUNDS) if rng.random() < (0.08 if asleep else 0.33) else None
    from_loudspeaker = not asleep and rng.random() < 0.1
    if extra and rng.random() < 0.65:  # most marked hearts are too fast to leave room for one
        asleep = True
    if asleep or rng.random() < 0.6:
        # Where systole is short, an S3 lies just where S2 is expected.
        hurry = rng.uniform(1.25, 1.75) if (extra is variants.S3 or from_loudspeaker) and rng.random() < 0.45 else 1
        steps, early = _retimed(rng, source, hurry, asleep)
    else:
        steps, early = _as_recorded(rng, source), np.zeros(EXAMPLE_FRAMES, bool)
    powers, phases = source.powers[steps], source.phases[steps]
    if rng.random() < (0.25 if extra else 0.08):
        variants.silence_the_rests(rng, powers, phases)
    if extra:
        variants.add_extra_sound(rng, powers, phases, extra)
    elif rng.random() < 0.17:
        variants.muffle_one_sound(rng, powers, phases)
    if early.any() and rng.random() < 0.8:
        variants.vary_early_beats(rng, powers, phases, early)
    if rng.random() < (0.35 if from_loudspeaker else 0.18):
        variants.add_murmur(rng, powers, phases)
    if from_loudspeaker:
        powers = variants.through_a_loudspeaker(rng, powers)
    elif rng.random() < 0.4:
        powers = variants.through_another_stethoscope(rng, powers)
    return scaled(powers), phases


def _as_recorded(rng: np.random.Generator, source: TrainingHeart) -> Steps:
    span = np.arange(EXAMPLE_FRAMES) * 2 * np.exp(rng.normal(0, 0.15))
    first = source.cycles[rng.integers(len(source.cycles)), 0] - span[-1] / 2
    first = max(0, min(first, len(source.powers) - span[-1] - 1))
    return _mirrored((first + span).astype(np.intp), len(source.powers))


def _retimed(
    rng: np.random.Generator, source: TrainingHeart, hurry: float, asleep: bool
) -> tuple[Steps, NDArray[np.bool_]]:
    """The source's beats in a new rhythm, and which frames belong to a premature one.

    Systole follows the rate a little, and is `hurry` times as quick besides. Diastole takes up the rest.
    """
    own = np.median(source.cycles[:, 4] - source.cycles[:, 0])
    near_own = own * np.exp(rng.normal(0.15, 0.35))
    usual = np.clip(near_own, *CYCLE_STEPS) if rng.random() < 0.7 else np.exp(rng.uniform(*np.log(CYCLE_STEPS)))
    if asleep:
        usual = 60 / rng.uniform(*ASLEEP_BPM) / STEP_S
    # At the fastest rates diastole has nothing left to give, so systole shortens with the cycle.
    speed = (own / usual) ** (0.45 if usual > 0.5 / STEP_S else 0.8)
    speed *= np.exp(np.clip(0.1 * rng.standard_t(2), -0.25, 0.5))
    speed = np.clip(speed * hurry, 0.65, 2)
    count = int(3 * EXAMPLE_FRAMES / usual) + 4
    order = np.arange(count) * (rng.random() < 0.9)  # or one beat over and over
    cycles = source.cycles[(rng.integers(len(source.cycles)) + order) % len(source.cycles)]
    systoles = ((cycles[:, 3] - cycles[:, 0]) / speed).astype(np.intp)
    lengths = np.maximum(usual * cycle_lengths(rng, count, sinus=asleep and rng.random() < 0.7), systoles + 5).astype(
        np.intp
    )

    ends = np.cumsum(lengths)
    at = (rng.integers(lengths[0]) + 2 * np.arange(EXAMPLE_FRAMES)) % ends[-1]
    beat = np.searchsorted(ends, at, side="right")
    cycle, left = cycles[beat].T, ends[beat] - at
    into = lengths[beat] - left
    # Both ends of diastole are kept, with the tail of S2 and the onset of S1. Its middle is cut out or mirrored.
    rest, edge = into - systoles[beat], (cycle[4] - cycle[3]) // 3
    middle = cycle[3] + edge + _mirrored(rest - edge, cycle[4] - cycle[3] - 2 * edge)
    diastole = np.where(rest < np.minimum(edge, left), cycle[3] + rest, np.where(left <= edge, cycle[4] - left, middle))
    early = np.roll(lengths, 1) < PREMATURE * usual
    return np.where(rest < 0, cycle[0] + (into * speed).astype(np.intp), diastole), early[beat]


def cycle_lengths(rng: np.random.Generator, count: int, sinus: bool) -> Floats:
    """Cycle lengths around 1: sinus rhythm, with or without premature and dropped beats, or fibrillation."""
    kind = 1 if sinus else rng.random()
    if kind < 0.15:
        return np.exp(rng.normal(0, rng.uniform(0.12, 0.3), count))
    beats = np.arange(count)
    breathing = rng.uniform(0, 0.1) * np.sin(rng.uniform(0.8, 2) * beats + rng.uniform(0, 7))
    lengths: Floats = np.exp(breathing + rng.normal(0, rng.uniform(0.005, 0.04), count).cumsum())
    if kind < 0.42:
        for beat in np.flatnonzero(rng.random(count - 1) < rng.uniform(0.04, 0.25)):
            early, run = rng.uniform(0.15, 0.5), rng.choice([1, 2, 3], p=[0.8, 0.15, 0.05])
            lengths[beat : beat + run] = 1 - early
            lengths[beat + run : beat + run + 1] = 1 + early * min(1, rng.uniform(0, 1.6))
    elif kind < 0.53:
        early, period = rng.uniform(0.15, 0.42), rng.integers(2, 4)  # every second or third beat is premature
        lengths[0::period] *= 1 - early
        lengths[1::period] *= 1 + early
    elif kind < 0.62:
        lengths[rng.integers(count // 2)] *= rng.uniform(1.8, 4.5)
    return lengths


def _mirrored(steps: Steps, length: Steps | int) -> Steps:
    folded = steps % (2 * np.maximum(length, 1))
    return np.asarray(np.minimum(folded, 2 * np.maximum(length, 1) - 1 - folded))
