"""The report's figures, each with how much signal it rests on. One that the sound does not carry has no row."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from chestpiece.analysis.breath import Breathing, RateSource
from chestpiece.analysis.night import Night
from chestpiece.views.time_axis import TimeAxis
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


class Detail(NamedTuple):
    name: str
    value: str
    remark: str = ""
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


def heart_details(summary: Summary, clock: TimeAxis) -> list[Detail]:
    if summary["heart_rate_bpm"] is None:
        return []
    measured = f"over {length(summary['heart_rate_measured_s'])}"
    rows = [Detail("Average rate", f"{summary['heart_rate_bpm']:.0f} a minute", measured)]
    for end in ("lowest", "highest"):
        if rate := summary.get(f"{end}_sustained_heart_rate_bpm"):
            when = clock.phrase(summary[f"{end}_sustained_heart_rate_at_s"])
            rows.append(Detail(f"{end.capitalize()} sustained rate", f"{rate:.0f} a minute", when))
    if summary["sdnn_ms"] is not None:
        normal = "normal intervals"
        normal += ", without the irregular rhythm" if summary.get("irregular_rhythm_count") else ""
        windows = f"of 5 min windows, over {length(summary['variability_measured_s'])}"
        rows.append(Detail("Variability (SDNN)", f"{summary['sdnn_ms']:.0f} ms", f"of all {normal}"))
        rows.append(Detail("SDNN index", f"{summary['sdnn_index_ms']:.0f} ms", f"mean {windows}"))
        rmssd = ("not known", "the beats could not be timed finely enough")
        if summary["rmssd_ms"] is not None:
            rmssd = (f"{summary['rmssd_ms']:.0f} ms", "median of the same windows")
        rows.append(Detail("Beat-to-beat variability (RMSSD)", *rmssd))
    for name, span in (("systole", "first sound to second"), ("diastole", "second sound to the next first")):
        if seconds := summary[f"{name}_s"]:
            rows.append(Detail(name.capitalize(), f"{1000 * seconds:.0f} ms", span))
    for name, key in (("third", "s3_beat_share"), ("fourth", "s4_beat_share")):
        if summary[key]:
            rows.append(Detail(f"A possible {name} sound", percent(summary[key]), "of the beats"))
    return rows


def rhythm_details(summary: Summary) -> list[Detail]:
    if summary["premature_beat_count"] is None:
        return []
    rows = [Detail("Beats followed for", length(summary["rhythm_judged_s"]))]
    if (episodes := summary["irregular_rhythm_count"]) is not None:
        share = percent(summary["irregular_rhythm_share"] or 0) if episodes else "none"
        lasting = f"{length(summary['irregular_rhythm_s'])} in {counted(episodes, 'episode')}" if episodes else ""
        rows.append(Detail("Irregular rhythm", share, lasting))
        for kind in ("fast", "slow"):
            rows.append(Detail(f"{kind.capitalize()} episodes", f"{summary[f'{kind}_episode_count']:,}"))
    hourly = summary["premature_beats_per_hour"]
    rows.append(
        Detail("Premature beats", f"{summary['premature_beat_count']:,}", f"{hourly:.1f} an hour" if hourly else "")
    )
    if runs := summary["bigeminy_count"]:
        rows.append(Detail("Runs of bigeminy", f"{runs:,}", f"the longest {length(summary['longest_bigeminy_s'])}"))
    longest = f"the longest {summary['longest_interval_s']:.1f} s" if summary["long_interval_count"] else ""
    return [*rows, Detail("Intervals of 3 s or more", f"{summary['long_interval_count']:,}", longest)]


def breathing_details(breathing: Breathing, summary: Summary) -> list[Detail]:
    rows, pauses, apnea = [], breathing.pause_tally, breathing.apnea_tally
    if summary["pauses"] is not None:
        heard = f"breathing was audible for {length(3600 * pauses.hours)}"
        rows.append(Detail("Pauses of 10 s or more", f"{pauses.count:,}", heard))
    if pauses.count:
        unknown = pauses.count - summary["answered_pauses"] - summary["unanswered_pauses"]
        remark = f"{unknown:,} could not be judged" if unknown else ""
        rows.append(Detail("Pauses with a heart-rate response", f"{summary['answered_pauses']:,}", remark))
    if summary["longest_pause_s"]:
        rows.append(Detail("Longest pause", length(summary["longest_pause_s"])))
    if apnea.hours:
        rows.append(
            Detail("Likely apnea minutes", f"{apnea.count:,}", f"in {length(3600 * apnea.hours)} of heart rhythm")
        )
    if len(breathing.snores):
        bouts = f"over {length(float(breathing.minute_snoring_s.sum()))}"
        rows.append(Detail("Snores", f"{len(breathing.snores):,}", bouts))
    return rows


def beside_headlines(reviewed: list[Headline], automatic: list[Headline]) -> list[Headline]:
    return [each._replace(automatic=_difference(each, was)) for each, was in zip(reviewed, automatic, strict=True)]


def beside_details(reviewed: list[Detail], automatic: list[Detail]) -> list[Detail]:
    """A row that the review has emptied stays, to show what it was."""
    before, after = ({row.name: row for row in rows} for rows in (automatic, reviewed))
    rows = []
    for name in {**before, **after}:
        row, was = (rows_by_name.get(name, Detail(name, "none")) for rows_by_name in (after, before))
        if (row.value, row.remark) != (was.value, was.remark):
            remark = f" ({was.remark})" if was.remark not in ("", row.remark) else ""
            row = row._replace(automatic=was.value + remark)
        rows.append(row)
    return rows


def _difference(reviewed: Headline, automatic: Headline) -> str | None:
    if (reviewed.value, reviewed.unit) == (automatic.value, automatic.unit):
        return None
    if automatic.value is None:
        return "not known"
    return automatic.value if automatic.unit == reviewed.unit else f"{automatic.value} {automatic.unit}"
