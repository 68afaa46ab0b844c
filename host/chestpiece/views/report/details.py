"""The rows of the report's tables. A figure that the sound does not carry has no row."""

from typing import NamedTuple

from chestpiece.analysis.breath import Breathing
from chestpiece.views.report.headlines import Summary
from chestpiece.views.time_axis import TimeAxis
from chestpiece.views.words import counted, length, percent


class Detail(NamedTuple):
    name: str
    value: str
    remark: str = ""
    automatic: str | None = None
    """What it would be without the review, if that differs."""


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
