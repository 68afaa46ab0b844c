"""Relate the reference's clock to the night's."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Self

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.agreement.series import BeatSeries
from chestpiece.analysis.agreement.tracking import Run, find_runs
from chestpiece.analysis.attached.scored import FAR_S
from chestpiece.samples import Floats

S1_DELAY_S = 0.08
"""From the R peak to the middle of S1. It differs between people by some 30 ms, which goes into the offset."""
LEAST_MATCHED_SHARE = 0.3
"""Of the time that the two would share. Two people who breathe at one pace can match for a minute, but not for long."""
LEAST_STEP_S = 0.06
WANDER = 100e-6  # how far the drift between two runs may differ from the night's
SHORTEST_FOR_DRIFT_S = 300
KNOT_BEATS = 60


class AlignedBy(StrEnum):
    INTERVALS = "intervals"
    PULSE = "pulse"
    SAME_FILE = "same file"
    GIVEN_OFFSET = "given offset"
    START_TIMES = "start times"
    ASSUMED_START = "assumed common start"


@dataclass(frozen=True)
class Alignment:
    offset_s: float
    """The reference's time at the night's start."""
    drift_ppm: float | None
    """Positive when the reference's clock runs fast. None if the recording is too short to show it."""
    pieces: tuple[Floats, ...]
    """Each has a row of times in the night over a row of the same moments on the reference's clock.

    A new piece begins where one clock steps against the other, as when a strap's list leaves out lost time.
    """

    @classmethod
    def fixed(cls, offset_s: float, drift_ppm: float | None = None) -> Self:
        ends_s = np.array([-FAR_S, FAR_S])
        return cls(offset_s, drift_ppm, (np.array([ends_s, ends_s + offset_s]),))

    def to_night(self, reference_s: Floats, across_steps: bool = False) -> Floats:
        """Between two pieces it is not known on which side of the step a moment lies: NaN, unless roughly will do."""
        if across_steps:
            own, other = np.hstack(self.pieces)
            return np.asarray(np.interp(reference_s, np.maximum.accumulate(other), own))
        night_s = np.full(np.shape(reference_s), np.nan)
        for own, other in self.pieces:
            inside = (reference_s >= other[0]) & (reference_s <= other[-1])
            night_s[inside] = np.interp(reference_s[inside], other, own)
        return night_s

    def moved(self, later_s: float = 0, reference_s: float = 0) -> Self:
        """With the reference so much later in the night, and its own clock so far ahead."""
        pieces = tuple(piece + np.array([[later_s], [reference_s]]) for piece in self.pieces)
        return type(self)(self.offset_s - later_s + reference_s, self.drift_ppm, pieces)

    def beats_in_night(self, r_peaks: BeatSeries, duration_s: float) -> tuple[BeatSeries, NDArray[np.bool_]]:
        """When the S1 of each of the reference's beats is due, and whether that is known only roughly.

        So it is between two pieces, where the night has no beats to show at which moment the reference lost time.
        """
        exact_s, rough_s = (self.to_night(r_peaks.times_s, across_steps) for across_steps in (False, True))
        # Where the night is what lost time, the reference has more beats than fit.
        fits = np.diff(rough_s, prepend=np.nan) > np.diff(r_peaks.times_s, prepend=np.nan) - LEAST_STEP_S
        times_s = np.where(np.isnan(exact_s) & fits, rough_s, exact_s) + S1_DELAY_S
        kept = np.flatnonzero((times_s >= 0) & (times_s < duration_s))
        kept = kept[np.argsort(times_s[kept], kind="stable")]
        follows = abs(np.diff(times_s[kept], prepend=-np.inf) - r_peaks.intervals_s[kept]) < LEAST_STEP_S
        is_normal = None if r_peaks.is_normal is None else r_peaks.is_normal[kept]
        due = BeatSeries(times_s[kept], np.where(follows, r_peaks.intervals_s[kept], np.nan), is_normal)
        return due, np.isnan(exact_s[kept])


