"""The live page's words: can this be analysed, and if not, what to do."""

from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from chestlink.frames import LOW_BATTERY_MV
from chestpiece.analysis.prediction import Label, Reason
from chestpiece.recorder.state import Link, NightState
from chestpiece.samples import CLIP_S
from chestpiece.views.live.links import view_command
from chestpiece.views.night_end import at_stake, is_finished, is_whole_to_its_end, outcome
from chestpiece.views.words import length, sentence_case

if TYPE_CHECKING:
    from chestpiece.analysis.live import LiveClip

NO_RATE_CURE = "Lie still. If this lasts, move the chest piece to where the heart is louder."
STOP_REMARK = "The last of the sound is fetched, and the report is made."


class Banner(NamedTuple):
    tone: Literal["good", "caution", "bad", "waiting", "done"]
    headline: str
    advice: str


def describe(night: NightState) -> dict[str, Any]:
    clip = night.current_clip
    return {
        **(_judgement(clip) if clip else _interruption(night))._asdict(),
        **_rates(clip),
        "warnings": [warning.replace("`", "") for warning in night.warnings],
        "device": night.device_name or "",
        "link": sentence_case(night.link),
        "backlog": _backlog(night),
        "battery": _battery(night),
        "recorded": length(night.recorded_s),
        "card": _card(night),
        "is_recording": night.started is not None and night.link is not Link.ENDED,
        "stop_remark": at_stake(night) or STOP_REMARK,
        "if_silent": _if_silent(night),
        "tags": night.tags,
        "can_stop": not night.stop_requests and night.link is not Link.ENDED,
    }


def ending(night: NightState) -> Banner:
    if night.folder is None:
        return Banner("done", "Nothing was recorded", "The terminal says why.")
    first, *more = outcome(night)
    advice = " ".join([*more, first]).replace("`", "")
    if not is_finished(night):
        return Banner("bad", "The recording broke off", advice)
    if not is_whole_to_its_end(night):
        return Banner("caution", "Recording ended, without its last sound", advice)
    return Banner("done", "Recording ended", advice)


def _if_silent(night: NightState) -> str:
    """For the page to keep, in case this news is its last."""
    if night.folder is None:
        return "If it has ended, run “chestpiece record” again, which opens a new page."
    return (
        "If it has crashed, run “chestpiece record” again, which continues the night on a new page. "
        f"If the night is over, run: {view_command(night.folder)}"
    )


def _interruption(night: NightState) -> Banner:
    """What to say while there is no verdict on the present."""
    if night.link is Link.ENDED:
        return ending(night)
    if night.stop_requests and (stake := at_stake(night)):
        return Banner("bad", "Stopping, without a link", f"{stake} Switch the board on, near this computer.")
    if night.stop_requests:
        return Banner("waiting", "Stopping", "Fetching the last of the sound. Leave the board on until this ends.")
    if night.link is Link.SEARCHING:
        return Banner("waiting", "Looking for the board", night.link_problem or "Switch it on, near this computer.")
    if night.link is Link.LOST:
        return Banner("bad", "Link lost", "Trying again. Check that the board is on, and near this computer.")
    if night.link is not Link.LIVE:
        headline = "Catching up" if night.link is Link.CATCHING_UP else "Falling behind"
        return Banner("caution", headline, f"The sound below is {length(night.behind_s)} old.")
    if night.clips or night.recorded_s > 2 * CLIP_S:
        return Banner("waiting", "Recording", "The sound is being stored. Its analysis is behind.")
    return Banner("waiting", "Listening", f"Lie still. The first label takes {CLIP_S} seconds.")


def _judgement(clip: "LiveClip") -> Banner:
    prediction = clip.prediction
    reason = prediction.reason
    if not prediction.label.has_heart:
        return Banner("bad", f"Not usable: {reason or prediction.label.words}", reason.cure if reason else "")
    if not clip.heart_rate_bpm:
        cure = reason.cure if reason and reason is not Reason.BREATHING else NO_RATE_CURE
        return Banner("caution", "Heart heard, but no rate yet", cure)
    if prediction.label is Label.HEART_BREATH or reason is Reason.BREATHING:
        return Banner("good", "Good signal", "The heart and the breathing can both be heard.")
    if reason is None:
        return Banner("good", "Good signal", "The heart sound is clean, and can be analysed.")
    cause = "a gap" if reason is Reason.NOT_RECEIVED else reason
    return Banner(
        "caution", "Usable, but quiet" if reason is Reason.TOO_QUIET else f"Usable, with {cause}", reason.cure
    )


def _rates(clip: "LiveClip | None") -> dict[str, str | None]:
    if clip is None or clip.breathing is None:
        remark = (
            "no current reading"
            if clip is None
            else "counting"
            if clip.prediction.label.has_heart
            else "no usable sound"
        )
        return {"heart": None, "heart_remark": remark, "breaths": None, "breaths_remark": remark}
    breathing = clip.breathing
    breaths_remark = "too faint to count"
    if breathing.per_minute:
        breaths_remark = f"a minute, from {breathing.source}"
    if breathing.snoring:
        breaths_remark = "a minute, snoring" if breathing.per_minute else "snoring"
    return {
        "heart": f"{clip.heart_rate_bpm:.0f}" if clip.heart_rate_bpm else None,
        "heart_remark": "beats a minute" if clip.heart_rate_bpm else "no clear beats",
        "breaths": f"{breathing.per_minute:.0f}" if breathing.per_minute else None,
        "breaths_remark": breaths_remark,
    }


def _backlog(night: NightState) -> str:
    if night.started is None:
        return "Unknown"
    if night.link is Link.LIVE or (night.link is Link.ENDED and is_whole_to_its_end(night)):
        return "None"
    if night.link is Link.CATCHING_UP and night.fetch_speed and night.fetch_speed > 1:
        return f"{length(night.behind_s)}, {length(night.behind_s / (night.fetch_speed - 1))} to fetch"
    return f"{length(max(1, night.behind_s))} not fetched"


def _card(night: NightState) -> str | None:
    card = night.status and night.status.card
    return (sentence_case(card) if night.is_status_current else f"Last heard: {card}") if card else None


def _battery(night: NightState) -> str:
    battery_mv = night.status and night.status.battery_mv
    if not battery_mv:
        return "Not reported"
    voltage = f"{battery_mv / 1000:.2f} V{', low' if battery_mv < LOW_BATTERY_MV else ''}"
    return voltage if night.is_status_current else f"Last heard: {voltage}"
