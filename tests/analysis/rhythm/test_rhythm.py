import json

import numpy as np
import pytest

from chestpiece.analysis.pipeline import analyze_blocks
from chestpiece.analysis.rhythm import summarize_rhythm, with_sinus_variability
from tests.analysis.heart.hearts import heart
from tests.analysis.rhythm.rhythms import fibrillation, heart_of, rhythm_of, sinus, with_premature


@pytest.mark.parametrize(("interval_s", "swing"), [(0.6, 0.01), (0.95, 0.04), (1.3, 0.1)])
def test_a_sinus_rhythm_has_no_events_however_it_swings_with_the_breath(interval_s, swing):
    summary = rhythm_of(sinus(900, interval_s, swing)).summary()
    assert summary["irregular_rhythm_share"] == summary["premature_beats_per_hour"] == 0


def test_fibrillation_is_one_episode_from_its_start_to_its_end():
    parts = sinus(300), fibrillation(400), sinus(300)
    start_s, end_s, total_s = np.cumsum([part.sum() for part in parts])
    rhythm = rhythm_of(*parts)
    assert rhythm.episodes_s.tolist() == [pytest.approx([start_s, end_s], abs=15)]
    assert rhythm.summary()["irregular_rhythm_share"] == pytest.approx((end_s - start_s) / total_s, abs=0.03)
    assert rhythm.summary()["premature_beat_count"] <= 1


def test_an_episode_goes_on_through_brief_noise_which_is_not_counted_as_judged():
    rhythm = rhythm_of(fibrillation(500), noisy=range(10, 14))
    assert len(rhythm.episodes_s) == 1
    assert rhythm.summary()["irregular_rhythm_s"] == pytest.approx(fibrillation(500).sum() - 40, abs=5)


def test_a_recording_too_short_for_an_episode_does_not_deny_one():
    assert rhythm_of(fibrillation(25)).summary()["irregular_rhythm_count"] is None


def test_premature_beats_are_marked_at_their_s1_and_bigeminy_is_no_episode():
    early = [50, 130, *range(200, 280, 2)]
    intervals_s = with_premature(sinus(400), early)
    rhythm, times_s = rhythm_of(intervals_s), intervals_s.cumsum()
    assert rhythm.premature_s.mean(axis=1) == pytest.approx(times_s[early])
    assert rhythm.bigeminy_s.tolist() == [pytest.approx(times_s[[200, 278]])]
    assert rhythm.summary()["premature_beats_per_hour"] == pytest.approx(3600 * len(early) / times_s[-1], rel=0.01)
    assert not len(rhythm.episodes_s)


def test_the_slowest_and_fastest_five_minutes_are_found():
    found = heart_of(sinus(600, 1.0), sinus(250, 1.2), sinus(300, 1.0), sinus(400, 0.75), sinus(300, 1.0))
    rhythm = summarize_rhythm(found)
    assert rhythm.events()["slowest_rate"].tolist() == [[600, 900]]
    assert rhythm.events()["fastest_rate"].tolist() == [[1200, 1500]]
    assert found.summary()["highest_sustained_heart_rate_bpm"] == pytest.approx(80, abs=0.5)


def test_variability_leaves_out_an_episode_even_where_its_beats_pass_for_regular():
    found = heart_of(sinus(1000))
    rhythm = summarize_rhythm(found).revised({"irregular_rhythm": [(0, 590)]})
    assert found.variability.first_minute[0] == 0
    assert with_sinus_variability(found, rhythm).variability.first_minute.tolist() == [9]


def test_what_a_user_leaves_out_is_neither_judged_nor_counted():
    rhythm = rhythm_of(with_premature(sinus(400, 1.0), [50, 300]))
    before, after = rhythm.summary(), rhythm.revised(left_out_s=[(0, 100)]).summary()
    assert (before["premature_beat_count"], after["premature_beat_count"]) == (2, 1)
    assert before["rhythm_judged_s"] - after["rhythm_judged_s"] == pytest.approx(100, abs=2)


def test_the_rhythm_is_found_through_sound_and_reaches_the_tables():
    s1_s = np.cumsum(np.r_[with_premature(sinus(90), [30]), fibrillation(150)])
    night = analyze_blocks([heart(s1_s, s1_s[-1] + 0.6)])
    events = night.event_table()
    assert events["start_s"][events["kind"] == "premature_beat"][0] == pytest.approx(s1_s[30], abs=0.1)
    assert events["start_s"][events["kind"] == "irregular_rhythm"] == pytest.approx([s1_s[90]], abs=15)
    assert night.minute_table()["irregular_rhythm"][[0, 2]] == pytest.approx([0, 1])


def test_a_night_without_beats_has_no_rhythm_figures():
    summary = analyze_blocks([np.zeros(60_000, np.float32)]).rhythm.summary()
    assert {name: value for name, value in json.loads(json.dumps(summary)).items() if value is not None} == {
        "rhythm_judged_s": 0
    }
