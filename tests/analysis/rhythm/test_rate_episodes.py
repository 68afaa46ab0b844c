import numpy as np
import pytest

from chestpiece.analysis.pipeline import analyze_blocks
from tests.analysis.heart.hearts import tones
from tests.analysis.rhythm.rhythms import fibrillation, rhythm_of, sinus, with_premature

REST = sinus(60)


def run(bpm, duration_s):
    return sinus(int(np.ceil(duration_s * bpm / 60)), 60 / bpm, swing=0, seed=1)


def sound_of(*intervals_s):
    """Systole shortens as the rate rises."""
    intervals_s = np.concatenate(intervals_s)
    s1_s, duration_s = np.cumsum(intervals_s) - intervals_s + 0.3, intervals_s.sum()
    s2_s = s1_s + np.minimum(0.33 * np.sqrt(intervals_s.clip(max=1)), 0.48 * intervals_s)
    sound = tones(s1_s, duration_s, 48, 0.075, 0.1) + tones(s2_s, duration_s, 70, 0.05, 0.07)
    return (sound + np.random.default_rng(0).normal(0, 0.003, len(sound))).astype(np.float32)


@pytest.mark.parametrize(
    ("bpm", "kind"), [(25, "slow"), (34, "slow"), (135, "fast"), (180, "fast"), (215, "fast"), (250, "fast")]
)
def test_half_a_minute_at_any_rate_from_25_to_250_is_an_episode_with_its_start_length_and_rate(bpm, kind):
    summary = analyze_blocks([sound_of(REST, run(bpm, 31), REST)]).summary()
    (episode,) = summary[f"{kind}_episodes"]
    assert summary["fast_episode_count"] + summary["slow_episode_count"] == 1
    assert (episode["start_s"], episode["duration_s"]) == pytest.approx((REST.sum(), 31), abs=2.5)
    assert episode["heart_rate_bpm"] == pytest.approx(bpm, rel=0.02)
    assert episode["sudden_onset"]


def test_a_rate_just_over_100_is_an_episode_only_if_it_begins_suddenly():
    rise = np.linspace(0.95, 60 / 110, 40)
    assert len(rhythm_of(REST, run(110, 60), REST).fast_episodes) == 1
    assert not rhythm_of(REST, rise, run(110, 60), REST).fast_episodes
    assert not rhythm_of([0.9, 0.9], run(110, 60)).fast_episodes


def test_a_gradual_onset_is_told_from_a_sudden_one():
    (episode,) = rhythm_of(REST, np.linspace(0.95, 60 / 140, 60), run(140, 60), REST).fast_episodes
    assert episode.sudden_onset is False


@pytest.mark.parametrize(
    "intervals_s",
    [
        np.tile(np.r_[np.full(25, 1.2), np.linspace(1.2, 0.46, 6), np.full(24, 0.46), np.linspace(0.46, 1.2, 10)], 8),
        sinus(400, 60 / 42, swing=0.08),
        with_premature(sinus(400, 0.7), range(10, 390, 2)),
    ],
    ids=["surges after apneas", "a fit sleeper", "bigeminy"],
)
def test_these_are_no_episodes(intervals_s):
    summary = rhythm_of(intervals_s).summary()
    assert (summary["fast_episode_count"], summary["slow_episode_count"]) == (0, 0)


def test_an_episode_goes_on_through_noise_and_is_kept_out_of_what_a_review_leaves_out():
    rhythm = rhythm_of(REST, run(170, 120), REST, noisy=(10, 11))
    assert [round(each.duration_s) for each in rhythm.fast_episodes] == [120]
    assert not len(rhythm.premature_s)
    assert not rhythm.revised(left_out_s=[[50, 180]]).fast_episodes


def test_errors_in_timing_an_even_fast_run_are_no_fibrillation_but_a_fast_fibrillation_is_both():
    mistimed = run(215, 120) + np.diff(np.random.default_rng(0).normal(0, 0.012, len(run(215, 120)) + 1))
    even, uneven = rhythm_of(REST, mistimed, REST), rhythm_of(REST, 0.55 * fibrillation(300), REST)
    assert [(len(each.fast_episodes), len(each.episodes_s)) for each in (even, uneven)] == [(1, 0), (1, 1)]
