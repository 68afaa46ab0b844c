import numpy as np
import pytest

from tests.analysis.breath.sleepers import breathing_in, breaths, during, hiss, pulse, snores, times

NIGHT_S = 120
STILL = during(NIGHT_S, 40, 72)
HEART, BREATHS = pulse(NIGHT_S), breaths(NIGHT_S)


@pytest.mark.parametrize("sound", [breaths, snores])
def test_a_pause_runs_from_the_last_breath_to_the_next_even_across_chunks(sound):
    found = breathing_in(pulse(360) + sound(360) * ~during(360, 288, 312))
    np.testing.assert_allclose(found.pauses, [[287.2, 312]], atol=1)
    assert found.summary()["longest_pause_s"] == pytest.approx(24.8, abs=1.5)
    assert found.pause_tally.hours == pytest.approx(0.1, abs=0.005)


@pytest.mark.parametrize(("still_s", "count"), [(4, 0), (12, 1), (112, 1), (128, 0)])
def test_a_pause_lasts_from_ten_seconds_to_two_minutes(still_s, count):
    assert len(breathing_in(pulse(200) + breaths(200) * ~during(200, 32, 32 + still_s)).pauses) == count


def test_the_silence_that_the_cases_below_spoil_is_a_pause():
    assert len(breathing_in(HEART + BREATHS * ~STILL).pauses) == 1


NOT_PAUSES = {
    "lost link": np.where(during(NIGHT_S, 54, 56), np.nan, HEART + BREATHS * ~STILL),
    "loose piece": (HEART + BREATHS) * ~STILL + 0.0004 * hiss(NIGHT_S, 20, 900),
    "lifted piece": (HEART + BREATHS) * np.where(STILL, 0.05, 1) + 0.0004 * hiss(NIGHT_S, 20, 900, seed=3),
    "noise": HEART + BREATHS + 0.03 * hiss(NIGHT_S, 150, 900, seed=3) * STILL,
    "softer breaths": HEART + BREATHS * np.where(STILL, 0.15, 1),
    "fading breaths": HEART + BREATHS * 10 ** np.interp(times(NIGHT_S), [0, 45, 75, 120], [0, -2.5, -2.5, 0]),
    "no breath after": HEART + BREATHS * (times(NIGHT_S) < 40),
    "no heart": BREATHS * ~STILL + 0.0004 * hiss(NIGHT_S, 20, 900, seed=3),
}


@pytest.mark.parametrize("case", NOT_PAUSES)
def test_a_silence_with_another_cause_is_not_a_pause(case):
    assert not len(breathing_in(NOT_PAUSES[case]).pauses)


def test_breathing_too_faint_to_show_a_pause_does_not_count_as_time_without_one():
    assert breathing_in(HEART + BREATHS / 25).pause_tally.hours == 0


def test_a_pause_that_ends_in_a_loud_movement_ends_where_the_movement_begins():
    movement = 0.3 * hiss(NIGHT_S, 20, 400, seed=4) * during(NIGHT_S, 72, 78)
    np.testing.assert_allclose(breathing_in(HEART + snores(NIGHT_S) * ~STILL + movement).pauses, [[39.2, 72]], atol=1.5)


def test_plain_breaths_between_two_loud_gasps_are_not_part_of_the_next_pause():
    still = during(200, 32, 56) | during(200, 120, 144)
    gasps = np.where(during(200, 56, 60) | during(200, 144, 148), 6, 1)
    found = breathing_in(pulse(200) + breaths(200) * ~still * gasps)
    np.testing.assert_allclose(found.pauses, [[31.2, 56], [119.2, 144]], atol=1.5)
