"""A night's findings of which only the tables were kept. They can be shown, but not worked out again."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from chestpiece.analysis.findings import Table
from chestpiece.analysis.review.edits import Action, Edit, Review
from chestpiece.samples import Floats

COUNTS = {
    "pause": "pauses",
    "snore": "snores",
    "irregular_rhythm": "irregular_rhythm_count",
    "premature_beat": "premature_beat_count",
    "long_interval": "long_interval_count",
}
RATES = {"pause": "pauses_per_hour", "premature_beat": "premature_beats_per_hour"}
DEPENDENT_WORDS = {
    "pause": ("pause", "apnea_risk"),
    "snore": ("snor",),
    "irregular_rhythm": ("irregular_rhythm", "premature", "apnea", "sdnn", "rmssd"),
    "premature_beat": ("premature", "bigeminy", "sdnn", "rmssd"),
    "long_interval": ("long_interval", "longest_interval"),
}
"""An edit of such an event may change each key of the summary that holds one of these."""
OF_THE_SOUND = ("clips_by_label", "clips_by_reason", "clusters", "suggested_cluster_count", "steady_tones")
"""No edit changes these."""


@dataclass(frozen=True, eq=False)
class Tabulated:
    clips: Table
    minutes: Table
    beats: Table
    pauses: Table
    spans: Mapping[str, Floats]
    figures: Mapping[str, Any]
    followed: str | None
    """The digest of the review that the tables follow already."""
    automatic_figures: Mapping[str, Any]
    """Those that it changed."""

    def revised(self, review: Review) -> Self:
        """Events and their counts follow the review. Any other figure that it may change becomes unknown."""
        later = self._later_edits(review)
        changes_all = later is None or any(edit.action is Action.LEAVE_OUT for edit in later)
        kinds = set(COUNTS) if changes_all else {edit.kind for edit in later or () if edit.kind}
        words = [word for kind in kinds for word in DEPENDENT_WORDS[kind]]
        figures = {
            key: None if (changes_all and key not in OF_THE_SOUND) or any(word in key for word in words) else value
            for key, value in self.figures.items()
        }
        spans = {**self.spans, **{kind: review.counted(kind, self.spans.get(kind, np.empty((0, 2)))) for kind in kinds}}
        for kind in kinds:
            if later is not None and (before := self.figures.get(COUNTS[kind])) is not None:
                figures[COUNTS[kind]] = len(spans[kind])
                if before and not changes_all and (rate := self.figures.get(RATES.get(kind, ""))) is not None:
                    figures[RATES[kind]] = round(rate * len(spans[kind]) / before, 1)
        return replace(self, spans=spans, figures=figures) if kinds else self

    def clip_columns(self) -> Table:
        return self.clips

    def minute_columns(self) -> Table:
        return self.minutes

    def events(self) -> Mapping[str, Floats]:
        return self.spans

    def summary(self) -> Mapping[str, Any]:
        return self.figures

    def _later_edits(self, review: Review) -> tuple[Edit, ...] | None:
        """None if an edit that the tables follow has been undone."""
        counts = range(len(review.edits) + 1)
        followed = (count for count in counts if Review(review.edits[:count]).digest == self.followed)
        return next((review.edits[count:] for count in followed), None)
