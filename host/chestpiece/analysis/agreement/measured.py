"""Another instrument's data, on its own clock or on the night's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from chestpiece.analysis.agreement.alignment import Alignment
from chestpiece.analysis.agreement.series import BeatSeries
from chestpiece.analysis.attached.scored import FAR_S, Scored
from chestpiece.samples import Floats

PARTS = ("beats", "scored events", "sleep stages", "body position", "oximetry")


@dataclass(frozen=True)
class Oximetry:
    """NaN where the probe gave no reading, or had slipped."""

    times_s: Floats
    spo2_percent: Floats
    pulse_bpm: Floats

    @property
    def step_s(self) -> float:
        return max(1.0, float(np.median(np.diff(self.times_s))))

    def each_second(self, values: Floats, seconds_s: Floats) -> Floats:
        """A reading holds until the next, unless rows are missing."""
        step_s = self.step_s
        last = np.searchsorted(self.times_s, seconds_s + 0.5, "right") - 1
        reach_s = np.where(np.diff(self.times_s, append=np.inf) <= 2 * step_s, 2 * step_s, step_s)
        return np.where((last >= 0) & (seconds_s + 0.5 - self.times_s[last] < reach_s[last]), values[last], np.nan)


@dataclass(frozen=True)
class Measured:
    """A part that the file does not hold is None."""

    r_peaks: BeatSeries | None = None
    events: Scored | None = None
    """Apneas and hypopneas. A healthy sleeper's are empty."""
    stages: Scored | None = None
    positions: Scored | None = None
    oximetry: Oximetry | None = None
    scored_s: tuple[float, float] = (-FAR_S, FAR_S)
    """The span in which events were looked for."""

    @property
    def holds(self) -> list[str]:
        parts = (self.r_peaks, self.events, self.stages, self.positions, self.oximetry)
        return [name for name, part in zip(PARTS, parts, strict=True) if part is not None]

    def on_night(self, alignment: Alignment, duration_s: float) -> Self:
        """Without what lies outside the night. The beats stay on their own clock, for `Alignment.beats_in_night`."""

        def moved(scored: Scored) -> Scored:
            return Scored(alignment.to_night(scored.spans_s, across_steps=True), scored.names)

        def covering(scored: Scored | None) -> Scored | None:
            inside = scored and moved(scored).cut(duration_s)
            return inside if inside and len(inside.names) else None

        events, oximetry = self.events and moved(self.events), self.oximetry
        if events:
            middles_s = events.spans_s.mean(axis=1)
            events = events.select((middles_s >= 0) & (middles_s < duration_s))
        if oximetry:
            oximetry = replace(oximetry, times_s=alignment.to_night(oximetry.times_s, across_steps=True))
            read_s = oximetry.times_s[np.isfinite(oximetry.spo2_percent)]
            oximetry = oximetry if ((read_s >= 0) & (read_s < duration_s)).any() else None
        first_s, last_s = alignment.to_night(np.array(self.scored_s), across_steps=True).clip(0, duration_s).tolist()
        stages, positions = covering(self.stages), covering(self.positions)
        return type(self)(
            self.r_peaks, events if last_s > first_s else None, stages, positions, oximetry, (first_s, last_s)
        )


def combined(attachments: Sequence[tuple[Measured, Alignment]], duration_s: float) -> tuple[Measured, Alignment]:
    """On the night's clock, with the alignment of its beats. Of two that hold the same thing the later counts.

    But a hypnogram outranks a diary, and events that do not interleave add up, as a CPAP machine's sessions do.
    """
    whole, alignment, has_hypnogram = Measured(), Alignment.fixed(0), False
    for measured, own in attachments:
        part = measured.on_night(own, duration_s)
        if part.r_peaks or (part.events and not whole.r_peaks):
            alignment = own
        if part.stages and measured.stages and not (has_hypnogram and measured.stages.is_diary):
            whole, has_hypnogram = replace(whole, stages=part.stages), not measured.stages.is_diary
        if part.events:
            events, spans_s = part.events, [part.scored_s]
            if whole.events and not _interleave(whole.events.spans_s, events.spans_s):
                events, spans_s = Scored.of(whole.events.rows() + events.rows()), [*spans_s, whole.scored_s]
            whole = replace(whole, events=events, scored_s=(min(spans_s)[0], max(end_s for _, end_s in spans_s)))
        whole = replace(whole, r_peaks=part.r_peaks or whole.r_peaks, positions=part.positions or whole.positions)
    return whole, alignment


def _interleave(one_s: Floats, other_s: Floats) -> bool:
    return bool(len(one_s) and len(other_s) and one_s.min() < other_s.max() and other_s.min() < one_s.max())
