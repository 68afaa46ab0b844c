"""Pick a chunk's best clips, and reduce them to what the screen needs."""

from dataclasses import dataclass
from statistics import fmean

import numpy as np

from chestpiece.analysis.chunk import Chunk
from chestpiece.analysis.heart import Beats
from chestpiece.analysis.heart.rate import clip_rates
from chestpiece.analysis.prediction import Label, Prediction, Reason
from chestpiece.analysis.screening.classifier import Classifier, classify_chunk
from chestpiece.analysis.screening.cycles import Levels, cycles_within, phase_levels, whole_cycles
from chestpiece.analysis.screening.features import above_background, extract_features, typical_beat
from chestpiece.analysis.screening.result import Votes
from chestpiece.samples import CLIP_S, CLIP_SAMPLES, Floats

# Chosen on folds 0 to 2: stricter limits refused more good recordings than they saved wrong answers.
LEAST_QUALITY = 0.1
GOOD_QUALITY = 0.7
LEAST_CYCLES = 3
SEGMENT_CLIPS = 3  # as long as the recordings that the screen was fitted on
MOST_CLIPS = 9
"""Of a chunk. That is some 8,000 beats in eight hours; the limit keeps a quiet night as quick as a noisy one."""
REMOVED = (Reason.MAINS_HUM, Reason.STEADY_TONE)
"""Noises that the chunk's samples no longer hold."""


@dataclass(frozen=True)
class SegmentFeatures:
    """A segment, not yet classified."""

    clips: tuple[int, ...]
    beats: int
    quality: float
    clean: bool
    features: Levels
    beat_levels_db: Levels


@dataclass(frozen=True)
class Part:
    segments: list[SegmentFeatures]
    votes: Votes | None


def screen_chunk(chunk: Chunk, beats: Beats, classifier: Classifier | None = None) -> Part:
    cycles_s = whole_cycles(beats)
    rates_bpm = clip_rates(beats, chunk.first_clip + len(chunk.predictions))[chunk.first_clip :]
    # Where the beats are too doubtful for a rate, so are systole and diastole, and any click passes for a murmur.
    followed = [clip for clip in chunk.core if np.isfinite(rates_bpm[clip])]
    clean = [clip for clip in followed if _is_clean(chunk.predictions[clip])]
    best = _best_clips(chunk, clean or followed, cycles_s - chunk.start_s, MOST_CLIPS if clean else SEGMENT_CLIPS)
    levels = _levels(chunk, best)
    groups = np.array_split(list(best), max(1, len(best) // SEGMENT_CLIPS))
    segments = [{int(clip): levels[clip] for clip in group} for group in groups]
    return Part(
        [_extract_features(chunk, segment) for segment in segments if sum(map(len, segment.values())) >= LEAST_CYCLES],
        classify_chunk(classifier, chunk, cycles_s) if classifier else None,
    )


def _is_clean(prediction: Prediction) -> bool:
    if prediction.label is Label.HEART_NOISE and prediction.reason in REMOVED:
        return prediction.quality >= GOOD_QUALITY
    return prediction.label is Label.HEART and prediction.quality >= LEAST_QUALITY


def _best_clips(chunk: Chunk, clips: list[int], cycles_s: Floats, most: int) -> dict[int, Floats]:
    """In order of time, each with its cycles."""
    found = {}
    for clip in sorted(clips, key=lambda clip: -chunk.predictions[clip].quality):
        if len(cycles := cycles_within(cycles_s, clip * CLIP_S, (clip + 1) * CLIP_S)):
            found[clip] = cycles
        if len(found) == most:
            break
    return dict(sorted(found.items()))


def _levels(chunk: Chunk, cycles_by_clip: dict[int, Floats]) -> dict[int, Levels]:
    """Of each clip's cycles. The clips are transformed together, which takes half as long."""
    if not cycles_by_clip:
        return {}
    samples = [chunk.samples[clip * CLIP_SAMPLES : (clip + 1) * CLIP_SAMPLES] for clip in cycles_by_clip]
    cycles_s = [cycles + i * CLIP_S for i, cycles in enumerate(cycles_by_clip.values())]
    levels = phase_levels(np.concatenate(samples), np.concatenate(cycles_s))
    ends = np.cumsum([len(cycles) for cycles in cycles_s])
    return dict(zip(cycles_by_clip, np.split(levels, ends[:-1]), strict=True))


def _extract_features(chunk: Chunk, by_clip: dict[int, Levels]) -> SegmentFeatures:
    levels = np.concatenate(list(by_clip.values()))
    clips = tuple(chunk.first_clip + clip for clip in by_clip)
    quality = fmean(chunk.predictions[clip].quality for clip in by_clip)
    clean = all(_is_clean(chunk.predictions[clip]) for clip in by_clip)
    beat_levels_db = above_background(typical_beat(levels))
    return SegmentFeatures(clips, len(levels), quality, clean, extract_features(levels), beat_levels_db)
