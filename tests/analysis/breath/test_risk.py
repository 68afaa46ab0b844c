"""The band of whole nights, from beat times and pauses with no sound in between."""

from dataclasses import replace

import numpy as np
import pytest

from chestpiece.analysis.breath import Band, Basis, Tally
from chestpiece.analysis.breath.calibration import Calibration
from chestpiece.analysis.breath.responses import Responses
from chestpiece.analysis.breath.result import NO_SPANS, BreathSounds, breathing_of
from chestpiece.analysis.breath.risk import Hours, assess_risk
from tests.analysis.breath.test_rhythm import apneic, beat_times, calm, heard

MINUTES = 300
BANDS = Calibration(steps=(5, 12), controls=(31, 7, 2), patients=(3, 11, 16))
ENDS_S = 55.0 * np.arange(1, MINUTES) + 33  # where `apneic` begins to race
PAUSES_S = np.c_[ENDS_S - 25, ENDS_S]
CALM, APNEIC = (heard(beat_times(MINUTES, each)) for each in (calm, apneic))


def night(beats, pauses_s=NO_SPANS, audible=True, irregular_s=NO_SPANS):
    clips = np.full(6 * MINUTES, 10.0)
    sounds = BreathSounds({}, NO_SPANS, pauses_s, clips * np.nan, clips * audible, clips, clips > 0, clips)
    return breathing_of(sounds, beats, np.array(irregular_s, float))


def test_pauses_that_the_heart_responds_to_are_high():
    found = night(APNEIC, PAUSES_S)
    assert found.responded.mean() > 0.95
    assert (found.risk.band, found.risk.basis) == (Band.HIGH, Basis.BOTH)
    assert found.summary()["answered_pauses_per_hour"] == pytest.approx(60, abs=3)


def test_pauses_that_the_heart_ignores_are_kept_but_settle_nothing_and_both_explanations_are_given():
    summary = night(CALM, PAUSES_S).summary()
    assert (summary["pauses"], summary["answered_pauses"]) == (len(PAUSES_S), 0)
    assert summary["apnea_risk"] == "not enough signal"
    assert "someone else's" in summary["apnea_risk_reasons"][1] and "cannot respond" in summary["apnea_risk_reasons"][1]


def test_a_heart_that_surges_by_itself_does_not_make_a_partners_pauses_its_own():
    ends_s = np.cumsum(np.random.default_rng(0).uniform(40, 120, 200))
    found = night(APNEIC, np.c_[ends_s - 20, ends_s])
    assert found.responded.mean() > 0.3
    assert (found.risk.unexplained_pauses, found.risk.basis) == (True, Basis.HEART_RHYTHM)


def test_a_surge_that_a_movement_hides_is_unknown_and_not_absent():
    found = night(
        replace(APNEIC, interval_s=np.where((APNEIC.s1_s - 33) % 55 > 15, APNEIC.interval_s, np.nan)), PAUSES_S
    )
    assert not found.responses.absent.any()
    assert set(found.pause_table()["answered"]) == {None}


def test_low_takes_most_of_the_night():
    assert night(CALM, audible=False, irregular_s=[[0, 600]]).risk.band is Band.LOW
    risk = assess_risk(Tally(0, 0), Responses(np.empty(0), np.empty(0)), Tally(0, 5.5), Hours(10, 10, 4.5), BANDS)
    assert risk.band is Band.NOT_ENOUGH_SIGNAL
    assert "only 55% of the recording" in risk.reasons[0]


def test_episodes_of_irregular_rhythm_are_not_judged():
    found = night(APNEIC, PAUSES_S, irregular_s=[[0, 7200]])
    assert np.isnan(found.apnea_probability[:120]).all() and found.apnea_tally.hours == pytest.approx(3)
    assert np.isnan(found.responses.rise_bpm[ENDS_S < 7180]).all()


