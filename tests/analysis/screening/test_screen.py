import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal

from chestpiece.analysis.heart import find_beats
from chestpiece.analysis.pipeline import analyze_blocks
from chestpiece.analysis.prediction import Label, Prediction, Reason
from chestpiece.analysis.screening import PHASES, Murmur, in_words, screen_chunk
from chestpiece.analysis.screening.result import pooled_finding
from chestpiece.samples import CLIP_SAMPLES, RATE_HZ
from tests.analysis.heart.hearts import chunk_of, heart, steady, systole_of
from tests.analysis.screening.murmurs import CLEAN, bursts, chest, screened

NOISY = Prediction(Label.HEART_NOISE, 0.9, Reason.ROOM_NOISE)


@pytest.mark.parametrize("bpm", [42, 62, 95])
@pytest.mark.parametrize("murmur", [None, "systolic", "diastolic"])
def test_a_murmur_is_found_and_timed_at_any_resting_rate(murmur, bpm):
    screening = screened(chest(murmur, bpm=bpm))
    assert (screening.murmur, screening.murmur_timing) == ("present" if murmur else "absent", murmur)
    assert screening.abnormal_probability >= screening.segments[0].murmur_probability - 1e-4


@pytest.mark.parametrize("murmur", [None, "systolic"])
@pytest.mark.parametrize(("kind", "corner_hz"), [("highpass", 60), ("lowpass", 150)])
def test_another_microphone_gives_the_same_murmur_probability(murmur, kind, corner_hz):
    other = signal.lfilter(*signal.butter(1, corner_hz, kind, fs=RATE_HZ), chest(murmur)).astype(np.float32)
    first, second = (screened(samples).segments[0].murmur_probability for samples in (chest(murmur), other))
    assert second == pytest.approx(first, abs=0.1)


@pytest.mark.parametrize(("below_db", "expected"), [(40, "absent"), (15, "present")])
def test_a_very_quiet_stethoscope_makes_no_murmur_of_flow_far_under_the_heart_sounds(below_db, expected):
    s1_s, level = steady(62, 30), 0.02
    systole_s = systole_of(s1_s)
    crisp = heart(s1_s, 30, hiss=1e-5) + bursts(np.r_[s1_s, s1_s + systole_s] - 0.025, 0.05, 30, level, seed=2)
    flow = bursts(s1_s + 0.04, systole_s - 0.06, 30, level * 10 ** (-below_db / 20))
    assert screened(crisp + flow).murmur == expected


def test_gain_and_offset_change_nothing():
    assert screened(chest() / 50 + 0.01).abnormal_probability == pytest.approx(
        screened(chest()).abnormal_probability, abs=0.02
    )


def test_snoring_that_was_taken_for_clean_does_not_become_a_murmur():
    snores = bursts(np.arange(0.5, 29, 3.7), 1.2, 30, 0.03)
    assert screened(chest() + snores).murmur is Murmur.ABSENT


def test_only_clean_clips_are_heard():
    samples = np.r_[chest("systolic", 60), chest(duration_s=20)]
    screening = screened(samples, [NOISY] * 6 + [CLEAN] * 2)
    assert (screening.murmur, [segment.clips for segment in screening.segments]) == ("absent", [(6, 7)])
    assert np.isnan(screening.clip_columns()["murmur_probability"]).tolist() == [True] * 6 + [False] * 2


@pytest.mark.parametrize(
    ("samples", "predictions"),
    [(chest("systolic", 3), None), (np.zeros(CLIP_SAMPLES, np.float32), None)],
)
def test_too_little_clean_sound_gives_unsure_and_no_probability(samples, predictions):
    screening = screened(samples, predictions)
    assert (screening.murmur, screening.abnormal_probability, screening.example_clip) == ("unsure", None, None)
    assert in_words(screening).headline == "Too little clean sound to screen"


def test_noisy_sound_gives_a_plainly_low_score_but_no_middling_one_and_rules_out_no_murmur():
    s1_s, scores = steady(62, 30), []
    for level in np.geomspace(1e-4, 1e-2, 12):
        sound = chest() + bursts(s1_s + 0.04, systole_of(s1_s) - 0.06, 30, level)
        clean, noisy = screened(sound), screened(sound, [NOISY] * 3)
        if clean.abnormal_probability < 0.9:
            assert noisy.murmur is Murmur.UNSURE
            assert noisy.abnormal_probability == (
                clean.abnormal_probability if clean.abnormal_probability < 0.3 else None
            )
            scores.append(noisy.abnormal_probability)
    assert None in scores and any(scores)


