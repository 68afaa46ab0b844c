import numpy as np
import pytest

from chestpiece.analysis.heart import segment
from tests.analysis.heart.hearts import heart, night_of, steady, systole_of, tones

S1 = steady(68, 20)
S2 = S1 + systole_of(S1)


def with_extra(times_s, hz, peak=0.05):
    return (heart(S1, 20) + tones(times_s, 20, hz, 0.05, peak)).astype(np.float32)


@pytest.mark.parametrize(("kind", "other", "times_s", "hz"), [("S3", "S4", S2 + 0.15, 40), ("S4", "S3", S1 - 0.11, 32)])
def test_a_low_sound_that_recurs_is_named_by_its_place(kind, other, times_s, hz):
    events = night_of(with_extra(times_s, hz)).events()
    assert events[kind].mean(axis=1) == pytest.approx(times_s, abs=0.02)
    assert len(events[other]) == 0


@pytest.mark.parametrize(
    ("times_s", "hz", "peak"),
    [([], 40, 0), (S2[::4] + 0.15, 40, 0.05), (S2 + 0.15, 160, 0.08), (S2 + 0.05, 70, 0.05), (S2 + 0.15, 40, 0.01)],
    ids=["none", "now and then", "high", "split S2", "faint"],
)
def test_other_sounds_are_not_gallops(times_s, hz, peak):
    beats = segment(with_extra(times_s, hz, peak))
    assert len(beats) == len(S1)
    assert np.isnan([beats.s3_s, beats.s4_s]).all()


def test_a_few_beats_are_not_enough():
    beats = segment(with_extra(S2 + 0.15, 40)[:7500])
    assert len(beats) == 4
    assert np.isnan(beats.s3_s).all()


@pytest.mark.parametrize(("bpm", "after_s2_s"), [(82, 0.12), (86, 0.14), (92, 0.13)])
def test_a_gallop_is_not_read_one_sound_off(bpm, after_s2_s):
    s1_s = steady(bpm, 20)
    s2_s = s1_s + 0.34 * np.sqrt(60 / bpm)
    sounds = (
        tones(s1_s, 20, 75, 0.06, 0.05)
        + tones(s2_s, 20, 115, 0.05, 0.09)
        + tones(s2_s + after_s2_s, 20, 45, 0.08, 0.08)
    )
    beats = segment((sounds + np.random.default_rng(0).normal(0, 0.002, 40_000)).astype(np.float32))
    assert np.abs(beats.s1_s[:, None] - s1_s).min(axis=1).max() < 0.05
    assert np.isfinite(beats.s3_s).mean() > 0.8 and np.isnan(beats.s4_s).all()
