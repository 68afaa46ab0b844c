"""Lay other instruments' data over a night, and count the night's findings by sleep, stage and position."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.agreement.alignment import Alignment
from chestpiece.analysis.agreement.apnea import pair_events
from chestpiece.analysis.agreement.heart import clip_rates
from chestpiece.analysis.agreement.measured import Measured, Oximetry, combined
from chestpiece.analysis.agreement.statistics import Figures
from chestpiece.analysis.attached import oxygen
from chestpiece.analysis.attached.result import EXTRA, MISSED, RATE_DIFFERS, Attached, states_at
from chestpiece.analysis.attached.scored import STAGES, Scored
from chestpiece.analysis.breath.result import LIKELY, NO_SPANS
from chestpiece.analysis.heart import Beats
from chestpiece.analysis.heart.variability import variability
from chestpiece.analysis.night import Night
from chestpiece.analysis.rhythm.spans import contains, covered_s, lengths_s, merged
from chestpiece.analysis.rhythm.summary import normal_intervals_s, summarize_rhythm
from chestpiece.samples import CLIP_S, Floats

DIFFERENT_BPM = 5


def overlay(night: Night, attachments: Sequence[tuple[Measured, Alignment]]) -> Attached:
    """Where two hold the same thing, the later counts."""
    parts = [measured.on_night(alignment, night.duration_s) for measured, alignment in reversed(attachments)]
    whole, alignment = combined(attachments, night.duration_s)
    stages, positions = whole.stages, whole.positions
    counter = _Counter(night)
    figures: Figures = {"attached": list(dict.fromkeys(name for each in reversed(parts) for name in each.holds))}
    pause_table = states_at(stages, positions, counter.pauses_s.mean(axis=1))
    if stages:
        figures |= _sleep_figures(counter, stages)
    if positions:
        by_position = {name: counter.breathing(positions.named(name)) for name in np.unique(positions.names).tolist()}
        figures["by_position"] = by_position
    spo2, found_s = None, None
    if oximeters := [each.oximetry for each in parts if each.oximetry]:
        spo2, falls, is_read = _oxygen(oximeters, night.duration_s)
        found_s = oxygen.desaturations_s(falls, 3)
        followed = pause_table["desaturation"] = oxygen.is_followed(counter.pauses_s, found_s, is_read)
        figures |= _oxygen_figures(spo2, falls, is_read, stages)
        is_known = counter.knows("pauses") and set(followed) != {None}
        figures["pauses_with_desaturation"] = followed.count(1) if is_known else None
    rates_bpm = None
    if whole.r_peaks:
        rates_bpm = clip_rates(alignment.beats_in_night(whole.r_peaks, night.duration_s)[0], len(counter.labels))
    scored, differences = whole.events, _disagreements(night, counter.pauses_s, whole, rates_bpm)
    clipped_s = min(night.duration_s, CLIP_S * len(counter.labels))  # a last second or two has no row
    return Attached(clipped_s, figures, pause_table, stages, positions, spo2, found_s, scored, rates_bpm, differences)


class _Counter:
    """The night's findings within given spans. It goes by the tables, which the first releases' results have too."""

    def __init__(self, night: Night) -> None:
        self.night, self._summary, events = night, night.summary(), night.events()
        self.pauses_s, self._snores_s = events.get("pause", NO_SPANS), events.get("snore", NO_SPANS).mean(axis=1)
        self.labels = list(night.clip_table()["label"])

    def knows(self, key: str) -> bool:
        return self._summary.get(key) is not None

    def recorded_s(self, spans_s: Floats) -> float:
        """Without gaps and what a review left out."""
        starts_s = CLIP_S * np.arange(len(self.labels), dtype=np.float64)
        clips_s = np.c_[starts_s, starts_s + CLIP_S].clip(0, self.night.duration_s)
        breathing = self.night.breathing
        shares = breathing.clip_received_s / lengths_s(clips_s) if breathing else np.array(self.labels) != "gap"
        return float(covered_s(spans_s, clips_s) @ np.minimum(shares, 1))

    def breathing(self, spans_s: Floats) -> Figures:
        snores_s, table = self._snores_s, self._minutes
        chances, snoring_s = (np.array(table.get(name, ()), float) for name in ("apnea_probability", "snoring_s"))
        # A minute's snoring is shared out among its snores.
        minutes, is_within = (snores_s // 60).astype(int).clip(0, len(snoring_s) - 1), contains(spans_s, snores_s)
        shares_s = snoring_s[minutes] / np.bincount(minutes)[minutes] if len(snoring_s) else np.zeros(len(snores_s))
        chances = chances[contains(spans_s, 60.0 * np.arange(len(chances)) + 29.5)]
        counts = {
            "pauses": int(contains(spans_s, self.pauses_s.mean(axis=1)).sum()),
            "apnea_minutes": int(np.sum(chances > LIKELY)) if np.isfinite(chances).any() else None,
            "snores": int(is_within.sum()),
            "snoring_minutes": round(float(np.nansum(shares_s[is_within])) / 60, 1),
        }
        recorded_s = self.recorded_s(spans_s)
        known = {key: count if recorded_s and self.knows(key) else None for key, count in counts.items()}
        return {"duration_s": _rounded(lengths_s(spans_s).sum()), "recorded_s": _rounded(recorded_s), **known}

    def heart(self, spans_s: Floats) -> Figures:
        """The variability comes from clean five minutes that lie within the spans, by the night's own rules."""
        rate_bpm, sdnn_ms, rmssd_ms = np.nan, np.nan, np.nan
        if heart := self.night.heart:
            intervals_s = heart.trusted.interval_s[contains(spans_s, heart.trusted.s1_s)]
            rate_bpm = 60 / np.nanmean(intervals_s) if np.isfinite(intervals_s).any() else np.nan
            beats, normal_s = self._normal
            windows = variability(
                beats, np.where(contains(spans_s, beats.s1_s), normal_s, np.nan), len(heart.minute_rates_bpm)
            )
            sdnn_ms, rmssd_ms = windows.sdnn_ms.mean() if len(windows.sdnn_ms) else np.nan, windows.night_rmssd_ms
        figures = {"heart_rate_bpm": rate_bpm, "sdnn_index_ms": sdnn_ms, "rmssd_ms": rmssd_ms}
        return {key: _rounded(value) for key, value in ({"duration_s": lengths_s(spans_s).sum()} | figures).items()}

    @cached_property
    def _normal(self) -> tuple[Beats, Floats]:
        heart = self.night.heart
        assert heart
        rhythm = self.night.rhythm or summarize_rhythm(heart)  # without screening, none is kept
        beats = heart.trusted.select(np.isin(heart.trusted.s1_s, rhythm.beats_s))
        return beats, normal_intervals_s(heart, rhythm)[np.isin(rhythm.beats_s, beats.s1_s)]

    @cached_property
    def _minutes(self) -> Figures:
        return replace(self.night, clock=None).minute_table()


