import json
from dataclasses import replace

import numpy as np
import pytest

from chestpiece.analysis.heart import Beats
from tests.analysis.heart.hearts import heart, night_of, steady, summary_of


def beats_at(s1, confidence=1.0):
    ones = np.ones(len(s1))
    return Beats(
        s1_s=s1,
        s1_start_s=s1 - 0.05,
        s1_end_s=s1 + 0.05,
        s2_start_s=s1 + 0.25,
        s2_end_s=s1 + 0.35,
        interval_s=np.diff(s1, prepend=np.nan),
        s1_amplitude=0.2 * ones,
        s2_amplitude=0.1 * ones,
        confidence=confidence * ones,
        s3_s=np.nan * ones,
        s4_s=np.nan * ones,
    )


def figures(intervals, noisy=()):
    s1 = np.cumsum(intervals)
    return summary_of([beats_at(s1)], int(s1[-1] // 10) + 1, noisy).summary()


def test_systole_diastole_and_their_ratios_are_given():
    found = figures(np.full(30, 0.9))
    names = ("systole_s", "diastole_s", "systole_diastole_ratio", "s1_s2_amplitude_ratio")
    assert [found[name] for name in names] == pytest.approx([0.3, 0.6, 0.5, 2])


def test_variability_heard_in_sound_equals_that_of_the_true_intervals():
    intervals = 1 + 0.05 * np.sin(np.arange(299) * 1.3)
    found = night_of(heart(0.4 + np.append(0, np.cumsum(intervals)), 300)).summary()
    assert found["sdnn_ms"] == pytest.approx(1000 * intervals.std(), abs=0.5)
    assert found["rmssd_ms"] == pytest.approx(1000 * np.sqrt(np.mean(np.diff(intervals) ** 2)), abs=0.5)


def test_premature_beats_count_as_irregular_and_stay_out_of_variability():
    intervals = np.ones(320)
    intervals[20::40], intervals[21::40] = 0.65, 1.35
    found = figures(intervals)
    assert found["irregular_beat_share"] == pytest.approx(16 / 319, abs=1e-3)
    assert found["rmssd_ms"] == pytest.approx(0, abs=1e-3)


def test_variability_needs_five_clean_minutes():
    assert figures(np.ones(200))["sdnn_ms"] is None
    assert figures(np.ones(400), noisy=range(10, 20))["sdnn_ms"] is None


def test_beats_that_were_only_counted_under_snores_give_a_rate_but_no_variability():
    s1 = np.arange(0.5, 400)
    found = summary_of([beats_at(s1, confidence=np.arange(len(s1)) % 4 > 0)], 40).summary()
    assert found["heart_rate_bpm"] == pytest.approx(60)
    assert found["rmssd_ms"] is None


def test_the_lowest_sustained_rate_ignores_a_brief_dip():
    found = figures(np.r_[np.ones(240), np.full(20, 1.5), np.ones(330), np.full(250, 1.2), np.ones(120)])
    assert found["lowest_sustained_heart_rate_bpm"] == pytest.approx(50, abs=0.1)
    assert found["lowest_sustained_heart_rate_at_s"] == 600


def test_doubtful_beats_are_listed_but_give_no_figure():
    night = summary_of([beats_at(np.arange(0.5, 20), confidence=0.2)], 2)
    assert len(night.beat_table()["time_s"]) == 20
    assert np.isnan(night.minute_rates_bpm).all()
    assert night.summary()["systole_s"] is None


def test_a_clip_relabelled_as_noise_loses_its_beats():
    night = summary_of([beats_at(np.arange(0.5, 30))], 3, noisy=[1])
    assert len(night.beats) == 20
    assert np.isnan(night.beats.interval_s[10])
    assert np.isnan(night.clip_rates_bpm).tolist() == [False, True, False]


def test_a_beat_claimed_by_two_chunks_counts_once():
    late = beats_at(np.arange(9.005, 20)).select(slice(1, None))
    assert len(summary_of([beats_at(np.arange(0.995, 10)), late], 2).beats) == 19


def test_a_gallop_in_a_handful_of_a_nights_beats_is_not_reported():
    beats = beats_at(np.arange(0.5, 1000))
    for count, reported in ((20, 0), (200, 200)):
        marked = replace(beats, s3_s=np.where(np.arange(1000) < count, beats.s2_s + 0.15, np.nan))
        assert len(summary_of([marked], 100).events()["S3"]) == reported


def test_the_average_beat_keeps_the_shape_of_s1_and_loses_the_noise():
    night = night_of(heart(steady(60, 60), 60, hiss=0.02), core_clips=2)
    times_s, average = night.average_beat_times_s, night.average_beat
    assert np.abs(average[np.abs(times_s) < 0.05]).max() == pytest.approx(0.11, rel=0.15)
    assert average[times_s > 0.5].std() < 0.004


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("parts", "clips"), [([], 0), ([Beats()], 7), ([beats_at(np.array([1.0]))], 1)])
def test_a_night_without_intervals_has_whole_tables_and_no_figures(parts, clips):
    night = summary_of(parts, clips)
    assert {len(column) for column in night.clip_columns().values()} == {clips}
    assert {len(column) for column in night.minute_columns().values()} == {-(-clips // 6)}
    assert json.loads(json.dumps(night.summary(), allow_nan=False))["heart_rate_bpm"] is None


def test_a_healthy_heart_that_slows_abruptly_with_each_breath_keeps_its_whole_rmssd():
    intervals = np.tile([0.9, 0.84, 0.88, 1.3, 1.2, 0.95], 60)
    assert figures(intervals)["rmssd_ms"] == pytest.approx(1000 * np.diff(intervals).std(), rel=0.02)


def test_a_missed_beat_stays_out_of_variability():
    intervals = np.ones(320)
    intervals[20::40] = 2
    assert figures(intervals)["rmssd_ms"] == pytest.approx(0, abs=1e-3)


def test_sdnn_is_the_whole_nights_and_the_index_is_the_mean_of_the_windows():
    intervals = np.r_[np.full(375, 0.8), np.full(250, 1.2)] + 0.02 * np.sin(np.arange(625))
    found = figures(intervals)
    assert found["sdnn_ms"] == pytest.approx(1000 * intervals.std(), rel=0.01)
    assert found["sdnn_index_ms"] < found["sdnn_ms"] / 5


@pytest.mark.parametrize(("jitter_s", "is_given"), [(0.0003, True), (0.004, False)])
def test_rmssd_is_given_only_if_errors_in_timing_are_a_small_part_of_it(jitter_s, is_given):
    true = beats_at(np.cumsum(0.9 + 0.008 * np.sin(np.arange(400) * 1.3)))
    s1 = true.s1_s + np.random.default_rng(0).normal(0, jitter_s, 400)
    found = summary_of([replace(true, s1_s=s1, interval_s=np.diff(s1, prepend=np.nan))], 37).summary()
    assert found["sdnn_ms"] is not None
    assert (found["rmssd_ms"] is not None) == is_given
