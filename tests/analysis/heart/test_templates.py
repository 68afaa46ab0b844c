import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chestpiece.analysis.heart.bands import FRAME_S, FRAME_SAMPLES
from chestpiece.analysis.heart.templates import COLUMNS, likeness
from tests.analysis.heart.hearts import heart, steady, systole_of

S1 = steady(68, 20)
S2 = S1 + systole_of(S1)
SOUND = np.float32(heart(S1, 20))
FRAMES = len(SOUND) // FRAME_SAMPLES
ALL = np.ones(FRAMES, bool)


def near(times_s):
    return np.abs((np.arange(FRAMES)[:, None] + 0.5) * FRAME_S - times_s).min(axis=1) < 0.05


def test_sounds_that_were_not_marked_are_known_by_those_that_were():
    rows = likeness(SOUND, np.float32([near(S1[:10]), near(S2[:10])]), ALL)
    for correlation, own, other in (rows[0], S1, S2), (rows[COLUMNS], S2, S1):
        assert min(correlation[near([at_s])].max() for at_s in own[10:]) > correlation[near(other)].max()


def test_the_likeness_depends_on_neither_gain_nor_polarity_nor_offset():
    marked = np.float32([near(S1), near(S2)])
    assert likeness(0.0002 - 0.001 * SOUND, marked, ALL) == pytest.approx(likeness(SOUND, marked, ALL), abs=0.02)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, FRAMES - 1), st.integers(1, FRAMES), st.sampled_from([0, 1]), st.integers(0, len(S1)))
def test_any_span_of_sound_or_silence_has_a_finite_likeness(first, count, gain, marked):
    wanted = (np.arange(FRAMES) >= first) & (np.arange(FRAMES) < first + count)
    rows = likeness(gain * SOUND, np.float32([near(np.append(S1[:marked], -1))]), wanted)
    assert rows.shape == (COLUMNS, wanted.sum()) and np.isfinite(rows).all()
