"""From audio to beats."""

from dataclasses import replace

import numpy as np

from chestpiece.analysis import models
from chestpiece.analysis.activity import runs
from chestpiece.analysis.heart.average import average_beat
from chestpiece.analysis.heart.bands import FRAME_S, Frames
from chestpiece.analysis.heart.beats import Beats, join_beats
from chestpiece.analysis.heart.decoder import SYSTOLE_FRAMES, Indices, decode
from chestpiece.analysis.heart.phases import Phase, phase_probabilities
from chestpiece.analysis.heart.timing import refine, sound_spectra
from chestpiece.analysis.stretch import Stretch
from chestpiece.samples import CLIP_SAMPLES, RATE_HZ, Floats, Samples

METHODS = ("hsmm",)
SHORTEST_RUN_SAMPLES = RATE_HZ  # less audio than this between two holes shows no rhythm
SOUND_REACH_FRAMES = 5  # from a sound's middle: none lasts more than 0.2 s
SHORTEST_SOUND_S = 0.04


def find_beats(stretch: Stretch, method: str = METHODS[0]) -> Beats:
    """The beats whose S1 lies in the core. They are followed across clip borders, but never across a gap or noise."""
    beats = join_beats([segment(stretch.samples[a:b], stretch.start_s + a / RATE_HZ) for a, b in heard_runs(stretch)])
    beats = beats.between(*stretch.core_span_s)
    return replace(beats, average=average_beat(stretch.samples, beats.s1_s - stretch.start_s))


def heard_runs(stretch: Stretch) -> Indices:
    """The first and past-the-last sample of each unbroken run of heart sound that reaches into the core."""
    heard = np.repeat([verdict.label.has_heart for verdict in stretch.verdicts], CLIP_SAMPLES)
    spans = runs(heard[: len(stretch.samples)] & ~stretch.missing)
    first, last = spans.T
    in_core = (last > stretch.core.start * CLIP_SAMPLES) & (first < stretch.core.stop * CLIP_SAMPLES)
    return spans[in_core & (last - first >= SHORTEST_RUN_SAMPLES)]


def segment(samples: Samples, start_s: float = 0.0) -> Beats:
    """The beats in a few seconds to a few minutes of unbroken audio, which begins at `start_s`."""
    model = models.load("heart")
    probabilities = phase_probabilities(samples, model)
    cycles = decode(probabilities, model)
    s1, s1_width, confidence = _extents(probabilities[Phase.S1], cycles.s1)
    s2, s2_width, _ = _extents(probabilities[Phase.S2], cycles.s2)
    duration_s = len(samples) / RATE_HZ
    s1 = refine(samples, s1).clip(0, duration_s - 1 / RATE_HZ)
    s2_amplitude = np.linalg.norm(sound_spectra(samples, s2), axis=1)
    s2[s2 > duration_s - FRAME_S] = np.nan
    # Sounds give way to each other at the fastest rates.
    room = np.fmin(s2 - s1, np.append(s1[1:], np.inf) - s2)
    s1_width = np.fmin(s1_width, np.fmin(s2 - s1, s1 - np.append(-np.inf, s2[:-1])))
    s2_width = np.fmin(s2_width, room)
    return Beats(
        s1_s=start_s + s1,
        s1_start_s=start_s + (s1 - s1_width / 2).clip(0),
        s1_end_s=start_s + (s1 + s1_width / 2).clip(max=duration_s),
        s2_start_s=start_s + s2 - s2_width / 2,
        s2_end_s=start_s + (s2 + s2_width / 2).clip(max=duration_s),
        interval_s=np.where(cycles.follows, np.diff(s1, prepend=np.nan), np.nan),
        s1_amplitude=np.linalg.norm(sound_spectra(samples, s1), axis=1).astype(float),
        s2_amplitude=np.where(np.isnan(s2), np.nan, s2_amplitude).astype(float),
        confidence=confidence,
        s3_s=np.full(len(s1), np.nan),
        s4_s=np.full(len(s1), np.nan),
    )


def _extents(probabilities: Frames, middles: Indices) -> tuple[Floats, Floats, Floats]:
    """The middle and width in seconds, and the height, of the rise in probability around each frame."""
    offsets = np.arange(-SOUND_REACH_FRAMES, SOUND_REACH_FRAMES + 1)
    padded = np.pad(probabilities, (SOUND_REACH_FRAMES, SOUND_REACH_FRAMES + SYSTOLE_FRAMES[-1]))
    # A sound too faint to raise the probability keeps the decoder's place and width.
    weights = padded[middles[:, None] + SOUND_REACH_FRAMES + offsets] + 0.01 * (np.abs(offsets) <= 2)
    mass, height = weights.sum(axis=1), weights.max(axis=1)
    centres = middles + 0.5 + weights @ offsets / mass
    return centres * FRAME_S, np.maximum(mass / height * FRAME_S, SHORTEST_SOUND_S), np.minimum(height, 1)
