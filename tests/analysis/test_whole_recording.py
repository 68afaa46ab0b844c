"""Neither an empty room nor a bad recorder makes a finding about a heart."""

import numpy as np
import pytest
from scipy import ndimage, signal

from chestpiece.analysis.pipeline import analyze_blocks
from chestpiece.analysis.prediction import Label, Prediction, Reason
from chestpiece.analysis.reviewing import apply_review
from chestpiece.analysis.wearer import amid_noise, breathing_is_heard, heart_is_heard
from chestpiece.research.corpus import DataSet
from chestpiece.research.heart import hard_cases
from chestpiece.research.ingredients import clean_hearts
from chestpiece.views.report.attention import second_looks
from tests.analysis.breath.sleepers import breaths, during, hiss, pulse, swell
from tests.analysis.heart.hearts import heart, steady, summary_of
from tests.analysis.heart.test_summary import beats_at
from tests.analysis.review.test_edits import review_of
from tests.analysis.rhythm.rhythms import sinus, with_premature
from tests.analysis.rhythm.test_rate_episodes import sound_of

HEALTHY = sound_of(sinus(260))
CLEAN, NOISY = Prediction(Label.HEART, 0.9, None), Prediction(Label.HEART_NOISE, 0.6, Reason.ROOM_NOISE)


def night_of(sound):
    return analyze_blocks([np.asarray(sound, np.float32)])


def with_automatic_gain(sound, recovery_s):
    peaks, rate = ndimage.maximum_filter1d(np.abs(sound), 40), 1 / (2000 * recovery_s)
    return 0.1 * sound / np.maximum(signal.lfilter([rate], [1, rate - 1], peaks), peaks)


