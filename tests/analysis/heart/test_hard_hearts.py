"""Hearts that are not the textbook's, through the whole analysis."""

import numpy as np
import pytest
from scipy import signal

from chestpiece.analysis.heart import segment
from chestpiece.analysis.heart.beats import Marks
from chestpiece.analysis.heart.hidden import mend
from chestpiece.analysis.pipeline import analyze_blocks
from chestpiece.analysis.prediction import Label
from chestpiece.research.corpus import DataSet
from chestpiece.research.metrics import f1, match
from chestpiece.samples import RATE_HZ
from tests.analysis.heart.hearts import heart, steady, systole_of, tones

S1 = steady(68, 20)
S2 = S1 + systole_of(S1)
T = np.arange(20 * RATE_HZ) / RATE_HZ


def analyzed(sound):
    return analyze_blocks([np.float32(sound)])


def labels(night):
    return {prediction.label for prediction in night.clips.predictions}


def rushing(low_hz, high_hz):
    sections = signal.butter(2, [low_hz, high_hz], "bandpass", fs=RATE_HZ, output="sos")
    sound = signal.sosfilt(sections, np.random.default_rng(4).normal(size=len(T)))
    return sound / sound.std()


def recording(corpus, name):
    data, row = DataSet(corpus, "senssmart"), {"name": name}
    return data.audio(row), data.marks(row, "R")[:, 0]


@pytest.mark.parametrize("s1_peak", [0.04, 0.2])
@pytest.mark.parametrize("early_s", [0.15, 0.3])
def test_a_premature_beat_with_an_odd_s1_and_no_s2_stays_where_it_is(early_s, s1_peak):
    premature = S1[[6, 14]] - early_s
    others = np.delete(S1, [6, 14])
    sound = heart(others, 20) + tones(premature, 20, 40, 0.09, s1_peak)
    assert segment(np.float32(sound)).s1_s == pytest.approx(np.sort(np.r_[others, premature]), abs=0.04)


def test_real_premature_beats_stay_where_the_ecg_has_them(corpus):
    sound, peaks_s = recording(corpus, "4_11-28-18")
    found = analyzed(sound).heart.beats.s1_s
    for about_s in (20.1, 24.4):
        after_r_s = found - peaks_s[np.abs(peaks_s - about_s).argmin()]
        assert ((after_r_s > 0) & (after_r_s < 0.16)).sum() == 1


@pytest.mark.parametrize("length_s", [2.6, 3.5, 4.5])
def test_no_beat_is_made_up_in_a_pause(length_s):
    s1 = np.cumsum(np.r_[0.4, np.full(12, 0.9), length_s, np.full(12, 0.9)])
    assert segment(heart(s1, s1[-1] + 0.6)).s1_s == pytest.approx(s1, abs=0.04)


def test_a_plain_s1_with_a_faint_s2_is_a_heart_and_not_lost_contact(corpus):
    night = analyzed(recording(corpus, "1_10-27-42")[0])
    assert all(label.has_heart for label in labels(night))
    assert np.isfinite(night.heart.clip_rates_bpm[:3]).all()


