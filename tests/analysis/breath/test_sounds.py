import json

import numpy as np
import pytest

from tests.analysis.breath.sleepers import (
    breathing_in,
    breaths,
    breaths_at,
    during,
    filtered,
    hiss,
    pulse,
    snores,
    swell,
    times,
)


@pytest.mark.parametrize("per_minute", [9, 14, 22, 36])
@pytest.mark.parametrize("with_heart", [True, False])
def test_the_rate_is_heard_with_or_without_a_heart(per_minute, with_heart):
    found = breathing_in(breaths(60, per_minute) + (pulse(60) if with_heart else 0.0004 * hiss(60, 20, 900, seed=2)))
    assert found.summary()["breaths_per_minute"] == pytest.approx(per_minute, abs=0.5)
    assert found.minute_columns()["breaths_source"] == ["sound"]
    assert not len(found.snores)


def test_uneven_breathing_gets_its_mean_rate():
    errors = []
    for seed in range(12):
        starts_s = np.cumsum(1.5 + np.random.default_rng(seed).uniform(0, 1.6, 40))
        starts_s = starts_s[starts_s < 58]
        found = breathing_in(pulse(60) + breaths_at(60, starts_s)).summary()["breaths_per_minute"]
        errors.append(abs(found - 60 / np.diff(starts_s).mean()))
    assert np.mean(errors) < 1 and max(errors) < 3


def test_a_rustle_that_interrupts_the_heart_sets_no_rate():
    rustle = 0.5 * swell(90, 36, 0, 0.5) * hiss(90, 20, 500) * during(90, 40, 50)
    assert np.isnan(breathing_in(pulse(90) * ~during(90, 40, 50) + rustle).clip_rates).all()


def test_inhalations_and_exhalations_are_told_apart():
    found = breathing_in(breaths(60) + pulse(60)).breaths
    assert len(found["inhale"]) >= 13 and len(found["exhale"]) >= 12
    assert np.all(found["inhale"].mean(axis=1) % 4 < 1.5)
    assert np.all(found["exhale"].mean(axis=1) % 4 > 1.7)


def test_no_breath_is_marked_where_one_is_due_and_none_comes():
    found = breathing_in(breaths(80) * ~during(80, 32, 52) + pulse(80)).breaths
    middles_s = np.concatenate(list(found.values())).mean(axis=1)
    assert not np.any((middles_s > 32) & (middles_s < 52)) and len(found["inhale"]) >= 13


def test_gain_and_polarity_change_nothing():
    sound = snores(40) + pulse(40)
    loud, soft = breathing_in(sound), breathing_in(-0.03 * sound)
    np.testing.assert_allclose(soft.snores, loud.snores)
    np.testing.assert_allclose(soft.clip_rates, loud.clip_rates, atol=0.01)


def test_snores_are_counted_once_across_chunks_and_their_share_leaves_out_lost_audio():
    sound = pulse(420) + snores(420) * (times(420) >= 240) * (times(420) < 360)
    sound[times(420) < 60] = np.nan
    found = breathing_in(sound)
    assert len(found.snores) == pytest.approx(30, abs=1)
    np.testing.assert_allclose(found.minute_snoring_s, [0, 0, 0, 0, 60, 60, 0], atol=6)
    assert found.summary()["snoring_share"] == pytest.approx(1 / 3, abs=0.03)


@pytest.mark.parametrize(
    "sound",
    [
        np.zeros_like(times(40)),
        np.full_like(times(40), np.nan),
        0.05 * hiss(40, 20, 900),
        0.1 * np.sin(2 * np.pi * 50 * times(40)) + 0.001 * hiss(40, 20, 900),
        pulse(40, 45) + 0.02 * hiss(40, 100, 400) * np.roll(swell(40, 45, 0, 0.28), 900),
    ],
    ids=["silence", "gap", "hiss", "hum", "slow murmur"],
)
def test_what_is_not_breathing_gets_no_rate_and_no_snore(sound):
    found = breathing_in(sound)
    assert (found.summary()["breaths_per_minute"], len(found.snores), len(found.pauses)) == (None, 0, 0)


@pytest.mark.parametrize(("duration_s", "clips", "minutes"), [(1, 0, 0), (2, 1, 1), (61, 6, 1), (62.05, 7, 2)])
def test_short_recordings_have_whole_tables_and_no_risk_band(duration_s, clips, minutes):
    found = breathing_in(breaths(duration_s))
    assert len(found.clip_rates) == clips
    assert {len(column) for column in found.minute_columns().values()} == {minutes}
    assert json.loads(json.dumps(found.summary(), allow_nan=False))["apnea_risk"] == "not enough signal"


@pytest.mark.parametrize("per_minute", [7.5, 11, 16])
def test_an_exhalation_as_loud_as_its_inhalation_is_neither_a_second_breath_nor_a_snore(per_minute):
    inward = swell(90, per_minute, 0, 0.3) * hiss(90, 150, 500)
    outward = swell(90, per_minute, 0.48, 0.8) * hiss(90, 300, 800, seed=2)
    found = breathing_in(pulse(90) + 0.05 * (inward + outward))
    np.testing.assert_allclose(found.clip_rates[1:-1], per_minute, atol=1)
    assert not len(found.snores)


@pytest.mark.parametrize("per_minute", [9, 14])
def test_a_loud_smooth_breath_is_no_snore_and_the_same_sound_is_one_if_it_rattles(per_minute):
    flaps = np.zeros_like(times(60))
    flaps[np.cumsum(np.random.default_rng(0).integers(25, 70, 2450))] = 1
    flow = 0.1 * swell(60, per_minute, 0, 0.3)
    assert not len(breathing_in(pulse(60) + flow * hiss(60, 150, 700)).snores)
    assert len(breathing_in(pulse(60) + flow * filtered(flaps, 150, 700)).snores) >= per_minute - 2


def test_a_few_breath_like_sounds_in_an_empty_room_set_no_rate():
    room = 0.0004 * hiss(120, 20, 900, seed=2)
    assert breathing_in(room + breaths(120, 24) * during(120, 60, 70)).summary()["breaths_per_minute"] is None
