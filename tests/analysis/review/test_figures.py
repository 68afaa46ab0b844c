from dataclasses import replace

import numpy as np
import pytest

from chestpiece.analysis.review import Review
from chestpiece.analysis.reviewing import apply_review
from tests.analysis.review.test_edits import review_of
from tests.views import eventful


@pytest.fixture
def night():
    return eventful.night()


def test_a_rejected_pause_leaves_the_figures_and_the_tables_and_the_automatic_count_is_kept(night):
    longest = night.breathing.pauses[1].tolist()
    reviewed = apply_review(night, review_of(("reject", *longest, "pause")))
    summary, before = reviewed.summary(), night.summary()
    assert (summary["pauses"], summary["review"]["automatic"]["pauses"]) == (2, 3)
    assert summary["longest_pause_s"] < summary["review"]["automatic"]["longest_pause_s"] == before["longest_pause_s"]
    assert "heart_rate_bpm" not in summary["review"]["automatic"]
    assert list(reviewed.event_table()["kind"]).count("pause") == 2


def test_a_note_changes_no_figure(night):
    review = Review.from_entries([{"id": "a", "action": "note", "start_s": 5, "text": "coughed"}])
    reviewed = apply_review(night, review)
    assert reviewed.review.notes == [(5, "coughed")]
    assert reviewed.summary()["review"]["automatic"] == {}


def test_a_period_that_is_left_out_counts_towards_neither_events_nor_hours(night):
    reviewed = apply_review(night, review_of(("leave_out", 0, 180)))
    summary, before, events = reviewed.summary(), night.summary(), reviewed.event_table()
    assert (summary["pauses"], summary["premature_beat_count"], before["premature_beat_count"]) == (1, 0, 2)
    for key in ("heart_rate_measured_s", "rhythm_judged_s", "snores"):
        assert summary[key] == pytest.approx(before[key] / 2, rel=0.25)
    assert reviewed.breathing.pause_tally.hours == pytest.approx(0.05, abs=0.003)
    assert set(events["kind"][events["end_s"] < 180.01]) == {"left_out"}
    assert np.isnan(reviewed.clip_table()["heart_rate_bpm"][:18]).all()
    assert reviewed.clip_table()["left_out"].tolist() == [True] * 18 + [False] * 18


def test_with_all_left_out_no_figure_remains(night):
    summary = apply_review(night, review_of(("leave_out", 0, 360))).summary()
    keys = ("heart_rate_bpm", "breaths_per_minute", "snoring_share", "premature_beat_count", "abnormal_probability")
    assert [summary[key] for key in keys] == [None] * len(keys)


def test_a_marked_episode_of_irregular_rhythm_counts_and_is_kept_out_of_the_variability(night):
    summary = apply_review(night, review_of(("add", 0, 300, "irregular_rhythm"))).summary()
    assert summary["irregular_rhythm_share"] == pytest.approx(300 / 360, abs=0.05)
    assert night.summary()["rmssd_ms"] and summary["rmssd_ms"] is None


def test_lines_that_could_not_be_read_are_warned_of(night):
    assert apply_review(night, Review.from_entries([None])).warnings[-1].startswith("1 line of review.jsonl")


def test_each_part_of_an_episode_that_a_left_out_period_has_split_is_rejected_by_itself(night):
    night = replace(night, rhythm=night.rhythm.revised({"irregular_rhythm": [[0, 300]]}))
    reviewed = apply_review(night, review_of(("leave_out", 60, 100), ("reject", 0, 60, "irregular_rhythm")))
    assert reviewed.rhythm.episodes_s.tolist() == [[100, 300]]
