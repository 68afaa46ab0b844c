"""The recorder's state in plain words, for the terminal."""

from typing import TYPE_CHECKING

from chestpiece.analysis.prediction import Label
from chestpiece.annotations import Gap
from chestpiece.recorder.state import Link, NightState
from chestpiece.storage.completeness import LEAST_LOSS_S, clock
from chestpiece.views.night_end import at_stake, is_whole_to_its_end, outcome

if TYPE_CHECKING:
    from chestpiece.analysis.live import LiveClip

QUALITY_WORDS = ((0.8, "good"), (0.5, "fair"), (0.0, "poor"))


def link_words(night: NightState) -> str:
    words = str(night.link)
    if night.link in (Link.CATCHING_UP, Link.FALLING_BEHIND, Link.TOO_SLOW):
        words += f", {clock(night.behind_s)} behind"
        if night.fetch_speed is not None:
            words += f", fetching at {night.fetch_speed:.1f} times real time"
    elif night.link in (Link.SEARCHING, Link.LOST) and night.link_problem:
        words += f". {night.link_problem}"
    return words


def prediction_words(clip: "LiveClip") -> str:
    prediction = clip.prediction
    if prediction.label is Label.GAP:
        return prediction.label.words
    grade = next(word for least, word in QUALITY_WORDS if prediction.quality >= least)
    reason = f" ({prediction.reason})" if prediction.reason and prediction.label is not Label.HEART_BREATH else ""
    return f"{prediction.label.words}{reason}, quality {grade} ({prediction.quality:.2f})"


def figure_words(clip: "LiveClip") -> list[str]:
    words = [f"{clip.heart_rate_bpm:.0f} beats a minute"] if clip.heart_rate_bpm else []
    if clip.breathing and clip.prediction.label.has_heart and not words:
        words.append("too few clear beats for a rate yet")
    if clip.breathing and clip.breathing.per_minute:
        words.append(f"{clip.breathing.per_minute:.0f} breaths a minute, from the {clip.breathing.source}")
    if clip.breathing and clip.breathing.snoring:
        words.append("snoring")
    return words


def gap_words(gap: Gap) -> str:
    if gap.length_unknown:
        return f"An unknown length of sound is missing from {clock(gap.start_s)}: {gap.cause}."
    if gap.end_s - gap.start_s < LEAST_LOSS_S:
        return f"A moment of sound is missing at {clock(gap.start_s)}: {gap.cause}."
    about = "About " if gap.estimated else ""
    return f"{about}{gap.end_s - gap.start_s:.2f} s are missing from {clock(gap.start_s)}: {gap.cause}."


def stopping_words(night: NightState) -> str:
    if night.disk_problem:
        return "Stopping, once the disk takes the rest. Ctrl-C again leaves the night unfinished."
    if stake := at_stake(night):
        return f"Stopping. {stake} Ctrl-C again gives it up now."
    return f"Stopping: fetching the last {clock(night.behind_s)}. Keep the board on. Ctrl-C again gives that audio up."


def farewell(night: NightState) -> list[str]:
    if night.folder is None:
        return ["Stopped before any device answered. Nothing was recorded."]
    lines = outcome(night)
    if night.status and night.stored and is_whole_to_its_end(night):
        kept = (
            "The board holds nothing more." if night.stored.gaps or night.stored.warnings else "Everything is on disk."
        )
        advice = (
            "Charge the board before the next night."
            if night.status.shutdown_cause
            else "The board can be switched off."
        )
        lines.append(f"{kept} {advice}")
    return lines