def _sleep_figures(counter: _Counter, stages: Scored) -> Figures:
    asleep = counter.breathing(stages.asleep_s)
    rates = {
        f"{key}_per_sleep_hour": None if asleep[key] is None else _per_hour(asleep[key], asleep["recorded_s"])
        for key in ("pauses", "snores", "snoring_minutes")
    }
    return {
        "sleep_s": asleep["duration_s"],
        "recorded_sleep_s": asleep["recorded_s"],
        "pauses_in_sleep": asleep["pauses"],
        **rates,
        "by_stage": {name: counter.heart(stages.named(name)) for name in STAGES if name in stages.names},
    }


def _oxygen(oximeters: Sequence[Oximetry], duration_s: float) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """For each second: SpO2, its fall under the baseline, and whether a desaturation would show."""
    seconds_s = np.arange(-oxygen.BASELINE_S, math.ceil(duration_s), dtype=np.float64)
    spo2 = frequent = np.full(len(seconds_s), np.nan)
    for each in oximeters:  # a ring starts a new file whenever it is put back on
        readings = each.each_second(each.spo2_percent, seconds_s)
        spo2 = np.where(np.isnan(spo2), readings, spo2)
        if round(each.step_s) <= oxygen.SHORTEST_S:
            frequent = np.where(np.isnan(frequent), readings, frequent)
    night = seconds_s >= 0
    return spo2[night], (oxygen.baselines(frequent) - frequent)[night], np.isfinite(frequent[night])


def _oxygen_figures(spo2: Floats, falls: Floats, is_read: NDArray[np.bool_], stages: Scored | None) -> Figures:
    is_valid, middles_s = np.isfinite(spo2), np.arange(len(spo2), dtype=np.float64) + 0.5
    is_counted = is_read & contains(stages.asleep_s, middles_s) if stages else is_read
    counts = {points: is_counted[oxygen.desaturations_s(falls, points)[:, 0].astype(int)].sum() for points in (3, 4)}
    return {
        **{f"odi{points}_per_hour": _per_hour(count, is_counted.sum()) for points, count in counts.items()},
        "odi_basis": "sleep" if stages else "valid signal",
        "odi_basis_s": int(is_counted.sum()),
        "lowest_spo2_percent": _rounded(np.fmin.reduce(spo2, initial=np.nan)),
        "mean_spo2_percent": _rounded(spo2[is_valid].mean()) if is_valid.any() else None,
        "spo2_under_90_s": int(np.sum(spo2 < oxygen.LOW_PERCENT)),
        "spo2_valid_s": int(is_valid.sum()),
    }


def _disagreements(night: Night, pauses_s: Floats, measured: Measured, rates_bpm: Floats | None) -> Scored:
    found = {}
    if scored := measured.events:
        pairs = pair_events(scored.spans_s, pauses_s)
        extra_s = np.delete(pauses_s, pairs[:, 1], axis=0)
        found[MISSED] = np.delete(scored.spans_s, pairs[:, 0], axis=0)
        found[EXTRA] = extra_s[contains(merged(measured.scored_s), extra_s.mean(axis=1))]
    if rates_bpm is not None:
        clips = night.clip_table()
        differs = abs(np.array(clips["heart_rate_bpm"], float) - rates_bpm) > DIFFERENT_BPM
        found[RATE_DIFFERS] = merged(np.c_[clips["start_s"], clips["end_s"]][differs])
    return Scored.of((start_s, end_s, name) for name, spans_s in found.items() for start_s, end_s in spans_s.tolist())


def _per_hour(count: float, seconds: float) -> float | None:
    return _rounded(3600 * count / seconds) if seconds else None


def _rounded(value: float) -> float | None:
    return round(float(value), 1) if np.isfinite(value) else None
