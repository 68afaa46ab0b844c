"""Pauses and likely apnea minutes, against scored apneas and hypopneas."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.agreement.statistics import Detection, Figures, Labels, Measures, Paired
from chestpiece.analysis.attached.scored import APNEA, HYPOPNEA, Scored
from chestpiece.analysis.rhythm.spans import covered_s, merged
from chestpiece.samples import Floats

TOLERANCE_S = 5.0
"""A pause this close to a scored event still finds it. Airflow and sound do not stop at the same moment."""


@dataclass(frozen=True)
class ApneaAgreement(Measures):
    events: Detection
    minutes: Paired
    """1 for a minute that holds part of a scored event, against the night's probability of apnea."""

    def figures(self) -> Figures:
        """A pause has no kind, so neither has one that is extra."""
        kinds = {kind: self.events.select(self.events.kinds == kind).figures() for kind in (APNEA, HYPOPNEA)}
        shown = ("reference", "found", "missed", "sensitivity")
        return {
            "apneas": self.events.figures(),
            "by_kind": {kind: {key: figures[key] for key in shown} for kind, figures in kinds.items()},
            "apnea_minutes": self.minutes.confusion(),
        }


def compare_apneas(
    pauses_s: Floats, minute_probabilities: Floats, clip_labels: Labels, scored: Scored
) -> ApneaAgreement:
    """The events are on the night's clock."""
    starts_s = 60 * np.arange(len(minute_probabilities), dtype=np.float64)
    touched = covered_s(merged(scored.spans_s), np.c_[starts_s, starts_s + 60]) > 0
    return ApneaAgreement(
        Detection.of(scored.spans_s, pauses_s, pair_events(scored.spans_s, pauses_s), scored.names, clip_labels),
        Paired.of(touched.astype(np.float64), minute_probabilities, starts_s, 60, clip_labels),
    )


def pair_events(scored_s: Floats, pauses_s: Floats) -> NDArray[np.intp]:
    """One to one. Each row holds an index into the scored events and one into the pauses."""
    pairs, used = [], np.zeros(len(pauses_s), bool)
    for event, (start_s, end_s) in enumerate(scored_s):
        near = np.flatnonzero(~used & (pauses_s[:, 0] < end_s + TOLERANCE_S) & (pauses_s[:, 1] > start_s - TOLERANCE_S))
        if len(near):
            pairs.append((event, near[0]))
            used[near[0]] = True
    return np.array(pairs, np.intp).reshape(-1, 2)
