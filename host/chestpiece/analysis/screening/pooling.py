"""Judge each passage, and pool them into one finding for the night."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from chestpiece.analysis import models
from chestpiece.analysis.screening.model import MODEL_NAME, Screen, abnormal_probability, murmur_probability
from chestpiece.analysis.screening.passages import Part
from chestpiece.analysis.screening.result import Murmur, Passage, Screening, Timing, Votes
from chestpiece.samples import Floats

if TYPE_CHECKING:
    from chestpiece.analysis.clips import Clips

# Chosen on folds 0 to 2, so that under one normal heart in twenty is given a murmur.
PRESENT_FROM = 0.5
ABSENT_BELOW = 0.35
LEAST_PASSAGES_FOR_STEADINESS = 4
SUREST = 0.99
"""A few hundred hearts cannot vouch for more, at either end."""


def summarize_screening(parts: Sequence[Part], clips: "Clips") -> Screening:
    """The night's figures are its passages' medians. Multiplying their odds would count one heart many times."""
    heard, votes = [passage for part in parts for passage in part.passages], _joined_votes(parts)
    if not heard:
        return Screening(len(clips.verdicts), votes)
    chances = Screen.from_arrays(models.load(MODEL_NAME)).chances(np.array([each.features for each in heard]))
    abnormal = abnormal_probability(chances).clip(1 - SUREST, SUREST)
    murmurs = murmur_probability(chances).clip(1 - SUREST, SUREST)
    murmur = murmur_finding(murmurs)
    systolic, diastolic, _ = np.median(chances, axis=0)
    timing = Timing.SYSTOLIC if systolic >= diastolic else Timing.DIASTOLIC
    agreeing = np.mean([_finding(each) is murmur for each in murmurs])
    typical = heard[int(np.argmin(abs(murmurs - np.median(murmurs)) + abs(abnormal - np.median(abnormal))))]
    return Screening(
        clip_count=len(clips.verdicts),
        votes=votes,
        passages=tuple(
            Passage(each.clips, each.beats, float(a), float(m))
            for each, a, m in zip(heard, abnormal, murmurs, strict=True)
        ),
        murmur=murmur,
        murmur_timing=timing if murmur is Murmur.PRESENT else None,
        abnormal_probability=round(float(np.median(abnormal)), 4),
        steadiness=round(float(agreeing), 3) if len(heard) >= LEAST_PASSAGES_FOR_STEADINESS else None,
        example_clip=max(typical.clips, key=lambda clip: clips.verdicts[clip].quality),
        beat_levels_db=np.median([each.beat_levels_db for each in heard], axis=0).astype(float),
    )


def murmur_finding(probabilities: Floats) -> Murmur:
    """Present if most passages hold one. A murmur in over a quarter, as in one posture, is not called absent."""
    middle, upper = np.quantile(probabilities, [0.5, 0.75], method="lower")
    return Murmur.UNSURE if middle < PRESENT_FROM <= upper else _finding(middle)


def _finding(probability: float) -> Murmur:
    if probability >= PRESENT_FROM:
        return Murmur.PRESENT
    return Murmur.ABSENT if probability < ABSENT_BELOW else Murmur.UNSURE


def _joined_votes(parts: Sequence[Part]) -> Votes | None:
    each = [part.votes for part in parts if part.votes]
    return (
        Votes(each[0].method, {clip: name for votes in each for clip, name in votes.by_clip.items()}) if each else None
    )
