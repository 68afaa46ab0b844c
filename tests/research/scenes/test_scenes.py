import numpy as np
import pytest
from scipy import signal

from chestpiece.research.scenes import microphone
from chestpiece.research.scenes.airways import synthetic_breather
from chestpiece.research.scenes.breath import Manner, breathing
from chestpiece.research.scenes.recordings import recordings
from chestpiece.research.scenes.shaping import low_pass, shape, spliced
from tests.analysis.clips.sounds import RATE, heart, noise


@pytest.mark.parametrize("length", [4001, 20_000, 61_234])
def test_a_filter_is_the_same_for_a_sound_of_any_length(length):
    response = shape(signal.unit_impulse(length, 2000), low_pass(100))
    gains = np.abs(signal.freqz(response, worN=[10, 100, 400], fs=RATE)[1])
    assert 20 * np.log10(gains) == pytest.approx([0, -3, -24.1], abs=0.1)


def test_splicing_leaves_neighbours_as_they_were_and_joins_others_without_a_click():
    slow = np.sin(np.arange(4000) / 100).astype(np.float32)
    assert spliced(slow, np.arange(20)) == pytest.approx(slow, abs=1e-6)
    assert np.abs(np.diff(spliced(slow, np.array([0, 7, 7, 2, 19, 3])))).max() < 0.1


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("stretch", "pitch"), [(1, 1), (0.7, 1.3), (1.3, 0.75)])
def test_the_truth_follows_the_sound_at_any_pace_and_pitch(seed, stretch, pitch):
    rng = np.random.default_rng(seed)
    snorer = synthetic_breather(rng, True, [noise()])
    audio, truth = breathing(
        rng, snorer, Manner(stretch, pitch, unevenness=0, depth_db=0, start_s=2), 60 * RATE, with_room=False
    )
    power = np.square(audio).reshape(len(truth), -1).mean(axis=1)
    assert power[:18].max() < 1e-6 and not truth["sound"][:18].any()
    assert power[truth["snore"] == 1].mean() > 20 * power[~truth["sound"]].mean()
    onsets = np.flatnonzero(np.diff(truth["cycle"]))
    assert np.diff(onsets).mean() / 10 == pytest.approx(stretch * snorer.period_s, rel=0.05)
    assert np.nanmean(truth["period_s"]) == pytest.approx(stretch * snorer.period_s, rel=0.05)


def test_automatic_gain_raises_what_lies_between_the_beats():
    x, rng = heart(), np.random.default_rng(0)
    raised = [microphone.automatic_gain(rng, x) for _ in range(9)]
    assert np.median(np.abs(raised)) > 1.5 * np.median(np.abs(x)) / x.std()


def test_only_recordings_that_anyone_may_use_are_learnt_from(tmp_path):
    (tmp_path / "esc50").mkdir()
    (tmp_path / "esc50/index.csv").write_text("name,fold\na,0\nb,0\nc,0\nd,0\ne,1\n")
    (tmp_path / "esc50/licences.csv").write_text("name,source_licence\na,CC0\nb,CC-BY-NC\nc,CC-BY\ne,CC0\n")
    assert [row["name"] for _, row in recordings(tmp_path, "esc50", [0])] == ["a", "c"]
