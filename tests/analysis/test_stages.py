import numpy as np
import pytest

from chestpiece.analysis.pipeline import Settings, analyze_blocks
from chestpiece.analysis.reviewing import apply_review
from chestpiece.results.stored import load_night, save_night
from tests.analysis.breath.sleepers import snores
from tests.analysis.heart.hearts import heart, steady, systole_of, tones
from tests.analysis.review.test_edits import review_of
from tests.views import eventful

S1 = steady(68, 60)
GALLOP = (heart(S1, 60) + tones(S1 + systole_of(S1) + 0.15, 60, 40, 0.05, 0.05)).astype(np.float32)


def test_without_screening_there_is_no_incidental_finding_even_after_storing_and_a_review(tmp_path):
    assert analyze_blocks([GALLOP]).summary()["s3_beat_share"] > 0.9
    save_night(analyze_blocks([GALLOP], Settings(screening=False)), tmp_path / "night.npz")
    night = load_night(tmp_path / "night.npz")
    for each in (night, apply_review(night, review_of(("leave_out", 0, 20)))):
        summary = each.summary()
        assert summary["heart_rate_bpm"] == pytest.approx(68, abs=0.5)
        keys = ("murmur", "abnormal_probability", "s3_beat_share", "irregular_beat_share", "premature_beat_count")
        assert [summary.get(key) for key in keys] == [None] * len(keys)
        assert set(each.event_table()["kind"]) <= {"S1", "S2", "left_out"}
        assert set(each.beat_table()["irregular"]) == {None}


@pytest.mark.parametrize("seconds", [0, 60])
def test_without_usable_sound_no_count_is_zero(seconds):
    night = analyze_blocks([np.random.default_rng(0).normal(0, 0.01, 2000 * seconds).astype(np.float32)])
    summary = night.summary()
    keys = ("snores", "snoring_share", "snoring_minutes", "pauses", "answered_pauses", "murmur", "fast_episode_count")
    assert [summary[key] for key in keys] == [None] * len(keys)
    assert np.isnan(night.minute_table()["snoring_s"]).all()


def test_a_low_sample_rate_leaves_only_the_figures_of_timing():
    summary = analyze_blocks([GALLOP], sample_rate_hz=500).summary()
    assert [summary[key] for key in ("murmur", "snores", "pauses")] == [None] * 3
    assert summary["heart_rate_bpm"] and "above 250 Hz" in summary["warnings"][0]


def test_no_breath_snore_or_breathing_rate_lies_within_a_pause():
    sound = eventful.sound() / 32_768
    breathing = analyze_blocks([(sound + 0.02 * snores(eventful.LENGTH_S)).astype(np.float32)]).breathing
    assert len(breathing.pauses) == 3
    middles_s = np.concatenate([breathing.snores, *breathing.breaths.values()]).mean(axis=1)
    rated_s = 10 * np.flatnonzero(np.isfinite(breathing.clip_rates)) + 5
    for start_s, end_s in breathing.pauses:
        assert not np.any([start_s < at_s < end_s for at_s in (*middles_s, *rated_s)])


def test_summarising_in_blocks_changes_nothing(monkeypatch):
    whole = eventful.night()
    monkeypatch.setattr("chestpiece.analysis.breath.night.BLOCK_PARTS", 1)
    monkeypatch.setattr("chestpiece.analysis.rhythm.model.BLOCK_BEATS", 100)
    monkeypatch.setattr("chestpiece.analysis.heart.variability.BLOCK_WINDOWS", 50)
    blocked = analyze_blocks([(eventful.sound() / 32_768).astype(np.float32)])
    assert blocked.summary() == whole.summary()
    np.testing.assert_equal(blocked.events(), whole.events())
