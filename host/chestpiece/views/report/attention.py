"""What is worth a second look. Each item says what was found, on how much signal, and never what it means medically."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from chestpiece.analysis.breath import Breathing
from chestpiece.analysis.breath.risk import Band
from chestpiece.analysis.heart import Fault
from chestpiece.analysis.night import Night
from chestpiece.analysis.prediction import Label, Reason
from chestpiece.analysis.screening import Screening, in_words
from chestpiece.analysis.screening.wording import UNUSUAL_PROBABILITY
from chestpiece.views.report.figures import Summary
from chestpiece.views.report.rhythm import episode_words, irregular_words, long_words
from chestpiece.views.time_axis import TimeAxis
from chestpiece.views.words import counted, length, percent, sentence_case

# These choose what the page points out. They are this project's choices, and no clinical limits.
LEAST_USABLE_SHARE = 0.5
MOST_MISSING_SHARE = 0.01
USUAL_RATES_BPM = (40, 100)
LEAST_BEATS_S = 300  # before a rate is remarked on
LONG_PAUSE_S = 30
MANY_PREMATURE_BEATS, MANY_PREMATURE_BEATS_AN_HOUR = 20, 100  # healthy nights average about a tenth of that
LEAST_TONE_SHARE = 0.1


class SecondLook(NamedTuple):
    headline: str
    detail: str
    section: str | None
    """The id of the part of the page that says more."""


def second_looks(night: Night, summary: Summary) -> list[SecondLook]:
    """A fault of the whole recording comes first, then what concerns the sleeper, and then the rest."""
    faults = {fault.warning: fault for fault in (night.heart.faults if night.heart else ())}
    return [
        *(SecondLook(fault.headline, warning, None) for warning, fault in faults.items()),
        *(_rate_episodes(summary, TimeAxis(night.duration_s, night.clock)) if night.rhythm else ()),
        *(_breathing(night.breathing, summary) if night.breathing else ()),
        *(_heart_sound(night.screening) if night.screening else ()),
        *(_rhythm_events(summary) if night.rhythm else ()),
        *(_rate(summary) if night.rhythm else ()),
        *_signal(night, is_explained=bool(set(faults.values()) - {Fault.NO_WEARER})),
        *_tones(night, summary),
        *(SecondLook("About this recording", warning, None) for warning in night.warnings if warning not in faults),
    ]


def _breathing(breathing: Breathing, summary: Summary) -> Iterator[SecondLook]:
    if breathing.risk.band in (Band.RAISED, Band.HIGH):
        detail = " ".join([*breathing.risk.reasons, "Only a sleep study can tell whether it is apnea."])
        yield SecondLook(f"The apnea risk is {breathing.risk.band}", detail, "breathing")
    elif breathing.risk.unexplained_pauses:
        yield SecondLook("The pauses and snores may be someone else's", " ".join(breathing.risk.reasons), "breathing")
    elif (longest_s := summary["longest_pause_s"] or 0) >= LONG_PAUSE_S:
        detail = f"No breath was heard for {length(longest_s)}, while the heart still was."
        yield SecondLook("A long pause in breathing", detail, "breathing")


def _heart_sound(screening: Screening) -> Iterator[SecondLook]:
    if screening.murmur_timing or (screening.abnormal_probability or 0) >= UNUSUAL_PROBABILITY:
        wording = in_words(screening)
        headline, detail = wording.headline, wording.meaning
        if not screening.murmur_timing:
            headline, detail = "The heart sound scored as unusual", wording.probability
        yield SecondLook(headline, f"{detail} From {counted(screening.beats, 'beat')}.", "screening")


def _rate_episodes(summary: Summary, clock: TimeAxis) -> Iterator[SecondLook]:
    for kind in ("fast", "slow"):
        if episodes := summary[f"{kind}_episodes"]:
            headline = f"A {kind} episode" if len(episodes) == 1 else counted(len(episodes), f"{kind} episode")
            yield SecondLook(f"{headline} of the heart rate", episode_words(kind, episodes, clock), "rhythm")


def _rhythm_events(summary: Summary) -> Iterator[SecondLook]:
    if summary["irregular_rhythm_count"]:
        yield SecondLook("An irregular rhythm was heard", irregular_words(summary), "rhythm")
    if detail := long_words(summary):
        yield SecondLook("A long interval between beats", detail, "rhythm")
    hourly = summary["premature_beats_per_hour"] or 0
    if hourly >= MANY_PREMATURE_BEATS_AN_HOUR and summary["premature_beat_count"] >= MANY_PREMATURE_BEATS:
        detail = f"{hourly:.0f} beats an hour came early. Noise can cause this too, and only an ECG can tell."
        yield SecondLook("Many premature beats", detail, "rhythm")


def _rate(summary: Summary) -> Iterator[SecondLook]:
    if summary["heart_rate_measured_s"] < LEAST_BEATS_S:
        return
    basis, (slow, fast) = f"{length(summary['heart_rate_measured_s'])} of clear beats", USUAL_RATES_BPM
    if not slow <= (rate := summary["heart_rate_bpm"]) <= fast:
        detail = f"It averaged {rate:.0f} a minute over {basis}. Most resting adults lie between {slow} and {fast}."
        yield SecondLook(f"The heart rate was {'low' if rate < slow else 'high'}", detail, "heart")


def _signal(night: Night, is_explained: bool) -> Iterator[SecondLook]:
    predictions = night.clips.predictions
    causes = Counter(prediction.reason for prediction in predictions if prediction.label is Label.NOISE)
    cause = causes.most_common(1)[0][0] if causes else None
    if cause and not is_explained and night.analyzable_s < LEAST_USABLE_SHARE * night.duration_s:
        headline = "Most of the sound could not be used" if night.analyzable_s else "None of the sound could be used"
        yield SecondLook(headline, f"{cause.meaning} {cause.cure}", "sound")
    gaps = [prediction for prediction in predictions if prediction.label is Label.GAP]
    if len(gaps) > MOST_MISSING_SHARE * len(predictions):
        cure = gaps[0].reason.cure if gaps[0].reason else ""
        yield SecondLook(f"{percent(len(gaps) / len(predictions))} of the audio is missing", cure, "timeline")


def _tones(night: Night, summary: Summary) -> Iterator[SecondLook]:
    for tone in summary["steady_tones"][:1]:
        if (share := tone["clips"] / len(night.clips.predictions)) >= LEAST_TONE_SHARE:
            detail = f"It was heard in {percent(share)} of the recording, and taken out before the analysis."
            headline = f"{sentence_case(tone['kind'])} at {tone['frequency_hz']:g} Hz"
            yield SecondLook(headline, f"{detail} {Reason(tone['kind']).cure}", "about")