def align(s1: BeatSeries, r_peaks: BeatSeries) -> Alignment | None:
    """None unless the pattern of the intervals shows the two to be the same beats."""
    night = BeatSeries(s1.times_s - S1_DELAY_S, s1.intervals_s)
    runs = _in_order(find_runs(night, r_peaks))
    if not runs:
        return None
    alignment = _fitted(runs)
    steady_s = night.times_s[np.isfinite(night.intervals_s)]
    shared = r_peaks.covers(np.interp(steady_s, *np.hstack(alignment.pieces))).sum()
    return alignment if sum(len(run.times_s) for run in runs) >= LEAST_MATCHED_SHARE * shared else None


def _in_order(runs: Sequence[Run]) -> list[Run]:
    """Both clocks run forward, so a run that contradicts a longer one is a chance likeness."""
    kept: list[Run] = []
    for run in sorted(runs, key=lambda run: -len(run.times_s)):
        fits = np.ones(len(run.times_s), bool)
        for other in kept:
            is_earlier = run.times_s[0] < other.times_s[0]
            fits &= run.partners_s < other.partners_s[0] if is_earlier else run.partners_s > other.partners_s[-1]
        if fits.mean() > 0.5:  # a true run may overshoot its end by a few beats
            kept.append(Run(run.times_s[fits], run.offsets_s[fits]))
    return sorted(kept, key=lambda run: run.times_s[0])


def _fitted(runs: Sequence[Run]) -> Alignment:
    for _ in range(2):  # the drift tells which runs lie on one line, and those tell the drift better
        runs = _joined(runs, _drift(runs) or 0)
    drift = _drift(runs)
    pieces = [_knots(run, drift or 0) for run in runs]
    reach = np.array([[FAR_S], [FAR_S * (1 + (drift or 0))]])
    pieces[0] = np.hstack([pieces[0][:, :1] - reach, pieces[0]])
    pieces[-1] = np.hstack([pieces[-1], pieces[-1][:, -1:] + reach])
    offset_s = float(np.median(runs[0].offsets_s - (drift or 0) * runs[0].times_s))
    return Alignment(offset_s, None if drift is None else 1e6 * drift, tuple(pieces))


def _drift(runs: Sequence[Run]) -> float | None:
    """The slope that all runs share, each with an offset of its own."""
    if sum(np.ptp(run.times_s) for run in runs) < SHORTEST_FOR_DRIFT_S:
        return None
    times_s = np.concatenate([run.times_s - run.times_s.mean() for run in runs])
    offsets_s = np.concatenate([run.offsets_s - run.offsets_s.mean() for run in runs])
    return float(times_s @ offsets_s / (times_s @ times_s))


def _joined(runs: Sequence[Run], drift: float) -> list[Run]:
    joined = [runs[0]]
    for run in runs[1:]:
        last = joined[-1]
        before_s = np.median((last.offsets_s - drift * last.times_s)[-KNOT_BEATS:])
        after_s = np.median((run.offsets_s - drift * run.times_s)[:KNOT_BEATS])
        if abs(after_s - before_s) < LEAST_STEP_S + WANDER * (run.times_s[0] - last.times_s[-1]):
            joined[-1] = Run(np.r_[last.times_s, run.times_s], np.r_[last.offsets_s, run.offsets_s])
        else:
            joined.append(run)
    return joined


def _knots(run: Run, drift: float) -> Floats:
    """A list of rounded intervals wanders from any straight line, so the offset is followed minute by minute."""
    groups = np.array_split(np.arange(len(run.times_s)), max(1, len(run.times_s) // KNOT_BEATS))
    middles_s = np.array([np.median(run.times_s[group]) for group in groups])
    levels_s = [np.median(run.offsets_s[group] - drift * run.times_s[group]) for group in groups]
    own_s = np.r_[run.times_s[0] - LEAST_STEP_S, middles_s, run.times_s[-1] + LEAST_STEP_S]
    return np.array([own_s, own_s * (1 + drift) + np.interp(own_s, middles_s, levels_s)])
