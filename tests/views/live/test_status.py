from dataclasses import replace

import pytest

from chestpiece.analysis.live import LiveClip
from chestpiece.analysis.prediction import Label, Prediction, Reason
from chestpiece.recorder.state import Link, NightState, Recent
from chestpiece.sources.source import Status
from chestpiece.views.live.status import describe
from chestpiece.views.terminal_words import stopping_words
from tests.views.live.nights import CLEAN, LOOSE, night_with


def test_an_unusable_clip_says_why_and_what_to_do():
    status = describe(night_with([CLEAN, LOOSE]))
    assert (status["tone"], status["headline"]) == ("bad", "Not usable: no contact")
    assert (status["advice"], status["heart"]) == (Reason.NO_CONTACT.cure, None)


def test_a_noisy_clip_is_usable_and_still_says_what_would_help():
    status = describe(night_with([replace(CLEAN, prediction=Prediction(Label.HEART_NOISE, 0.7, Reason.MAINS_HUM))]))
    assert (status["headline"], status["advice"]) == ("Usable, with mains hum", Reason.MAINS_HUM.cure)


@pytest.mark.parametrize(
    "trouble",
    [*({"link": link} for link in Link if link is not Link.LIVE), {"recent": Recent(200_000)}, {"stop_requests": 1}],
    ids=str,
)
def test_an_old_prediction_and_old_rates_are_never_shown_as_the_present(trouble):
    status = describe(night_with([CLEAN], **trouble))
    assert status["tone"] != "good"
    assert status["heart"] is status["breaths"] is None


def test_the_rates_hold_while_the_next_are_worked_out_unless_the_heart_is_gone():
    assert describe(night_with([CLEAN, LiveClip(CLEAN.prediction)]))["heart"] == "61"
    assert describe(night_with([CLEAN, LiveClip(LOOSE.prediction)]))["heart"] is None


def test_the_verdict_and_the_figures_agree():
    status = describe(night_with([replace(CLEAN, heart_rate_bpm=None)]))
    assert (status["tone"], status["heart_remark"]) == ("caution", "no clear beats")
    status = describe(night_with([replace(CLEAN, prediction=LOOSE.prediction)]))
    assert [status[name] for name in ("heart", "breaths", "breaths_remark")] == [None, None, "no usable sound"]


def test_a_backlog_is_unknown_until_a_board_has_answered():
    assert describe(NightState())["backlog"] == "Unknown"


def test_a_stop_without_the_link_says_beforehand_and_meanwhile_how_much_it_will_lose():
    night = night_with([CLEAN], link=Link.LOST, behind_s=43)
    assert "43 s" in " ".join(describe(night)["stop_remark"].split())
    night.request_stop()
    assert "43 s" in " ".join(describe(night)["advice"].split()) and "will be lost" in stopping_words(night)


def test_backlog_and_battery_are_in_words():
    night = night_with([], link=Link.CATCHING_UP, behind_s=120, fetch_speed=5, status=Status(3400, 0, 0, 0, 0))
    status = describe(night)
    assert " ".join(status["backlog"].split()) == "2 min, 30 s to fetch"
    assert status["battery"] == "Last heard: 3.40 V, low"
    assert describe(replace(night, is_status_current=True))["battery"] == "3.40 V, low"
    assert "battery is low" in status["warnings"][0]


@pytest.mark.parametrize(
    ("card", "room_s", "shown", "warning"),
    [
        (None, None, None, ""),
        ("recording", 1e6, "Recording", ""),
        ("recording", 60, "Recording", "room"),
        ("not FAT32", None, "Not FAT32", "FAT32"),
    ],
)
def test_the_card_is_named_and_its_troubles_are_warned_of(card, room_s, shown, warning):
    status = describe(
        night_with([], status=Status(4000, 0, 0, 0, 0, card=card, card_room_s=room_s), is_status_current=True)
    )
    assert (
        status["card"] == shown and warning in "".join(status["warnings"]) and bool(status["warnings"]) == bool(warning)
    )
