from dataclasses import replace

import numpy as np
import pytest

from chestpiece.analysis.breath.result import BreathSounds, breathing_of
from chestpiece.analysis.breath.rhythm import rhythm_rates
from chestpiece.research.breath.apnea_fitting import as_detected
from tests.analysis.breath.sleepers import breathing_in
from tests.analysis.heart.hearts import heart


def beat_times(minutes, interval_at):
    beats_s = [0.5]
    while beats_s[-1] < 60 * minutes - 2:
        beats_s.append(beats_s[-1] + interval_at(beats_s[-1]))
    return np.array(beats_s)


def heard(beats_s, lost_share=0.001):
    return as_detected(np.random.default_rng(0), beats_s, lost_share, 0.003)


def read_rhythm(beats, minutes):
    none = np.zeros(6 * minutes)
    found = breathing_of(BreathSounds.unheard(none + 10), beats)
    return found.apnea_probability, found.apnea_tally, found.risk


def calm(t):
    return 0.95 + 0.04 * np.sin(2 * np.pi * 14 / 60 * t)


def apneic(t):
    """Slowing for 35 s with no breath, then racing for 20."""
    return np.interp(t % 55, [0, 33, 39, 47, 55], [0.95, 1.1, 0.75, 0.78, 0.95])


def test_inaudible_breathing_is_read_from_the_heart_and_says_so():
    summary = breathing_in(heart(beat_times(2, calm), 120)).summary()
    assert summary["breaths_per_minute"] == pytest.approx(14, abs=0.5)
    assert summary["breaths_source"] == "heart rhythm"


def test_the_loudness_gives_the_rate_of_a_paced_heart_but_does_not_overrule_a_clear_timing():
    for interval_at, expected in ((lambda t: 0.9, 19), (calm, 14)):
        beats = heard(beat_times(1, interval_at))
        swaying = replace(beats, s1_amplitude=1 + 0.2 * np.sin(2 * np.pi * 19 / 60 * beats.s1_s))
        assert rhythm_rates(swaying, 0, 1)[0] == pytest.approx(expected, abs=0.5)


def test_random_intervals_and_blood_pressure_waves_are_not_breathing():
    rng = np.random.default_rng(0)
    for interval_at in (lambda t: rng.normal(0.9, 0.04), lambda t: 0.9 + 0.05 * np.sin(2 * np.pi * t / 10)):
        beats = heard(beat_times(100, interval_at))
        assert np.isfinite(rhythm_rates(beats, 0, 100)).mean() < 0.04


def test_cyclic_swings_are_likely_apnea_even_with_a_third_of_the_beats_lost():
    beats = heard(beat_times(120, lambda t: apneic(t) if 2400 < t < 4800 else calm(t)), lost_share=0.33)
    probabilities, tally, _ = read_rhythm(beats, 120)
    assert np.nanmin(probabilities[45:75]) > 0.5 > np.nanmax(np.r_[probabilities[:35], probabilities[85:]])
    assert tally.count / (60 * tally.hours) == pytest.approx(1 / 3, abs=0.06)


def test_minutes_far_from_any_beat_have_no_probability_and_add_no_hours():
    probabilities, tally, _ = read_rhythm(heard(beat_times(30, calm)), 60)
    assert np.isfinite(probabilities[:30]).all() and np.isnan(probabilities[35:]).all()
    assert tally.hours == np.isfinite(probabilities).sum() / 60


def test_a_minute_inside_a_gap_has_no_probability_so_that_the_likely_minutes_can_be_counted_again():
    beats, received_s = heard(beat_times(60, apneic)), np.full(360, 10.0)
    received_s[120:132] = 0
    beats.interval_s[(beats.s1_s > 1200) & (beats.s1_s < 1321)] = np.nan
    found = breathing_of(BreathSounds.unheard(received_s), beats)
    assert np.flatnonzero(np.isnan(found.apnea_probability)).tolist() == [20, 21]
    assert found.summary()["apnea_minutes"] == np.sum(found.minute_columns()["apnea_probability"] > 0.5) > 50


def test_a_swing_too_weak_for_one_minute_counts_when_it_goes_on():
    rng = np.random.default_rng(0)
    beats = heard(beat_times(30, lambda t: 0.9 + 0.016 * np.sin(2 * np.pi * 16 / 60 * t) + rng.normal(0, 0.018)))
    alone = np.array([rhythm_rates(beats, 60 * minute, 1)[0] for minute in range(30)])
    together = rhythm_rates(beats, 0, 30)
    assert np.isfinite(together).mean() > 0.8 > np.isfinite(alone).mean()
    assert np.nanmax(np.abs(together - 16)) < 1.5


def test_fibrillation_is_not_judged():
    rng = np.random.default_rng(0)
    found = breathing_in(heart(beat_times(7, lambda t: 0.42 + rng.gamma(3, 0.1)), 420))
    assert np.isnan(found.apnea_probability).all() and np.isnan(found.minute_rates).all()
    assert "could not be read" in " ".join(found.risk.reasons)