def test_dropped_buffers_are_named_and_make_no_premature_beats_even_after_a_review():
    buffers = HEALTHY[: len(HEALTHY) // 480 * 480].reshape(-1, 480)
    night = night_of(buffers[np.random.default_rng(0).random(len(buffers)) > 0.04].ravel())
    for summary in (night.summary(), apply_review(night, review_of(("leave_out", 0, 20))).summary()):
        assert summary["recording_faults"] == ["dropped buffers"]
        assert [summary[key] for key in ("premature_beat_count", "rmssd_ms", "abnormal_probability")] == [None] * 3
        assert summary["heart_rate_bpm"] == pytest.approx(63, rel=0.05)


def test_true_premature_beats_are_not_blamed_on_the_recorder():
    summary = night_of(sound_of(with_premature(sinus(260), range(10, 250, 12)))).summary()
    assert (summary["recording_faults"], summary["premature_beat_count"]) == ([], 20)


@pytest.mark.parametrize(
    ("fault", "spoilt"),
    [
        ("half speed", lambda sound: np.repeat(sound, 2)),
        ("half speed", lambda sound: signal.resample_poly(sound, 2, 1)),
        ("skipped silence", lambda sound: sound[ndimage.maximum_filter1d(np.abs(sound), 600) > 0.03]),
    ],
)
def test_a_recorder_that_spoils_the_time_is_named_first_and_gives_no_figure(fault, spoilt):
    night = night_of(spoilt(HEALTHY[:120_000]))
    summary = night.summary()
    assert summary["recording_faults"] == [fault]
    assert [summary[key] for key in ("heart_rate_bpm", "bigeminy_count", "murmur", "snores")] == [None] * 4
    assert second_looks(night, summary)[0].detail == summary["warnings"][0]


def test_skipped_silence_is_named_even_if_it_leaves_most_intervals_alike(corpus):
    """This heart's S2 is too soft to be kept, so each interval is S1's own length and the silence around it."""
    (soft,) = (each for each in clean_hearts(corpus, 0) if each.name == "a0194")
    summary = night_of(hard_cases.RECORDERS["skipped_silence"](hard_cases.with_episode(soft, 66))).summary()
    assert (summary["recording_faults"], summary["heart_rate_bpm"]) == (["skipped silence"], None)


def test_true_bigeminy_is_not_taken_for_half_speed():
    summary = night_of(sound_of(np.tile([0.62, 1.25], 40))).summary()
    assert (summary["recording_faults"], summary["bigeminy_count"]) == ([], 1)


@pytest.mark.parametrize("bpm", [30, 70])
def test_a_heart_as_even_as_a_pacemaker_keeps_its_figures(bpm):
    summary = night_of(heart(steady(bpm, 90), 90)).summary()
    assert (summary["recording_faults"], round(summary["heart_rate_bpm"])) == ([], bpm)


def test_real_healthy_hearts_get_no_murmur_through_automatic_gain(corpus):
    data = DataSet(corpus, "senssmart")
    found = [night_of(with_automatic_gain(data.audio(row), 0.1)).summary() for row in data.rows[5::30]]
    assert {summary["murmur"] for summary in found} == {"unsure"}
    assert ["automatic gain"] in [summary["recording_faults"] for summary in found]  # the others pass for noisy


@pytest.mark.parametrize(
    ("swing", "confidence", "prediction", "is_heard"),
    [(0, 0.8, NOISY, False), (0, 0.98, CLEAN, True), (0.04, 0.6, NOISY, True)],
    ids=["a kick drum", "a paced heart", "a loud murmur"],
)
def test_doubtful_beats_count_only_if_they_keep_a_living_pace(swing, confidence, prediction, is_heard):
    s1_s = np.cumsum(0.8 * (1 + swing * np.sin(np.arange(220) * 1.3)))
    assert set(heart_is_heard(summary_of([beats_at(s1_s, confidence)], 18), (prediction,) * 18)) == {is_heard}


def test_stray_clips_count_for_nothing_once_the_wearer_has_gone():
    s1_s = np.cumsum(sinus(1250))
    found = summary_of([beats_at(s1_s, np.where(s1_s < 300, 0.98, 0.7))], 120, set(range(30, 120)) - {70, 71, 100})
    heard = heart_is_heard(found, (CLEAN,) * 30 + (NOISY,) * 90)
    assert heard[:30].all() and not heard[60:].any()
    assert not breathing_is_heard(np.where(np.arange(60) % 20 < 4, 15.0, np.nan)).any()


def test_lungs_without_a_heart_keep_their_rate_but_a_passing_likeness_gets_none():
    lungs, room = breaths(200), 0.0005 * hiss(200, 20, 900, seed=5)
    assert night_of(lungs + room).summary()["breaths_per_minute"] == pytest.approx(15, abs=0.5)
    summary = night_of(lungs * during(200, 60, 110) + room).summary()
    assert (summary["breaths_per_minute"], summary["recording_faults"]) == (None, ["no wearer"])


@pytest.mark.parametrize("name", ["118_1b1_Ar", "185_1b1_Pl", "109_1b1_Ar"])
def test_a_panting_patients_lungs_are_no_slow_heart_with_a_murmur(corpus, name):
    lungs = DataSet(corpus, "icbhi2017")
    row = next(row for row in lungs.rows if row["name"].startswith(name))
    night = night_of(lungs.audio(row))
    summary = night.summary()
    assert summary["heart_rate_bpm"] is None and summary["murmur"] in (None, "unsure")
    assert summary["breaths_per_minute"] > 30 and "quick breaths" in night.warnings[0]


@pytest.mark.parametrize("bpm", [30, 36, 42])
def test_a_slow_heart_with_a_murmur_is_no_panting(bpm):
    summary = night_of(pulse(30, bpm) + 0.03 * hiss(30, 100, 400) * np.roll(swell(30, bpm, 0, 0.28), 900)).summary()
    assert summary["heart_rate_bpm"] == pytest.approx(bpm, abs=1) and summary["breaths_per_minute"] is None


def test_a_few_breaths_amid_unbroken_noise_are_dropped_and_those_in_a_quiet_room_are_kept():
    few, chest = breaths(240, level=0.03) * during(240, 100, 130), sound_of(sinus(300))[:480_000]
    rng, time_s = np.random.default_rng(0), np.arange(480_000) / 2000
    notes_hz = np.repeat(110 * 2 ** (rng.integers(24, size=960) / 12), 500)
    radio = 0.015 * signal.sawtooth(2 * np.pi * notes_hz * time_s) * ~during(240, 100, 130)
    quiet, noisy = (night_of(chest + few + room) for room in (0, radio))
    assert [len(night.breathing.breaths["inhale"]) > 0 for night in (quiet, noisy)] == [True, False]
    assert np.isnan(noisy.breathing.clip_rates).all()
    assert noisy.summary()["heart_rate_bpm"] == pytest.approx(quiet.summary()["heart_rate_bpm"], abs=1)


def test_snores_or_pauses_bear_out_the_breaths_around_them_in_a_noisy_room():
    assert np.flatnonzero(~amid_noise((NOISY,) * 100, np.arange(100) == 50)).tolist() == list(range(35, 66))
