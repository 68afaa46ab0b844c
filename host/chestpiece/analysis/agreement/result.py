"""A night's whole agreement with a reference."""

from dataclasses import dataclass

import numpy as np

from chestpiece.analysis.agreement.alignment import AlignedBy, Alignment
from chestpiece.analysis.agreement.apnea import ApneaAgreement, compare_apneas
from chestpiece.analysis.agreement.heart import HeartAgreement, compare_heart
from chestpiece.analysis.agreement.measured import Measured
from chestpiece.analysis.agreement.statistics import Figures, Items
from chestpiece.analysis.findings import Table
from chestpiece.analysis.night import Night
from chestpiece.analysis.prediction import Label
from chestpiece.analysis.rhythm.spans import contains, lengths_s, without
from chestpiece.samples import Floats

FORMAT_VERSION = 1
"""Of agreement.json. It rises when a key is removed or changes its meaning, not when one is added."""
PARTS = ("beats", "heart_rate_bpm", "sdnn_ms", "rmssd_ms", "apneas", "by_kind", "apnea_minutes")


@dataclass(frozen=True)
class Scope:
    """The part of the night that is compared."""

    from_s: float
    to_s: float
    asleep_s: Floats | None = None

    @property
    def spans_s(self) -> Floats:
        whole_s = np.array([[self.from_s, self.to_s]])
        return whole_s if self.asleep_s is None else without(whole_s, without(whole_s, self.asleep_s))


@dataclass(frozen=True)
class Agreement:
    """It holds no sound, name or date, so that it can be shared."""

    duration_s: float
    scope: Scope
    aligned_by: AlignedBy
    alignment: Alignment
    heart: HeartAgreement | None
    has_beat_labels: bool
    compared_s: float
    """How much of the scope the reference covers."""
    apnea: ApneaAgreement | None
    scored_s: float
    """How much of the scope was scored for events."""

    @property
    def is_sleep(self) -> bool:
        return self.scope.asleep_s is not None

    def summary(self) -> Figures:
        parts = [part for part in (self.heart, self.apnea) if part]
        drift_ppm = self.alignment.drift_ppm
        return {
            "format_version": FORMAT_VERSION,
            "duration_s": self.duration_s,
            "from_s": round(self.scope.from_s, 3),
            "to_s": round(self.scope.to_s, 3),
            "sleep_only": self.is_sleep,
            "compared_s": round(self.compared_s, 1),
            "aligned_by": self.aligned_by.value,
            "offset_s": round(self.alignment.offset_s, 3),
            "drift_ppm": None if drift_ppm is None else round(drift_ppm, 1),
            "clock_steps": len(self.alignment.pieces) - 1,
            "normal_beats": self.heart and ("labelled" if self.has_beat_labels else "edited"),
            **dict.fromkeys(PARTS),
            **{name: figures for part in parts for name, figures in part.figures().items()},
            "by_label": {
                label.value: {name: each for part in parts for name, each in part.within(label).figures().items()}
                for label in Label
            },
        }

    def pairs(self) -> Table:
        """Every value that the figures rest on, a row for each pair."""
        heart, apnea, measures = self.heart, self.apnea, dict[str, Items]()
        if heart:
            measures |= {"heart_rate_bpm": heart.rates_bpm, "sdnn_ms": heart.sdnn_ms, "rmssd_ms": heart.rmssd_ms}
            measures["beat_s"] = heart.beats
        if apnea:
            measures["apnea_minute"] = apnea.minutes
            for kind in np.unique(apnea.events.kinds):
                measures[f"{kind or 'pause'}_s"] = apnea.events.select(apnea.events.kinds == kind)
        parts = measures.values()
        spans_s = np.concatenate([part.spans_s for part in parts])
        return {
            "measure": np.repeat(list(measures), [len(part.night) for part in parts]),
            "start_s": spans_s[:, 0],
            "end_s": spans_s[:, 1],
            "label": np.concatenate([part.labels for part in parts]),
            "reference": np.concatenate([part.reference for part in parts]),
            "sound": np.concatenate([part.night for part in parts]),
        }


def compare(night: Night, measured: Measured, alignment: Alignment, aligned_by: AlignedBy, scope: Scope) -> Agreement:
    """`measured` is as its `on_night` gives it."""
    labels = np.array([prediction.label.value for prediction in night.clips.predictions])
    heart, apnea, scored_s, r_peaks = None, None, 0.0, measured.r_peaks
    if measured.events is not None and night.breathing is not None:
        first_s, last_s = max(scope.from_s, measured.scored_s[0]), min(scope.to_s, measured.scored_s[1])
        spans_s = Scope(first_s, max(first_s, last_s), scope.asleep_s).spans_s
        apnea = compare_apneas(night.breathing.pauses, night.breathing.apnea_probability, labels, measured.events)
        apnea, scored_s = apnea.during(spans_s), float(lengths_s(spans_s).sum())
    compared_s = scored_s
    if r_peaks is not None and night.heart is not None:
        due, is_rough = alignment.beats_in_night(r_peaks, night.duration_s)
        heart = compare_heart(night.heart, labels, due, is_rough).during(scope.spans_s)
        compared_s = float(np.nansum(due.intervals_s[contains(scope.spans_s, due.times_s)]))
    has_labels = r_peaks is not None and r_peaks.is_normal is not None
    return Agreement(night.duration_s, scope, aligned_by, alignment, heart, has_labels, compared_s, apnea, scored_s)
