"""Pick a stretch's clean clips, and reduce them to what the screen needs."""

from dataclasses import dataclass
from statistics import fmean

import numpy as np

from chestpiece.analysis.heart import Beats
from chestpiece.analysis.screening.classifier import Classifier, classify_stretch
from chestpiece.analysis.screening.cycles import Levels, cycles_within, phase_levels, whole_cycles
from chestpiece.analysis.screening.features import above_background, typical_beat
from chestpiece.analysis.screening.model import feature_row
from chestpiece.analysis.screening.result import Votes
from chestpiece.analysis.stretch import Stretch
from chestpiece.analysis.verdict import Label
from chestpiece.samples import CLIP_S, CLIP_SAMPLES, Floats

# Chosen on folds 0 to 2: stricter limits refused more good recordings than they saved wrong answers.
LEAST_QUALITY = 0.1
LEAST_CYCLES = 3
PASSAGE_CLIPS = 3  # as long as the recordings that the screen was fitted on
MOST_CLIPS = 9
"""Of a stretch. That is some 8,000 beats in eight hours; the limit keeps a quiet night as quick as a noisy one."""


@dataclass(frozen=True)
class Heard:
    """A passage, not yet judged."""

    clips: tuple[int, ...]
    beats: int
    quality: float
    features: Levels
    beat_levels_db: Levels


@dataclass(frozen=True)
class Part:
    passages: list[Heard]
    votes: Votes | None


def screen_stretch(stretch: Stretch, beats: Beats, classifier: Classifier | None = None) -> Part:
    cycles_s = whole_cycles(beats)
    clean = _clean_clips(stretch, cycles_s - stretch.start_s)
    groups = np.array_split(list(clean), max(1, len(clean) // PASSAGE_CLIPS))
    passages = [{int(clip): clean[clip] for clip in group} for group in groups]
    return Part(
        [_hear(stretch, passage) for passage in passages if sum(map(len, passage.values())) >= LEAST_CYCLES],
        classify_stretch(classifier, stretch, cycles_s) if classifier else None,
    )


def _clean_clips(stretch: Stretch, cycles_s: Floats) -> dict[int, Floats]:
    """The best few in order of time, each with its cycles."""
    found = {}
    for clip in sorted(stretch.core, key=lambda clip: -stretch.verdicts[clip].quality):
        verdict = stretch.verdicts[clip]
        clean = verdict.label is Label.HEART and verdict.quality >= LEAST_QUALITY
        if clean and len(cycles := cycles_within(cycles_s, clip * CLIP_S, (clip + 1) * CLIP_S)):
            found[clip] = cycles
        if len(found) == MOST_CLIPS:
            break
    return dict(sorted(found.items()))


def _hear(stretch: Stretch, cycles_by_clip: dict[int, Floats]) -> Heard:
    levels = np.concatenate(
        [
            phase_levels(stretch.samples[clip * CLIP_SAMPLES : (clip + 1) * CLIP_SAMPLES], cycles)
            for clip, cycles in cycles_by_clip.items()
        ]
    )
    clips = tuple(stretch.first_clip + clip for clip in cycles_by_clip)
    quality = fmean(stretch.verdicts[clip].quality for clip in cycles_by_clip)
    return Heard(clips, len(levels), quality, feature_row(levels), above_background(typical_beat(levels)))
