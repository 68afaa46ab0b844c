import numpy as np
import pytest

from chestpiece.analysis.breath.counting import count_breaths
from chestpiece.analysis.breath.model import Output
from chestpiece.analysis.breath.sounds import find_breaths

FRAMES = 300
THROUGHOUT = np.ones(FRAMES, bool)


def inhaling(starts, height=1.0):
    inward = np.zeros(FRAMES, np.float32)
    for start in starts:
        inward[start : start + 8] = height
    return inward


def test_the_period_follows_the_breaths_and_not_the_commonest_length():
    starts = np.cumsum([5, 20, 20, 31, 20, 30, 20, 29, 20, 32, 20, 30])
    assert count_breaths(inhaling(starts), THROUGHOUT, 20).period == pytest.approx(np.diff(starts).mean(), abs=0.5)


def test_a_missed_breath_and_a_pause_do_not_lengthen_it():
    starts, breathing = [10, 30, 50, 90, 110, 130, 160, 180, 200], THROUGHOUT.copy()
    breathing[145:155] = False
    assert count_breaths(inhaling(starts), breathing, 20).period == pytest.approx(20, abs=0.2)


def test_unclear_breaths_count_for_less():
    inward = inhaling(range(10, 140, 20)) + inhaling(range(160, 290, 30), 0.4)
    count = count_breaths(inward, THROUGHOUT, 20)
    assert 20.5 < count.period < 23 and 0.5 < count.clarity < 0.9


@pytest.mark.parametrize("starts", [[], [100]])
def test_with_nothing_to_count_the_usual_period_stands(starts):
    assert count_breaths(inhaling(starts), THROUGHOUT, 20) == (20, 0)


def test_an_inhalation_too_soft_to_hear_is_marked_only_if_its_exhalation_is_heard():
    outputs = np.zeros((FRAMES, Output.PERIODS), np.float32)
    outputs[:, Output.BREATHING], outputs[:, Output.INHALE] = 1, inhaling([10, 50])
    outputs[20:30, Output.SOUND] = 1
    found = find_breaths(outputs)
    assert found["inhale"].tolist() == [[1.0, 1.8]] and found["exhale"].tolist() == [[2.0, 3.0]]
