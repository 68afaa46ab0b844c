"""The night's heart figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.findings import Table
from chestpiece.analysis.heart.average import average_of_parts
from chestpiece.analysis.heart.beats import AVERAGE_SPAN_S, Beats, join_beats
from chestpiece.analysis.heart.faults import Fault
from chestpiece.analysis.heart.rate import CLIPS_A_MINUTE, clip_of, clip_rates, means_by, sustained
from chestpiece.analysis.heart.variability import (
    NEIGHBOURS,
    WINDOW_MINUTES,
    Variability,
    irregular,
    normal_intervals,
    variability,
)
from chestpiece.analysis.prediction import Prediction
from chestpiece.samples import RATE_HZ, Floats, Samples

EXTRA_SOUND_S = 0.06  # the length given to an S3 or S4 (Mayorga et al. 2019, table 1)
LEAST_GALLOP_SHARE = 0.05  # of the night's beats
SAME_BEAT_S = 0.1  # two timings of one beat differ by less, and two beats by more


class LabelledClips(Protocol):
    @property
    def predictions(self) -> Sequence[Prediction]: ...


@dataclass(frozen=True)
class Heart:
    beats: Beats
    clip_rates_bpm: Floats
    minute_rates_bpm: Floats
    trusted: Beats
    """The beats of the clips that have a rate. Every figure rests on these alone."""
    variability: Variability
    average_beat: Samples | None
    """The night's average heartbeat, at `average_beat_times_s`."""
    screened: bool = True
    """If not, nothing is said of S3, S4 or irregular beats."""
    faults: tuple[Fault, ...] = ()
    """Of the recording as a whole."""

    @property
    def average_beat_times_s(self) -> Floats:
        """From the middle of S1."""
        return AVERAGE_SPAN_S[0] + np.arange(0 if self.average_beat is None else len(self.average_beat)) / RATE_HZ

    def beat_table(self) -> Table:
        beats = self.beats
        flags, judged = irregular(beats.interval_s), np.isfinite(beats.interval_s) & self.screened
        return {
            "time_s": beats.s1_s,
            "interval_s": beats.interval_s,
            "s1_start_s": beats.s1_start_s,
            "s1_end_s": beats.s1_end_s,
            "s2_start_s": beats.s2_start_s,
            "s2_end_s": beats.s2_end_s,
            **_cycle_figures(beats),
            "s1_amplitude": beats.s1_amplitude,
            "s2_amplitude": beats.s2_amplitude,
            "s3_s": beats.s3_s,
            "s4_s": beats.s4_s,
            "irregular": [int(flag) if known else None for flag, known in zip(flags, judged, strict=True)],
            "confidence": beats.confidence,
        }

    def clip_columns(self) -> Table:
        clips, count = clip_of(self.trusted), len(self.clip_rates_bpm)
        means = {name: means_by(clips, values, count) for name, values in _cycle_figures(self.trusted).items()}
        return {"heart_rate_bpm": self.clip_rates_bpm, **means}

    def minute_columns(self) -> Table:
        windows = self.variability
        columns = np.full((2, len(self.minute_rates_bpm)), np.nan)
        for offset in range(WINDOW_MINUTES):
            columns[:, windows.first_minute + offset] = windows.sdnn_ms, windows.rmssd_ms
        return {"heart_rate_bpm": self.minute_rates_bpm, "sdnn_ms": columns[0], "rmssd_ms": columns[1]}

    def events(self) -> Mapping[str, Floats]:
        beats, around = self.beats, np.array([-0.5, 0.5]) * EXTRA_SOUND_S
        spans = {
            "S1": np.column_stack([beats.s1_start_s, beats.s1_end_s]),
            "S2": np.column_stack([beats.s2_start_s, beats.s2_end_s]),
            "S3": beats.s3_s[:, None] + around,
            "S4": beats.s4_s[:, None] + around,
        }
        return {kind: rows[np.isfinite(rows[:, 0])] for kind, rows in spans.items()}

    def summary(self) -> Mapping[str, Any]:
        beats, windows = self.trusted, self.variability
        intervals = beats.interval_s[np.isfinite(beats.interval_s)]
        (lowest, lowest_at_s), (highest, highest_at_s) = (sustained(self.minute_rates_bpm, sign) for sign in (-1, 1))
        screened = self.screened and len(intervals) >= NEIGHBOURS
        figures = {
            "heart_rate_bpm": 60 / intervals.mean() if len(intervals) else np.nan,
            "heart_rate_measured_s": intervals.sum(),
            "lowest_sustained_heart_rate_bpm": lowest,
            "lowest_sustained_heart_rate_at_s": lowest_at_s,
            "highest_sustained_heart_rate_bpm": highest,
            "highest_sustained_heart_rate_at_s": highest_at_s,
            **{name: _median(values) for name, values in _cycle_figures(beats).items()},
            "sdnn_ms": windows.night_sdnn_ms,
            "sdnn_index_ms": windows.sdnn_ms.mean() if len(windows.sdnn_ms) else np.nan,
            "rmssd_ms": windows.night_rmssd_ms,
            "variability_measured_s": 60 * WINDOW_MINUTES * len(windows.first_minute),
            "irregular_beat_share": irregular(intervals).mean() if screened else np.nan,
            "s3_beat_share": np.isfinite(beats.s3_s).mean() if screened else np.nan,
            "s4_beat_share": np.isfinite(beats.s4_s).mean() if screened else np.nan,
        }
        known = {name: round(float(value), 4) if np.isfinite(value) else None for name, value in figures.items()}
        return {**known, "beat_count": len(self.beats), "recording_faults": [fault.value for fault in self.faults]}

    def within(self, clips: NDArray[np.bool_]) -> "Heart":
        """With the beats of the chosen clips alone."""
        rest = _heart_of(self.beats, clips, self.average_beat)
        return replace(rest, screened=self.screened, faults=self.faults)

    def unscreened(self) -> Self:
        beats, trusted = (
            replace(each, s3_s=np.full(len(each), np.nan), s4_s=np.full(len(each), np.nan))
            for each in (self.beats, self.trusted)
        )
        return replace(self, beats=beats, trusted=trusted, screened=False)