@pytest.mark.parametrize("continuous", [False, True])
def test_a_loud_murmur_is_found_although_its_clips_passed_for_noisy(continuous):
    s1_s = steady(62, 30)
    murmur = bursts(s1_s + 0.03, 0.85 if continuous else systole_of(s1_s) - 0.04, 30, 0.03)
    assert screened(chest() + murmur, [NOISY] * 3).murmur is Murmur.PRESENT


def test_a_night_of_mains_hum_is_screened_since_the_hum_is_taken_out():
    hum = 0.05 * np.sin(2 * np.pi * 50 * np.arange(60 * RATE_HZ) / RATE_HZ, dtype=float)
    night = analyze_blocks([(chest(duration_s=60) + hum).astype(np.float32)])
    assert {prediction.reason for prediction in night.clips.predictions} == {Reason.MAINS_HUM}
    assert night.screening.murmur is Murmur.ABSENT


def test_beats_too_doubtful_for_a_rate_get_no_verdict():
    chunk = chunk_of(chest("systolic"), range(3))
    beats = find_beats(chunk)
    assert screen_chunk(chunk, beats).segments
    assert not screen_chunk(chunk, replace(beats, confidence=beats.confidence / 4)).segments


def test_clips_that_a_user_leaves_out_no_longer_count():
    screening = screened(np.r_[chest(duration_s=30), chest("systolic", 60)])
    rest = screening.without(np.arange(9) >= 3)
    assert (screening.murmur, rest.murmur, rest.example_clip < 3) == ("present", "absent", True)
    assert screening.without(np.ones(9, bool)).abnormal_probability is None


def test_a_poor_recording_can_show_a_murmur_but_not_rule_one_out():
    poor = [Prediction(Label.HEART, 0.4, None)] * 3
    assert [screened(chest(murmur), poor).murmur for murmur in (None, "systolic")] == ["unsure", "present"]


@pytest.mark.parametrize(
    ("present", "unsure", "absent", "expected"),
    [(6, 0, 4, "present"), (5, 0, 5, "unsure"), (3, 0, 7, "unsure"), (2, 0, 8, "absent"), (0, 6, 4, "unsure")],
)
def test_a_finding_needs_a_majority_of_segments(present, unsure, absent, expected):
    assert pooled_finding([Murmur.PRESENT] * present + [Murmur.UNSURE] * unsure + [Murmur.ABSENT] * absent) == expected


def test_a_night_shows_how_steady_its_finding_was_and_a_clip_that_has_it():
    screening = screened(np.r_[chest(duration_s=300), chest("systolic", 600)])
    assert (screening.murmur, screening.steadiness) == ("present", 0.667)
    assert screening.example_clip >= 30
    assert "not steady" in in_words(screening).evidence
    by_phase = screening.beat_levels_db[:, 5]
    assert np.median(by_phase[np.equal(PHASES, "systole")]) > np.median(by_phase[np.equal(PHASES, "diastole")]) + 10


def test_the_words_never_present_the_probability_as_a_personal_risk():
    wording = in_words(screened(chest("systolic")))
    assert "systolic murmur" in wording.headline
    assert "not your risk" in wording.probability
    assert "too few to tell" in wording.evidence


def test_a_researchers_classifier_hears_each_run_of_heart_sound_with_its_cycles():
    counter = SimpleNamespace(method="count", classify=lambda samples, cycles: f"{len(samples) // RATE_HZ} s")
    predictions = [CLEAN, NOISY, Prediction(Label.NOISE, 0, Reason.MOVEMENT), CLEAN]
    screening = screened(chest(duration_s=40), predictions, counter)
    assert screening.clip_columns()["classifier_class"] == ["20 s", "20 s", None, "10 s"]
    assert screening.summary()["classifier"]["class"] == "20 s"


def test_the_whole_analysis_reports_a_murmur_across_a_gap():
    samples = chest("systolic", 60)
    samples[25 * RATE_HZ : 33 * RATE_HZ] = np.nan
    summary = json.loads(json.dumps(analyze_blocks([samples]).summary(), allow_nan=False))
    assert (summary["murmur"], summary["murmur_timing"]) == ("present", "systolic")
    assert summary["abnormal_probability"] > 0.8
