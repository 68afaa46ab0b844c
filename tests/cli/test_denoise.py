import os
import sys

import numpy as np
import pytest
import soundfile as sf

from chestpiece.analysis.heart.denoise import DENOISERS
from chestpiece.cli import denoise as command
from chestpiece.cli.main import main
from chestpiece.samples import RATE_HZ
from tests.analysis.heart.hearts import heart, steady

S1 = steady(70, 12)


@pytest.fixture
def noisy(tmp_path):
    sf.write(tmp_path / "noisy.wav", heart(S1, 12, hiss=0.02), RATE_HZ)
    return tmp_path / "noisy.wav"


def denoise(*words):
    return main(["denoise", *map(str, words)])


def test_every_denoiser_is_offered():
    assert tuple(DENOISERS) == command.METHODS


@pytest.mark.parametrize(("name", "method"), [("new/clean.wav", "wiener"), ("clean.FLAC", "wavelet-kalman")])
def test_the_output_is_as_long_and_less_noisy(noisy, tmp_path, name, method):
    assert denoise(noisy, tmp_path / name, "--method", method) == 0
    cleaned, rate = sf.read(tmp_path / name)
    assert rate == RATE_HZ
    assert np.std(cleaned - heart(S1, 12, hiss=0)) < 0.01


def test_the_original_is_never_overwritten(noisy, capsys):
    before = noisy.read_bytes()
    assert denoise(noisy, noisy) == 1
    assert "left as it is" in capsys.readouterr().err
    assert noisy.read_bytes() == before


def test_sound_without_a_heart_comes_back_with_a_warning(tmp_path, capsys):
    sf.write(tmp_path / "hiss.wav", np.random.default_rng(0).normal(0, 0.01, 5 * RATE_HZ), RATE_HZ)
    assert denoise(tmp_path / "hiss.wav", tmp_path / "out.wav") == 0
    assert "unchanged" in capsys.readouterr().err


def test_a_file_that_is_not_audio_is_refused_and_nothing_is_written(tmp_path, capsys):
    (tmp_path / "notes.wav").write_text("not audio", encoding="utf-8")
    assert denoise(tmp_path / "notes.wav", tmp_path / "out.wav") == 1
    assert "notes.wav" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["notes.wav"]


def test_an_output_format_that_is_not_offered_is_wrong_usage(noisy, tmp_path):
    with pytest.raises(SystemExit, match="2"):
        denoise(noisy, tmp_path / "out.mp3")


@pytest.mark.parametrize("scale", [1e-6, 9, 30_000])
def test_sound_of_any_scale_is_neither_clipped_nor_rounded_away_and_its_gain_is_recorded(tmp_path, capsys, scale):
    sf.write(tmp_path / "a.wav", heart(S1, 12, hiss=0.02) * scale, RATE_HZ, "FLOAT")
    assert denoise(tmp_path / "a.wav", tmp_path / "out.flac") == 0
    with sf.SoundFile(tmp_path / "out.flac") as file:
        cleaned, gain = file.read(), float(file.comment.removeprefix("gain="))
    assert 0.1 < abs(cleaned).max() < 0.99
    assert np.std(cleaned / gain / scale - heart(S1, 12, hiss=0)) < 0.01
    assert f"scaled by {gain:g}" in capsys.readouterr().out


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_path_that_is_not_utf_8_is_written(noisy, tmp_path):
    output = tmp_path / os.fsdecode(b"caf\xe9/\xe9t\xe9.wav")
    assert denoise(noisy, output) == 0
    assert len(sf.read(os.fsencode(output))[0]) == 12 * RATE_HZ
