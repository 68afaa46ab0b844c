import numpy as np
import pytest

import chestpiece
from chestpiece.inputs.opening import open_input
from tests.audio.edf_files import write_edf
from tests.audio.sounds import heartbeats, save

RNG = np.random.default_rng(0)
TIMES_S = np.arange(32_000) / 2000
HEART = heartbeats(16) / 8 + RNG.normal(0, 0.0005, len(TIMES_S))
ROOM = RNG.normal(0, 0.2, len(HEART)) * (TIMES_S % 4 < 1.2) + RNG.normal(0, 0.001, len(HEART))


def polysomnogram(folder, **signals):
    digital = {name.replace("_", " "): (2000, np.round(x * 30_000)) for name, x in signals.items()}
    return write_edf(folder / "a.edf", {"SpO2": (1, [95] * 16)} | digital)


@pytest.mark.parametrize("number", [1, 2])
def test_the_heart_is_chosen_over_a_louder_and_livelier_room(tmp_path, number):
    night = chestpiece.analyze(save(tmp_path / "a.wav", np.roll(np.c_[HEART, ROOM], number - 1, 1)), clips_only=True)
    assert (night.summary()["channel"], night.analyzable_s, night.warnings) == (number, 16, ())


@pytest.mark.parametrize(
    ("signals", "chosen"),
    [
        ({"Ambient_mic": ROOM, "PCG": HEART}, "PCG"),
        ({"Snore": ROOM, "X1": HEART, "EKG": HEART}, "X1"),
        ({"Tracheal_mic": HEART * 4, "Heart_sound": HEART}, "Heart sound"),
        ({"PCG_1": 0 * HEART, "PCG_2": HEART}, "PCG 2"),
    ],
)
def test_content_outranks_a_name_and_a_name_decides_between_hearts(tmp_path, signals, chosen):
    assert open_input(polysomnogram(tmp_path, **signals)).channel.label == chosen


def test_with_no_heart_anywhere_the_choice_is_called_a_guess(tmp_path):
    sound = open_input(polysomnogram(tmp_path, X1=ROOM, Mic=ROOM[::-1]))
    assert "channel Mic is a guess" in sound.warnings[0]


def test_a_channel_is_chosen_by_its_number_its_name_or_a_part_of_that(tmp_path):
    path = polysomnogram(tmp_path, Mic=ROOM, Mic_chest=HEART)
    assert [open_input(path, wanted).channel.number for wanted in (2, "2", "mic", "CHEST")] == [2, 2, 2, 3]
    for wanted, message in {"mi": "2 Mic, 3 Mic chest", "pcg": "They are: 1 SpO2, 2 Mic", 1: "rate is 1 Hz"}.items():
        with pytest.raises(chestpiece.ChestpieceError, match=message):
            open_input(path, wanted)


def test_a_real_ecg_without_a_name_is_not_taken_for_the_heart_sound(corpus):
    headers = sorted((corpus / "wfdb").glob("*.hea"))
    assert headers
    for header in headers:
        sound, ecg = (chestpiece.read_audio(header, channel=name) for name in ("PCG", "ECG"))
        assert np.array_equal(chestpiece.read_audio(np.c_[ecg, sound], 2000), sound)
