import numpy as np
import pytest
from scipy import signal

from chestpiece.analysis.clips import ClipLabeller
from chestpiece.analysis.prediction import Label, Reason
from tests.analysis.clips import sounds
from tests.analysis.clips.sounds import RATE, T, breath, heart, hum, noise, rubbing, scaled, snore


def predictions(*clips):
    return ClipLabeller().add(np.array(clips, np.float32))


def prediction(clip):
    return predictions(clip)[0]


@pytest.fixture(scope="module")
def four_kinds():
    return np.array([heart(), heart() + breath(), heart() + noise(), rubbing()])


FOUR_LABELS = [Label.HEART, Label.HEART_BREATH, Label.HEART_NOISE, Label.NOISE]


def test_each_kind_of_sound_gets_its_label_and_a_quality_to_match(four_kinds):
    found = [prediction(clip) for clip in four_kinds]
    assert [each.label for each in found] == FOUR_LABELS
    assert 1 >= found[0].quality > found[2].quality > 0.5 > 0.1 > found[3].quality >= 0
    assert [each.reason is None for each in found] == [True, False, False, False]


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-4, 0), (32768, 0), (1e30, 0), (1, 0.5), (-0.1, -0.2)])
def test_gain_polarity_and_offset_change_nothing(four_kinds, gain, offset):
    for changed, plain in zip(predictions(*four_kinds * gain + offset), predictions(*four_kinds), strict=True):
        assert changed.label is plain.label
        assert changed.quality == pytest.approx(plain.quality, abs=0.01)


@pytest.mark.parametrize("band_hz", [(60, 900), (20, 400), (100, 600)], ids=["MEMS", "bell", "diaphragm"])
def test_the_stethoscope_does_not_change_a_label(band_hz):
    response = signal.butter(1, band_hz, "bandpass", fs=RATE, output="sos")
    quiet = heart(floor=0.01)
    clips = signal.sosfilt(response, [quiet, quiet + breath(), quiet + 0.7 * noise(), rubbing()])
    assert [prediction(clip).label for clip in clips] == FOUR_LABELS


def test_the_chests_slow_motion_does_not_hide_its_sounds():
    assert prediction(heart() + 0.6 * np.sin(2 * np.pi * 1.37 * T + 1)).label is Label.HEART


@pytest.mark.parametrize("bpm", [35, 60, 120, 180])
@pytest.mark.parametrize("irregularity", [0, 0.35])
@pytest.mark.parametrize("murmur", [0, 1.5])
def test_a_murmur_an_irregular_rhythm_and_any_rate_are_a_heart(bpm, irregularity, murmur):
    found = prediction(heart(bpm, irregularity, murmur))
    assert found.label.has_heart and found.quality > 0.5


@pytest.mark.parametrize("per_minute", [10, 15, 25])
def test_breathing_at_any_pace_is_told_from_noise(per_minute):
    assert prediction(heart() + 0.5 * breath(per_minute)).label is Label.HEART_BREATH


IMPOSTORS = {
    "a clock": sounds.clock,
    "a quick, dull clock": lambda: sounds.clock(0.5, 150),
    "slow footsteps": lambda: sounds.footsteps(65),
    "brisk footsteps": lambda: sounds.footsteps(115),
    "a tune": lambda: sounds.music(90, drum=0),
    "a drum at a heart's pace": lambda: sounds.music(66, drum=3),
    "hum": hum,
    "a throbbing tone": lambda: scaled(np.sin(2 * np.pi * 50 * T) * (1 + np.sin(2 * np.pi * T))),
    "hiss": noise,
    "snoring alone": snore,
    "silence": lambda: 0 * T,
    "a stuck input": lambda: 0 * T + 0.3,
    "one click": lambda: 0.5 * (T == 5),
}