def test_a_low_says_what_it_rests_on():
    alone, both = night(CALM, audible=False).risk, night(CALM).risk
    assert (alone.band, alone.basis, both.band, both.basis) == (Band.LOW, Basis.HEART_RHYTHM, Band.LOW, Basis.BOTH)


@pytest.mark.parametrize(("minutes", "healthy", "ill"), [(8, 31, 3), (56, 7, 11), (100, 2, 16)])
def test_each_band_says_how_many_controls_and_patients_got_it_with_this_model(minutes, healthy, ill):
    none = Responses(np.empty(0), np.empty(0))
    reason = assess_risk(Tally(0, 0), none, Tally(minutes, 8), Hours(8, 8), BANDS).reasons[-1]
    assert f"to {healthy} of 40 healthy sleepers, and to {ill} of 30 " in reason
    untried = replace(BANDS, controls=(0, 0, 0), patients=(0, 0, 0))
    assert "not been measured" in assess_risk(Tally(0, 0), none, Tally(minutes, 8), Hours(8, 8), untried).reasons[-1]


def test_a_review_changes_only_what_it_touches():
    found = night(APNEIC, PAUSES_S)
    assert found.revised(found.events(), NO_SPANS, APNEIC).summary() == found.summary()
    events = {"pause": PAUSES_S[PAUSES_S[:, 0] > 3600], "snore": NO_SPANS}
    revised = found.revised(events, np.array([[0, 3600.0]]), APNEIC.between(3600, np.inf))
    assert (revised.pause_tally.hours, revised.apnea_tally.hours, revised.received_s) == (4, 4, 4 * 3600)
    assert len(revised.responded) == len(events["pause"])


@pytest.mark.parametrize(
    ("pauses", "apnea_minutes", "band"),
    [
        (Tally(0, 0), Tally(8, 8), Band.LOW),
        (Tally(0, 0), Tally(56, 8), Band.RAISED),
        (Tally(0, 6), Tally(100, 8), Band.HIGH),
        (Tally(130, 3), Tally(0, 8), Band.HIGH),
        (Tally(40, 2), Tally(0, 8), Band.RAISED),
        (Tally(40, 5), Tally(0, 8), Band.RAISED),
        (Tally(0, 3), Tally(0, 3), Band.NOT_ENOUGH_SIGNAL),
        (Tally(9, 0.3), Tally(15, 1), Band.NOT_ENOUGH_SIGNAL),
        (Tally(30, 1), Tally(0, 8), Band.RAISED),
        (Tally(0, 8), Tally(15, 1), Band.RAISED),
        (Tally(2, 0.3), Tally(0, 8), Band.LOW),
    ],
)
def test_with_responses_the_band_is_the_higher_of_two_given_enough_hours(pauses, apnea_minutes, band):
    responses = Responses(np.full(pauses.count, 15.0), np.full(pauses.count, 0.2))
    assert assess_risk(pauses, responses, apnea_minutes, Hours(8, 8), BANDS).band is band


def test_pauses_are_counted_against_the_usable_hours_however_little_of_the_breathing_was_audible():
    summary = night(APNEIC, PAUSES_S[:60], audible=np.arange(6 * MINUTES) < 360).summary()
    assert (summary["pauses_per_hour"], summary["audible_breathing_hours"]) == (12, 1)
    assert summary["apnea_risk"] != "low"


def test_a_few_audible_minutes_do_not_show_that_there_was_no_pause():
    assert night(CALM, audible=np.arange(6 * MINUTES) < 30).summary()["pauses"] is None
    assert night(CALM).summary()["pauses"] == 0


def test_rejecting_a_pause_leaves_the_hours_alone():
    found = night(APNEIC, PAUSES_S, audible=np.arange(6 * MINUTES) % 2)
    revised = found.revised({"pause": PAUSES_S[50:], "snore": NO_SPANS}, NO_SPANS, APNEIC)
    assert revised.pause_tally.hours == found.pause_tally.hours
