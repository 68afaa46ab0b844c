"""What the screen says about a night."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from statistics import median, mode
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.findings import Table
from chestpiece.samples import CLIP_S, Floats

UNSURE = "unsure"
LEAST_SEGMENTS_FOR_STEADINESS = 4


class Murmur(StrEnum):
    PRESENT = "present"
    ABSENT = "absent"
    UNSURE = UNSURE


class Timing(StrEnum):
    SYSTOLIC = "systolic"
    DIASTOLIC = "diastolic"


@dataclass(frozen=True)
class Segment:
    """Up to half a minute of sound, judged by itself as a clinic's recording would be."""

    clips: tuple[int, ...]
    beats: int
    abnormal_probability: float
    murmur_probability: float
    murmur: Murmur
    timing: Timing
    """Where a murmur is the likelier, whether or not one is present."""
    best_clip: int
    beat_levels_db: NDArray[np.float32] = field(compare=False)

    @property
    def start_s(self) -> float:
        return float(self.clips[0] * CLIP_S)


@dataclass(frozen=True)
class Votes:
    """What a researcher's own classifier said."""

    method: str
    by_clip: Mapping[int, str]

    def summary(self) -> dict[str, Any]:
        counts = Counter(self.by_clip.values())
        sure = [name for name, _ in counts.most_common() if name != UNSURE]
        return {"method": self.method, "class": sure[0] if sure else UNSURE, "clips_by_class": dict(counts)}


@dataclass(frozen=True)
class Screening:
    """With too little clean sound there are no segments, and everything below `murmur` is None."""

    clip_count: int
    votes: Votes | None = None
    segments: tuple[Segment, ...] = ()
    murmur: Murmur | None = Murmur.UNSURE
    """None if no heart was heard at all."""
    murmur_timing: Timing | None = None
    """Only for a murmur that is present."""
    abnormal_probability: float | None = None
    """A score that few normal hearts take over 0.5. It is not this person's risk."""
    steadiness: float | None = None
    """The share of segments whose own murmur finding is the night's. None with too few to tell."""
    example_clip: int | None = None
    """The number of a clip that is typical of the finding."""
    beat_levels_db: Floats | None = field(default=None, compare=False)
    """The typical beat, (PHASES, BANDS_HZ), above each band's quietest phase. A murmur's waveform differs from
    beat to beat and cancels in an averaged waveform, but its level shows here."""

    @classmethod
    def pooled(cls, clip_count: int, votes: Votes | None, segments: Sequence[Segment]) -> Self:
        """The night's figures are its segments' medians. Multiplying their odds would count one heart many times."""
        if not segments:
            return cls(clip_count, votes)
        murmur = pooled_finding([segment.murmur for segment in segments])
        agreeing = [segment for segment in segments if segment.murmur is murmur]
        steadiness = round(len(agreeing) / len(segments), 3)
        return cls(
            clip_count=clip_count,
            votes=votes,
            segments=tuple(segments),
            murmur=murmur,
            murmur_timing=mode(segment.timing for segment in agreeing) if murmur is Murmur.PRESENT else None,
            abnormal_probability=round(median(segment.abnormal_probability for segment in segments), 4),
            steadiness=steadiness if len(segments) >= LEAST_SEGMENTS_FOR_STEADINESS else None,
            example_clip=_most_typical(segments).best_clip,
            beat_levels_db=np.median([segment.beat_levels_db for segment in segments], axis=0).astype(float),
        )

    def without(self, left_out_clips: NDArray[np.bool_]) -> Self:
        """Pooled again, from the segments that hold no clip which a user has left out."""
        if self.murmur is None or left_out_clips.all():
            return type(self)(self.clip_count, self.votes, murmur=None)
        kept = [segment for segment in self.segments if not left_out_clips[list(segment.clips)].any()]
        return self.pooled(self.clip_count, self.votes, kept)

    @property
    def beats(self) -> int:
        return sum(segment.beats for segment in self.segments)

    def clip_columns(self) -> Table:
        abnormal, murmur = np.full((2, self.clip_count), np.nan)
        for segment in self.segments:
            abnormal[list(segment.clips)] = segment.abnormal_probability
            murmur[list(segment.clips)] = segment.murmur_probability
        columns: Table = {"abnormal_probability": abnormal, "murmur_probability": murmur}
        if self.votes is None:
            return columns
        return {**columns, "classifier_class": [self.votes.by_clip.get(clip) for clip in range(self.clip_count)]}

    def minute_columns(self) -> Table:
        return {}

    def events(self) -> Mapping[str, Floats]:
        return {}

    def summary(self) -> Mapping[str, Any]:
        return {
            "abnormal_probability": self.abnormal_probability,
            "murmur": self.murmur and self.murmur.value,
            "murmur_timing": self.murmur_timing and self.murmur_timing.value,
            "screening_steadiness": self.steadiness,
            "screened_beats": self.beats,
            **({"classifier": self.votes.summary()} if self.votes else {}),
        }


def pooled_finding(findings: Sequence[Murmur]) -> Murmur:
    """A finding needs a majority. A murmur in over a quarter of the night, as in one posture, is not absent."""
    present, absent = (findings.count(finding) / len(findings) for finding in (Murmur.PRESENT, Murmur.ABSENT))
    if present > 0.5:
        return Murmur.PRESENT
    return Murmur.ABSENT if absent > 0.5 and present <= 0.25 else Murmur.UNSURE


def _most_typical(segments: Sequence[Segment]) -> Segment:
    scores = np.array([(segment.murmur_probability, segment.abnormal_probability) for segment in segments])
    return segments[int(np.abs(scores - np.median(scores, axis=0)).sum(axis=1).argmin())]
