"""The screen in night.npz. The night's finding is pooled from its segments again, as after a review."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from chestpiece.analysis.screening import Murmur, Screening, Segment, Timing
from chestpiece.analysis.screening.result import Votes
from chestpiece.results.stored.names import fields, named

SEGMENT = {
    "beat_count": "beats",
    "abnormal_probability": "abnormal_probability",
    "murmur_probability": "murmur_probability",
    "best_clip": "best_clip",
}


def store(screening: Screening) -> dict[str, Any]:
    segments, votes = screening.segments, screening.votes
    return {
        "clip_count": screening.clip_count,
        "has_heart": screening.murmur is not None,
        "segments": [
            {**named(each, SEGMENT), "clips": each.clips, "murmur": each.murmur, "timing": each.timing}
            for each in segments
        ],
        "segment_levels_db": np.array([each.beat_levels_db for each in segments]),
        "classifier": votes and {"method": votes.method, "clip_and_class": list(votes.by_clip.items())},
    }


def load(stored: Mapping[str, Any]) -> Screening:
    segments = [
        Segment(
            **fields(each, SEGMENT),
            clips=tuple(each["clips"]),
            murmur=Murmur(each["murmur"]),
            timing=Timing(each["timing"]),
            beat_levels_db=levels_db,
        )
        for each, levels_db in zip(stored["segments"], stored["segment_levels_db"], strict=True)
    ]
    classifier = stored["classifier"]
    votes = classifier and Votes(classifier["method"], dict(classifier["clip_and_class"]))
    if not stored["has_heart"]:
        return Screening(stored["clip_count"], votes, murmur=None)
    return Screening.pooled(stored["clip_count"], votes, segments)
