import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chestpiece.analysis.review import Edit, Review

PAUSES = np.array([[10.0, 30.0], [100.0, 115.0]])


def review_of(*edits):
    names = ("action", "start_s", "end_s", "kind")
    return Review.from_entries({"id": str(at), **dict(zip(names, edit, strict=False))} for at, edit in enumerate(edits))


def test_a_rejection_finds_its_event_after_a_new_analysis_has_moved_it():
    review = review_of(("reject", 10, 30, "pause"))
    assert review.edited("pause", PAUSES + 2.5).tolist() == [[102.5, 117.5]]
    assert review.edited("snore", PAUSES).tolist() == PAUSES.tolist()


def test_a_rejection_spares_an_event_that_it_only_touches():
    assert len(review_of(("reject", 25, 45, "pause")).edited("pause", PAUSES)) == 2


def test_a_marked_event_that_the_analysis_finds_too_counts_once():
    review = review_of(("add", 12, 35, "pause"), ("add", 50, 62, "pause"))
    assert review.edited("pause", PAUSES).tolist() == [[10, 35], [50, 62], [100, 115]]


def test_an_event_can_be_rejected_and_marked_again_with_other_edges():
    review = review_of(("reject", 10, 30, "pause"), ("add", 14, 26, "pause"))
    assert review.edited("pause", PAUSES).tolist() == [[14, 26], [100, 115]]


def test_periods_that_are_left_out_grow_to_whole_clips_and_join():
    review = review_of(("leave_out", 12, 21), ("leave_out", 30, 31), ("leave_out", 200, 210))
    assert review.left_out_s().tolist() == [[10, 40], [200, 210]]
    assert review.counted("pause", PAUSES).tolist() == [[100, 115]]


def test_an_undo_takes_back_the_edit_that_it_names_and_no_other():
    entries = [edit.entry() for edit in review_of(("leave_out", 0, 10), ("leave_out", 50, 60)).edits]
    review = Review.from_entries([*entries, {"action": "undo", "id": "0"}])
    assert review.left_out_s().tolist() == [[50, 60]]
    assert review.digest == Review.from_entries(entries[1:]).digest != Review.from_entries(entries).digest


def test_a_part_of_the_night_gets_the_edits_that_touch_it_in_its_own_time():
    part = review_of(("leave_out", 0, 70), ("reject", 100, 115, "pause"), ("leave_out", 500, 600)).within(60, 300)
    assert [(edit.start_s, edit.end_s) for edit in part.edits] == [(0, 10), (40, 55)]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"action": "erase"}, "The action must be"),
        ({"action": "add", "kind": "S1", "start_s": 1, "end_s": 2}, "The kind must be"),
        ({"action": "leave_out", "start_s": 5, "end_s": 2}, "end after it starts"),
        ({"action": "leave_out", "start_s": float("nan"), "end_s": 2}, "within the night"),
        ({"action": "leave_out", "start_s": "5", "end_s": 9}, "numbers of seconds"),
        ({"action": "note", "start_s": 5, "text": " "}, "empty"),
        ({"action": "note", "start_s": 5, "text": "x" * 501}, "at most 500"),
    ],
)
def test_an_edit_that_makes_no_sense_is_refused_with_its_cause(entry, message):
    with pytest.raises(ValueError, match=message):
        Edit.from_entry({"id": "a", **entry})


SPANS = st.tuples(st.sampled_from(["add", "reject"]), st.integers(0, 130), st.integers(1, 30))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(SPANS, max_size=6))
def test_whatever_the_edits_the_events_stay_in_order_and_apart(edits):
    events = review_of(*((action, at, at + length, "pause") for action, at, length in edits)).edited("pause", PAUSES)
    assert (np.diff(events.ravel()) >= 0).all()


def test_an_edit_is_a_repeat_only_if_nothing_has_overruled_its_twin():
    marked, rejected, left_out = ("add", 14, 26, "pause"), ("reject", 14, 26, "pause"), ("leave_out", 0, 20)

    def repeats(last, *earlier):
        return review_of(*earlier).repeats(review_of(*earlier, last).edits[-1])

    assert repeats(marked, rejected, marked, ("add", 14, 26, "snore"), ("add", 50, 62, "pause"))
    assert repeats(left_out, left_out, ("leave_out", 10, 30))
    assert not repeats(marked, marked, rejected) and not repeats(marked) and not repeats(rejected, marked)
