"""Classify each segment, and pool them into one finding for the night."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from chestpiece.analysis import models
from chestpiece.analysis.screening.model import MODEL_NAME, Screen, abnormal_probability, murmur_probability
from chestpiece.analysis.screening.result import Murmur, Screening, Segment, Timing, Votes
from chestpiece.analysis.screening.segments import GOOD_QUALITY, Part, SegmentFeatures
from chestpiece.samples import Floats

if TYPE_CHECKING:
    from chestpiece.analysis.clips import Clips

PRESENT_FROM = 0.5
"""Fitting shifts the murmur heads so that few normal recordings reach this."""
LOUD_FROM = 0.9  # chosen on folds 0 to 2
PLAINLY_LOW = 0.3
"""Noise raises a score. Of noisy recordings that stay under this, no more are abnormal than of clean ones."""
SUREST = 0.99
"""A few hundred hearts cannot bear out more, at either end."""


def summarize_screening(parts: Sequence[Part], clips: "Clips") -> Screening:
    """Noisy segments count only in a recording that has no others, and then only if most leave no doubt.

    The loudest murmurs can pass for noise. Anything between those and a low score may be the noise's doing.
    """
    extracted, votes = [segment for part in parts for segment in part.segments], _joined_votes(parts)
    clean = [each for each in extracted if each.clean]
    if not (extracted := clean or extracted):
        has_heart = any(prediction.label.has_heart for prediction in clips.predictions)
        return Screening(len(clips.predictions), votes, murmur=Murmur.UNSURE if has_heart else None)
    chances = Screen.from_arrays(models.load(MODEL_NAME)).chances(np.array([each.features for each in extracted]))
    loud, low = murmur_probability(chances) >= LOUD_FROM, abnormal_probability(chances) < PLAINLY_LOW
    if not clean and max(loud.mean(), low.mean()) <= 0.5:
        return Screening(len(clips.predictions), votes)
    segments = [_classified(each, its_chances, clips) for each, its_chances in zip(extracted, chances, strict=True)]
    return Screening.pooled(len(clips.predictions), votes, segments)


def _classified(extracted: SegmentFeatures, chances: Floats, clips: "Clips") -> Segment:
    """A poor recording can show a murmur, but cannot rule out a faint one."""
    abnormal, murmur = np.clip([abnormal_probability(chances), murmur_probability(chances)], 1 - SUREST, SUREST)
    otherwise = Murmur.ABSENT if extracted.clean and extracted.quality >= GOOD_QUALITY else Murmur.UNSURE
    systolic, diastolic, _ = chances
    return Segment(
        clips=extracted.clips,
        beats=extracted.beats,
        abnormal_probability=float(abnormal),
        murmur_probability=float(murmur),
        murmur=Murmur.PRESENT if murmur >= PRESENT_FROM else otherwise,
        timing=Timing.SYSTOLIC if systolic >= diastolic else Timing.DIASTOLIC,
        best_clip=max(extracted.clips, key=lambda clip: clips.predictions[clip].quality),
        beat_levels_db=extracted.beat_levels_db,
    )


def _joined_votes(parts: Sequence[Part]) -> Votes | None:
    each = [part.votes for part in parts if part.votes]
    by_clip = {clip: name for votes in each for clip, name in votes.by_clip.items()}
    return Votes(each[0].method, by_clip) if each else None