def test_a_fast_heart_with_hardly_an_s2_is_not_halved(corpus):
    sound, peaks_s = recording(corpus, "5_09-07-48")
    wanted = [60 / np.diff(peaks_s[peaks_s // 10 == clip]).mean() for clip in range(3)]
    assert analyzed(sound).heart.clip_rates_bpm[:3] == pytest.approx(wanted, abs=3)


@pytest.mark.parametrize("bpm", [50, 60, 75])
def test_a_lub_dub_with_no_noise_and_all_beats_alike_is_a_clean_heart(bpm):
    night = analyzed(heart(steady(bpm, 20), 20, hiss=0))
    assert labels(night) == {Label.HEART}
    assert night.heart.clip_rates_bpm == pytest.approx(bpm, abs=0.3)


@pytest.mark.parametrize("hiss", [0, 0.002])
@pytest.mark.parametrize(
    ("hz", "decay_s", "period_s"), [(700, 0.005, 1), (400, 0.008, 0.5), (55, 0.09, 0.6), (65, 0.06, 1)]
)
def test_a_clock_or_a_bass_drum_gets_no_rate(hz, decay_s, period_s, hiss):
    since = (T + 0.3) % period_s
    sound = 0.1 * np.exp(-since / decay_s) * np.sin(2 * np.pi * hz * since) + hiss * rushing(20, 900)
    assert analyzed(sound).summary()["heart_rate_bpm"] is None


@pytest.mark.parametrize(
    ("times_s", "hz", "length_s", "peak", "gallop"),
    [
        (S2 + 0.15, 40, 0.07, 0.1, "S3"),
        (S2 + 0.18, 45, 0.06, 0.06, "S3"),
        (S1 - 0.11, 35, 0.06, 0.06, "S4"),
        (S2 + 0.05, 70, 0.04, 0.06, None),
        (S2 + 0.08, 65, 0.04, 0.05, None),
        (S2 + 0.09, 150, 0.025, 0.05, None),
        (S1 + 0.07, 170, 0.02, 0.06, None),
        (S2 - 0.12, 170, 0.02, 0.05, None),
    ],
    ids=["loud S3", "late S3", "S4", "split S2", "widely split S2", "snap", "ejection click", "midsystolic click"],
)
def test_an_extra_sound_is_not_taken_for_s1_or_s2_and_only_a_gallop_is_named(times_s, hz, length_s, peak, gallop):
    beats = segment(np.float32(heart(S1, 20, hiss=0.001) + tones(times_s, 20, hz, length_s, peak)))
    assert beats.s1_s == pytest.approx(S1, abs=0.04)
    assert beats.s2_s == pytest.approx(S2, abs=0.05)
    named = [kind for kind, times in (("S3", beats.s3_s), ("S4", beats.s4_s)) if np.isfinite(times).any()]
    assert named == ([gallop] if gallop else [])


@pytest.mark.parametrize("length_s", [0.33, 0.8], ids=["all of systole", "the whole cycle"])
def test_a_murmur_louder_than_the_heart_sounds_is_not_noise(length_s):
    swell = np.sin(np.pi * np.minimum((T - S1[0]) % (60 / 68) / length_s, 1)).clip(0) ** 0.7
    night = analyzed(heart(S1, 20, hiss=0.001) + 0.06 * swell * rushing(80, 350))
    assert labels(night) == {Label.HEART}
    assert night.heart.clip_rates_bpm == pytest.approx(68, abs=1)


@pytest.mark.parametrize("snore_db", [10, 20])
def test_the_beats_are_followed_between_loud_snores(snore_db):
    flutter = signal.sawtooth(2 * np.pi * 62 * T + 3 * np.sin(5 * T)) + 0.5 * rushing(40, 400)
    snores = flutter * np.sin(np.pi * np.minimum(T % 4.3 / 1.4, 1)) ** 2
    sound = heart(S1, 20)
    night = analyzed(sound + snores * sound.std() / snores.std() * 10 ** (snore_db / 20))
    assert labels(night) == {Label.HEART_BREATH}
    assert night.heart.clip_rates_bpm == pytest.approx(68, abs=2)


def test_after_a_very_short_systole_a_soft_s3_is_not_taken_for_s2(corpus):
    beats = segment(np.float32(DataSet(corpus, "hls_cmds").audio({"name": "heart_F_S3_LC"})))
    assert np.nanmedian(beats.s2_s - beats.s1_s) == pytest.approx(0.19, abs=0.03)
    assert np.isfinite(beats.s3_s).mean() > 0.5


def test_a_beat_muffled_by_a_deep_breath_is_not_dropped_as_silence():
    sound = heart(S1, 20)
    marks = Marks(S1, 0 * S1 + 0.1, S2, 0 * S1 + 0.1, S1[0] < S1, np.where(S1[9] == S1, 0.2, 1))
    for gain, count in ((0.2, len(S1)), (0.02, len(S1) - 1)):
        assert len(mend(np.float32(np.where(np.abs(T - S1[9]) < 0.5, gain, 1) * sound), marks).s1_s) == count


@pytest.mark.parametrize("seed", range(3))
def test_early_beats_are_told_from_second_sounds_of_the_same_pitch_under_loud_breathing(seed):
    rng, t = np.random.default_rng(seed), np.arange(60 * RATE_HZ) / RATE_HZ
    intervals = np.concatenate([[0.52, 1.2] if rng.random() < 0.4 else [0.86] for _ in range(70)])
    s1 = 0.4 + np.cumsum(intervals + rng.normal(0, 0.01, len(intervals)))
    s1, since = s1[s1 < 59], np.arange(-0.06, 0.06, 1 / RATE_HZ)
    sound = np.zeros(len(t))
    for times_s, glide_hz_s in (s1, 700), (s1 + 0.33, -700):  # one rises in pitch, and the other falls
        wave = 0.1 * np.exp(-0.5 * (since / 0.02) ** 2) * np.sin(2 * np.pi * (70 + glide_hz_s * since / 2) * since)
        sound += np.convolve(np.bincount((times_s * RATE_HZ).astype(int), minlength=len(t)), wave, "same")
    breaths = np.resize(rushing(90, 700), len(t)) * np.sin(np.pi * t / 3.7) ** 2
    found = segment(np.float32(sound + 0.03 * breaths + rng.normal(0, 0.004, len(t)))).s1_s
    assert f1(match(s1, found, 0.05)) > 0.93  # band levels alone give 0.81 to 0.87


def test_a_racing_heart_that_is_muffled_for_one_beat_keeps_its_rate():
    s1 = steady(150, 20)
    night = analyzed(heart(np.delete(s1, 12), 20))
    assert night.heart.clip_rates_bpm == pytest.approx(150, abs=1)
