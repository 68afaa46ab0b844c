import numpy as np
import pytest

from chestpiece.analysis.clips.tones import remove_tones
from chestpiece.analysis.live import LiveAnalysis
from chestpiece.analysis.pipeline import Settings, analyze_blocks
from chestpiece.analysis.prediction import Label, Reason
from tests.analysis.clips.sounds import RATE, T, heart, music, scaled, snore


def tone(hz, waver_hz=0.0, harmonics=6):
    phase = 2 * np.pi * np.cumsum(hz + waver_hz * np.sin(0.9 * T)) / RATE
    return scaled(sum(np.sin(k * phase + k) / k for k in range(1, harmonics + 1)), 0.04)


def left_db(clean, spoilt):
    """What remains of the tone, and what the heart has lost, against the heart."""
    return 20 * np.log10(np.nanstd(remove_tones(spoilt[None])[0][0] - clean) / np.nanstd(clean))


@pytest.mark.parametrize("sound", [tone(50.03), tone(59.9, 0.05), tone(83, 0.5, harmonics=2)], ids=["50", "60", "fan"])
@pytest.mark.parametrize("length_s", [4.13, 10])
def test_a_tone_louder_than_the_heart_is_taken_out_and_the_heart_is_left(sound, length_s):
    clean = heart()[: round(length_s * RATE)]
    assert left_db(clean, clean + sound[: len(clean)]) < -17


def test_loud_snores_leave_no_hum_between_them():
    clean = heart() + 5 * snore()
    left = remove_tones((clean + tone(50))[None])[0][0] - clean
    assert left[snore() == 0].std() < 0.2 * heart().std()


def test_a_gap_stays_a_gap_and_the_hum_around_it_goes():
    clean = heart()
    clean[5050:8000] = np.nan
    assert np.array_equal(np.isnan(remove_tones((clean + tone(50))[None])[0][0]), np.isnan(clean))
    assert left_db(clean, clean + tone(50)) < -17


@pytest.mark.parametrize("bpm", [40, 60, 120, 150, 185, 200, 210, 245])
def test_the_spectral_lines_of_a_perfectly_even_heart_are_no_tones(bpm):
    clips = heart(bpm, irregularity=0, floor=0)[None]
    assert np.array_equal(remove_tones(clips)[0], clips)


def test_a_hum_is_taken_out_of_a_fast_and_even_heart_and_so_are_two_tones_close_together():
    fast, two = heart(210, irregularity=0), tone(50, harmonics=1) + tone(57, harmonics=1)
    assert left_db(fast, fast + tone(50)) < -10
    assert left_db(heart(), heart() + two) < -10


def test_snores_tunes_and_silence_have_no_steady_tone():
    assert remove_tones(np.float32([snore(), music(), 0 * T, np.nan * T]))[1] == [None] * 4


@pytest.mark.parametrize(("hz", "reason"), [(50, Reason.MAINS_HUM), (120, Reason.MAINS_HUM), (83, Reason.STEADY_TONE)])
def test_a_night_under_a_tone_has_its_rate_no_snore_and_the_tones_name(hz, reason):
    clips = np.array([heart(60, seed=seed) + tone(hz) for seed in range(4)])
    night = analyze_blocks([clips.ravel()])
    assert {(each.label, each.reason) for each in night.clips.predictions} == {(Label.HEART_NOISE, reason)}
    assert night.clip_table()["heart_rate_bpm"] == pytest.approx(60, abs=1)
    assert "snore" not in night.event_table()["kind"]
    assert night.summary()["steady_tones"] == [{"kind": reason.value, "frequency_hz": hz, "clips": 4}]

    live = LiveAnalysis("default")
    assert tuple(live.add(clip[None])[0] for clip in clips) == night.clips.predictions
    assert live.latest().heart_rate_bpm == pytest.approx(60, abs=1)
    assert live.beats_up_to(clips[0, :3000]).s1_s[-2:] == pytest.approx([40.2, 41.2], abs=0.05)


def test_the_paper_method_takes_no_tone_out():
    summary = analyze_blocks([heart() + tone(50)], Settings("paper", clips_only=True)).summary()
    assert summary["steady_tones"] == []