@pytest.mark.parametrize("name", IMPOSTORS)
def test_what_is_no_heart_is_never_called_one(name):
    sound = IMPOSTORS[name]()
    for found in (prediction(sound), prediction(sound[: 2 * RATE]), predictions(heart(), heart(), heart(), sound)[-1]):
        assert found.label is Label.NOISE and found.quality < 0.3 and found.reason


@pytest.mark.parametrize(
    ("reason", "spoil"),
    [
        (Reason.NO_CONTACT, lambda x: 0.1 * noise()),
        (Reason.CLIPPING, lambda x: np.clip(40 * x, -1, 1)),
        (Reason.CLIPPING, lambda x: np.clip(x + 100 * noise(20, 200), -1, 1)),
        (Reason.MOVEMENT, lambda x: x + rubbing()),
        (Reason.MOVEMENT, lambda x: x + 10 * rubbing()),
        (Reason.ROOM_NOISE, lambda x: x + sounds.music()),
        (Reason.ROOM_NOISE, lambda x: x + 20 * noise()),
        (Reason.MAINS_HUM, lambda x: x + 0.5 * hum(50)),
        (Reason.MAINS_HUM, lambda x: x + 20 * hum(60)),
        (Reason.TOO_QUIET, lambda x: np.round(10 * x + 30 * noise()) / 32768),
        (Reason.TOO_QUIET, lambda x: 0 * x),
        (Reason.BREATHING, lambda x: x + snore()),
    ],
)
def test_a_clip_that_is_not_clean_says_why(reason, spoil):
    assert predictions(heart(), spoil(heart()))[1].reason is reason


def test_no_contact_is_judged_against_this_sleepers_heart_whatever_the_gain():
    night = np.array([heart(), 0.2 * noise(), heart() + 20 * noise()])
    for gain in (0.05, 10):
        assert [each.reason for each in predictions(*gain * night)] == [None, Reason.NO_CONTACT, Reason.ROOM_NOISE]


@pytest.mark.parametrize("samples", [4000, 4001, 5999, 10_000, 19_999])
def test_a_last_clip_counts_from_two_seconds(samples):
    assert prediction(heart(75)[:samples]).label is Label.HEART


@pytest.mark.parametrize("gap", [np.s_[:8000], np.s_[7000:9100], np.s_[14_000:], np.s_[::17]])
def test_a_clip_with_a_gap_is_judged_by_the_rest_and_trusted_less(gap):
    gapped = np.array([heart() + 0.05 * T, noise()])  # the drift would leave a step where the gap is closed
    gapped[:, gap] = np.nan
    found = predictions(*gapped)
    assert (found[0].label, found[0].reason, found[1].label) == (Label.HEART, Reason.NOT_RECEIVED, Label.NOISE)
    assert 0.5 < found[0].quality <= np.isfinite(gapped[0]).mean()


@pytest.mark.parametrize(("length", "received"), [(20_000, 0), (20_000, 9999), (5000, 3999)])
def test_a_clip_with_too_little_left_is_a_gap(length, received):
    clip = heart()[:length]
    clip[received:] = np.nan
    found = prediction(clip)
    assert (found.label, found.quality, found.reason) == (Label.GAP, 0, Reason.NOT_RECEIVED)


def test_predictions_are_the_same_live_as_in_any_batch_and_the_input_is_left_alone(four_kinds):
    rng = np.random.default_rng(0)
    night = four_kinds[rng.integers(4, size=40)] + np.array([rng.random() * noise(seed=i) for i in range(40)])
    night[20, :3000], night[21], night[22, 5] = np.nan, np.nan, np.inf
    night.flags.writeable = False
    whole, live = ClipLabeller(), ClipLabeller()
    assert whole.add(night) == [live.add(clip[None])[0] for clip in night]
    np.testing.assert_array_equal(whole.finish().vectors, live.finish().vectors)


def test_every_label_and_reason_has_its_own_words():
    texts = [text for label in Label for text in (label.words, label.good_for)]
    texts += [text for reason in Reason for text in (reason.meaning, reason.cure)]
    assert len(set(texts)) == 2 * (len(Label) + len(Reason))
