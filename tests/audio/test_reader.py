import numpy as np
import pytest

from chestpiece.audio import from_array, open_audio
from chestpiece.errors import ChestpieceError
from tests.audio.sounds import heartbeats, read_all, save

HEART = heartbeats(rate=4000)
T = np.arange(len(HEART)) / 4000
OTHER_CHANNELS = {
    "silent": 0 * HEART,
    "stuck": 0 * HEART + 0.7,
    "loud hiss": np.random.default_rng(0).normal(0, 0.2, len(HEART)),
    "loud hum": 0.6 * np.sin(2 * np.pi * 50 * T),
}


def joined(audio):
    return np.concatenate(list(audio.blocks()))


MONO = joined(from_array(HEART, 4000))


@pytest.mark.parametrize("other", OTHER_CHANNELS)
@pytest.mark.parametrize("side", [1, -1])
def test_stereo_with_a_dead_channel_equals_the_mono_file(tmp_path, other, side):
    path = save(tmp_path / "a.wav", np.c_[HEART, OTHER_CHANNELS[other]][:, ::side], 4000, subtype="FLOAT")
    assert np.array_equal(read_all(path)[0], MONO)


def test_an_inverted_channel_does_not_cancel_the_other():
    assert np.array_equal(joined(from_array(np.c_[HEART, -HEART], 4000)), MONO)


def test_the_live_channel_is_found_after_a_long_silence():
    x = np.r_[np.zeros(200 * 2000), heartbeats(100)].astype(np.float32)
    assert np.array_equal(joined(from_array(np.c_[0 * x, x], 2000)), x)


def test_a_channel_can_be_chosen(tmp_path):
    path = save(tmp_path / "a.flac", np.c_[HEART, 0 * HEART], 4000)
    assert not read_all(path, channel=2)[0].any()
    with pytest.raises(ChestpieceError, match=r"no channel 3.*it has 2"):
        open_audio(path, 3)


def test_a_dc_offset_is_removed():
    assert np.allclose(joined(from_array(HEART + 0.3, 4000)), MONO, atol=1e-3)


@pytest.mark.parametrize("rate", [1000, 2000, 44_100])
@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30])
def test_samples_that_are_no_numbers_become_a_gap_of_their_length(rate, bad):
    x = heartbeats(8, rate)
    x[5 * rate : 7 * rate] = bad
    samples = joined(from_array(x, rate))
    assert np.array_equal(np.flatnonzero(np.isnan(samples)), np.arange(10_000, 14_000))
    assert np.allclose(samples[:9000], heartbeats(8)[:9000], atol=1e-3)


@pytest.mark.parametrize(
    "convert",
    [lambda x: x.astype(np.int16), lambda x: x, lambda x: x.astype(int).tolist(), lambda x: np.stack([x, x])],
    ids=["int16", "floats in steps", "list", "channels first"],
)
def test_arrays_in_other_units_and_shapes_come_to_full_scale(convert):
    assert np.allclose(joined(from_array(convert(np.round(HEART * 32_768)), 4000)), MONO, atol=1e-4)


def test_the_callers_array_is_left_alone():
    x = np.float32([0.5, np.inf] * 3000)
    joined(from_array(x, 2000))
    assert np.isinf(x[1::2]).all()


@pytest.mark.parametrize("samples", [["a", "b"], np.zeros((2, 2, 2)), np.zeros(9, complex)])
def test_an_array_that_is_no_sound_is_refused(samples):
    with pytest.raises(ChestpieceError, match="real numbers"):
        from_array(samples, 2000)


def test_the_last_seconds_of_a_flac_can_be_read(tmp_path):
    audio = open_audio(save(tmp_path / "a.flac", heartbeats(60)))
    assert np.array_equal(audio.read(59, 60), joined(audio)[-2000:])


@pytest.mark.parametrize("suffix", ["wav", "flac", "aiff"])
def test_a_part_equals_that_part_of_the_whole(tmp_path, suffix):
    audio = open_audio(save(tmp_path / f"a.{suffix}", heartbeats(12, 11_025), 11_025))
    whole = joined(audio)
    assert np.allclose(audio.read(7.3, 9), whole[14_600:18_000], atol=1e-5)
    assert len(audio.read(11, 20)) == 2000
    assert len(audio.read(30, 40)) == 0


def test_a_given_rate_outranks_a_wrong_header(tmp_path):
    samples, warnings = read_all(save(tmp_path / "a.wav", heartbeats(3), 4000), rate_hz=2000)
    assert samples == pytest.approx(heartbeats(3), abs=1e-4)
    assert warnings == ["It states a rate of 4000 Hz, but was read at 2000 Hz as asked."]


def test_sound_behind_a_header_that_was_never_written_is_read_at_a_given_rate(tmp_path):
    (tmp_path / "REC.WAV").write_bytes(bytes(44) + np.round(heartbeats(3) * 2**15).astype("<i2").tobytes())
    with pytest.raises(ChestpieceError, match=r"sound seems to follow.*--rate"):
        open_audio(tmp_path / "REC.WAV")
    samples, warnings = read_all(tmp_path / "REC.WAV", rate_hz=2000)
    assert samples == pytest.approx(heartbeats(3), abs=1e-4) and "never written" in warnings[0]
