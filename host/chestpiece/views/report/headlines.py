"""The first screen's figures, each with how much signal it rests on."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from chestpiece.analysis.breath import Breathing, RateSource
from chestpiece.analysis.night import Night
from chestpiece.views.words import counted, length, percent

Summary = Mapping[str, Any]


class Headline(NamedTuple):
    title: str
    value: str | None
    unit: str
    basis: str
    """What the value rests on, or why there is none."""
    automatic: str | None = None
    """What it would be without the review, if that differs."""


def headlines(night: Night, summary: Summary) -> list[Headline]:
    found = [_usable(night)]
    if night.heart:
        found.append(_heart_rate(summary))
    if breathing := night.breathing:
        by_sound = [_snoring(breathing, night, summary), _pauses(breathing, summary)]
        if night.is_narrow_band:
            by_sound = [Headline(each.title, None, "", "The sample rate is too low to hear this.") for each in by_sound]
        elif summary["breath_sounds_may_be_anothers"]:
            by_sound = [Headline(each.title, None, "", "What was heard may be someone else's.") for each in by_sound]
        found += [_breathing(summary), *by_sound]
    return found


def counted_s(night: Night) -> float:
    """The usable sound that no review has left out."""
    if night.review is None:
        return night.analyzable_s
    clips = night.clip_table()
    usable = np.array([prediction.label.has_heart for prediction in night.clips.predictions], bool)
    return float((clips["end_s"] - clips["start_s"])[usable & ~night.review.left_out_clips].sum())


def _usable(night: Night) -> Headline:
    if not night.clips.predictions:
        return Headline("Usable sound", None, "", "The recording is too short to judge.")
    if night.heart and night.heart.faults and not len(night.heart.beats):
        return Headline("Usable sound", None, "", f"{night.heart.faults[0].headline}.")
    share = percent(night.analyzable_s / night.duration_s)
    basis = f"The heart was heard for {length(night.analyzable_s)} of {length(night.duration_s)}."
    if night.review and night.review.left_out_length_s:
        basis += f" The review leaves out {length(night.review.left_out_length_s)}."
    return Headline("Usable sound", share, "of the time", basis if night.analyzable_s else "No heart was heard.")


def _heart_rate(summary: Summary) -> Headline:
    if summary["heart_rate_bpm"] is None:
        return Headline("Heart rate", None, "", "No run of beats was clear enough to count.")
    basis = f"The average over {length(summary['heart_rate_measured_s'])} of clear beats."
    return Headline("Heart rate", f"{summary['heart_rate_bpm']:.0f}", "beats a minute", basis)


def _breathing(summary: Summary) -> Headline:
    if summary["breaths_per_minute"] is None:
        return Headline("Breathing", None, "", "Too few breaths were heard to count.")
    basis = "The usual rate, counted from the sound of the breaths."
    if summary["breaths_source"] != RateSource.SOUND:
        basis = "Inferred from the heart's rhythm, as breaths were mostly inaudible."
    return Headline("Breathing", f"{summary['breaths_per_minute']:.0f}", "breaths a minute", basis)


def _snoring(breathing: Breathing, night: Night, summary: Summary) -> Headline:
    if summary["snores"] is None:
        return Headline("Snoring", None, "", "There was too little usable sound to tell from.")
    if not summary["snores"]:
        basis = f"In {length(counted_s(night))} of usable sound." if counted_s(night) else "Among the breaths."
        return Headline("Snoring", "None", "heard", basis)
    snoring_s = float(breathing.minute_snoring_s.sum())
    basis = f"{counted(summary['snores'], 'snore')} over {length(snoring_s)}."
    return Headline("Snoring", percent(summary["snoring_share"] or 0), "of the time", basis)


def _pauses(breathing: Breathing, summary: Summary) -> Headline:
    title, count, audible = "Breathing pauses", summary["pauses"], length(3600 * breathing.pause_tally.hours)
    if count is None:
        return Headline(title, None, "", "Too little breathing was audible to tell.")
    heard = f"Breathing was audible for {audible}"
    if not count or summary["pauses_per_hour"] is None:
        return Headline(title, str(count or "None"), "heard", f"{heard}, and a pause shows only then.")
    basis = f"{counted(count, 'pause')} in the usable sound. {heard}, and a pause shows only then."
    return Headline(title, f"{summary['pauses_per_hour']:.1f}", "an hour or more", basis)
