"""Beats, heart rate and its variability, against the reference's."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.agreement.series import BeatSeries, pair_times
from chestpiece.analysis.agreement.statistics import Detection, Figures, Labels, Measures, Paired
from chestpiece.analysis.heart import Heart
from chestpiece.analysis.heart.rate import FEWEST_INTERVALS, means_by
from chestpiece.analysis.heart.variability import WINDOW_MINUTES, normal_intervals, sdnn_and_rmssd_ms
from chestpiece.samples import CLIP_S, Floats

TOLERANCE_S = 0.1
ROUGH_TOLERANCE_S = 0.5
LEAST_COVERED_SHARE = 0.7
"""Of a clip or a window, by the reference's intervals. Those that straddle a clip's edges are not among them."""


@dataclass(frozen=True)
class HeartAgreement(Measures):
    beats: Detection
    rates_bpm: Paired
    """For each clip."""
    sdnn_ms: Paired
    """For each window in which the night has a variability."""
    rmssd_ms: Paired

    def figures(self) -> Figures:
        return {
            "beats": self.beats.figures(),
            "heart_rate_bpm": self.rates_bpm.bland_altman(),
            "sdnn_ms": self.sdnn_ms.bland_altman(),
            "rmssd_ms": self.rmssd_ms.bland_altman(),
        }


def compare_heart(heart: Heart, clip_labels: Labels, due: BeatSeries, is_rough: NDArray[np.bool_]) -> HeartAgreement:
    """The reference's beats are as `Alignment.beats_in_night` gives them."""
    starts_s = 60 * heart.variability.first_minute.astype(np.float64)
    clips_s = CLIP_S * np.arange(len(clip_labels), dtype=np.float64)
    sdnn_ms, rmssd_ms = _variability(due, starts_s)
    return HeartAgreement(
        _beats((heart.beats.s1_start_s + heart.beats.s1_end_s) / 2, clip_labels, due, is_rough),
        Paired.of(clip_rates(due, len(clip_labels)), heart.clip_rates_bpm, clips_s, CLIP_S, clip_labels),
        Paired.of(sdnn_ms, heart.variability.sdnn_ms, starts_s, 60 * WINDOW_MINUTES, clip_labels),
        Paired.of(rmssd_ms, heart.variability.rmssd_ms, starts_s, 60 * WINDOW_MINUTES, clip_labels),
    )


def _beats(s1_s: Floats, clip_labels: Labels, due: BeatSeries, is_rough: NDArray[np.bool_]) -> Detection:
    """An S1 where the reference has no signal is neither right nor wrong.

    Nor is one beside a beat whose time is known only roughly, but such a beat with no S1 near it was missed. The
    first and the last beat may be cut, and count for neither side.
    """
    is_counted = np.ones(len(due), bool)
    is_counted[:1] = is_counted[-1:] = False
    is_counted[np.flatnonzero(is_rough)[pair_times(due.times_s[is_rough], s1_s, ROUGH_TOLERANCE_S)[:, 0]]] = False
    wanted_s = due.times_s[is_counted]
    is_sure = is_counted & ~is_rough
    sure = BeatSeries(due.times_s, np.where(is_sure & np.roll(is_sure, 1), due.intervals_s, np.nan))
    is_judged = sure.covers(s1_s)
    is_judged[pair_times(due.times_s[is_sure], s1_s, TOLERANCE_S)[:, 1]] = True
    found_s = s1_s[is_judged]
    pairs = pair_times(wanted_s, found_s, TOLERANCE_S)
    return Detection.of(np.c_[wanted_s, wanted_s], np.c_[found_s, found_s], pairs, "beat", clip_labels)


def clip_rates(reference: BeatSeries, count: int) -> Floats:
    """From the intervals that lie wholly within each clip, as the night's own are."""
    clips = np.minimum(reference.times_s // CLIP_S, count - 1).astype(np.intp)
    within_s = np.where(np.diff(clips, prepend=-1) == 0, reference.intervals_s, np.nan)
    covered = np.bincount(clips, np.nan_to_num(within_s), count) >= LEAST_COVERED_SHARE * CLIP_S
    return np.where(covered, 60 / means_by(clips, within_s, count, FEWEST_INTERVALS), np.nan)


def _variability(reference: BeatSeries, starts_s: Floats) -> Floats:
    """SDNN over RMSSD, between beats that are labelled normal. Unlabelled ones are edited as the night's own are."""
    normal, length_s = reference.is_normal, 60 * WINDOW_MINUTES
    if normal is None:
        normal_s = normal_intervals(reference.intervals_s)
    else:
        normal_s = np.where(normal & np.roll(normal, 1), reference.intervals_s, np.nan)
    figures = np.full((2, len(starts_s)), np.nan)
    for window, start_s in enumerate(starts_s):
        within_s = normal_s[slice(*np.searchsorted(reference.times_s, [start_s, start_s + length_s]))]
        if np.nansum(within_s) >= LEAST_COVERED_SHARE * length_s:
            figures[:, window] = sdnn_and_rmssd_ms(within_s)
    return figures