def summarize_heart(parts: Sequence[Beats], clips: LabelledClips) -> Heart:
    beats = _without_rare_gallops(_without_repeats(join_beats(parts)))
    # The paper method can relabel a clip as noise after its beats were found.
    has_heart = np.array([prediction.label.has_heart for prediction in clips.predictions], bool)
    return _heart_of(beats, has_heart, average_of_parts(parts))


def _heart_of(beats: Beats, clips: NDArray[np.bool_], average_beat: Samples | None) -> Heart:
    beats = _keep(beats, clips)
    rates = clip_rates(beats, len(clips))
    trusted = _keep(beats, np.isfinite(rates))
    minutes = -(-len(rates) // CLIPS_A_MINUTE)
    return Heart(
        beats=beats,
        clip_rates_bpm=rates,
        minute_rates_bpm=60 / means_by(clip_of(trusted) // CLIPS_A_MINUTE, trusted.interval_s, minutes),
        trusted=trusted,
        variability=variability(trusted, normal_intervals(trusted.heard_interval_s), minutes),
        average_beat=average_beat,
    )


def _keep(beats: Beats, clips: NDArray[np.bool_]) -> Beats:
    """The beats of the chosen clips, with a dropout wherever others were dropped."""
    kept = clips[clip_of(beats)]
    return replace(beats, interval_s=np.where(np.roll(kept, 1), beats.interval_s, np.nan)).select(kept)


def _without_rare_gallops(beats: Beats) -> Beats:
    """Among the hundreds of groups of beats in a night, one or two pass for a gallop by chance."""
    s3, s4 = (
        times if np.isfinite(times).sum() >= LEAST_GALLOP_SHARE * len(times) else np.full_like(times, np.nan)
        for times in (beats.s3_s, beats.s4_s)
    )
    return replace(beats, s3_s=s3, s4_s=s4)


def _without_repeats(beats: Beats) -> Beats:
    """Two chunks time a beat on their border a little differently, so both may claim it, or neither."""
    beats = beats.select(np.diff(beats.s1_s, prepend=-np.inf) > SAME_BEAT_S)
    lost = np.abs(np.diff(beats.s1_s, prepend=np.nan) - beats.interval_s) > SAME_BEAT_S
    return replace(beats, interval_s=np.where(lost, np.nan, beats.interval_s))


def _cycle_figures(beats: Beats) -> dict[str, Floats]:
    """Systole runs from the middle of S1 to that of S2, and diastole from there to the next S1."""
    systole = beats.s2_s - beats.s1_s
    diastole = np.append(beats.interval_s[1:], np.nan)[: len(beats)] - systole
    return {
        "systole_s": systole,
        "diastole_s": diastole,
        "systole_diastole_ratio": systole / diastole,
        "s1_s2_amplitude_ratio": beats.s1_amplitude / np.where(beats.s2_amplitude > 0, beats.s2_amplitude, np.nan),
    }


def _median(values: Floats) -> float:
    return float(np.nanmedian(values)) if np.isfinite(values).any() else np.nan
