import numpy as np
import pytest

from tests import needs
from tools import coefficients, response, xtensa
from tools.pc_board import decimate, i2s_words

T = np.arange(44100) / 44100


def test_the_committed_coefficients_are_what_the_script_designs():
    assert coefficients.TARGET.read_text(encoding="utf-8") == coefficients.source()


def test_no_input_can_overflow_the_polyphase_sum():
    highest = coefficients.FIRST_STAGES_FULL_SCALE / 2**12 + 1
    assert np.abs(coefficients.taps(1)).sum(axis=1).max() * highest < 2**31


def test_the_response_meets_every_bound():
    assert [figure for figure in response.measure(step_hz=70) if not figure.holds] == []


def test_loud_input_saturates_and_never_wraps():
    tone = np.sin(2 * np.pi * 50 * T)
    quiet, loud = decimate(i2s_words(tone / 128), 42).astype(int), decimate(i2s_words(tone), 42)
    assert (loud.min(), loud.max()) == (-32768, 32767)
    assert np.all(np.sign(loud)[np.abs(quiet) > 300] == np.sign(quiet)[np.abs(quiet) > 300])


def test_a_tone_in_the_lowest_three_bits_is_heard_at_the_highest_gain():
    out = decimate(i2s_words(4 / 2**23 * np.sin(2 * np.pi * 100 * T)), 42)[1000:]
    assert np.abs(np.fft.rfft(out))[50] / 500 == pytest.approx(2, abs=0.2)


def test_an_offset_of_the_microphone_leaves_silence():
    assert not decimate(i2s_words(np.full(len(T), 0.3)), 42)[1000:].any()


@pytest.mark.parametrize("trial", ["full-scale noise", "full-scale 25 Hz square"])
def test_the_xtensa_code_gives_what_the_pc_build_gives(trial):
    needs.tool("qemu-xtensa")
    words, gain_db = xtensa.trials()[trial]
    assert xtensa.on_xtensa(words, gain_db) == xtensa.on_pc(words, gain_db) != b""


def test_filtering_and_coding_fit_the_instruction_budget():
    needs.tool("qemu-xtensa")
    words, gain_db = xtensa.trials()["full-scale noise"]
    counts = xtensa.count_instructions(words[: xtensa.RECORD_FRAMES], gain_db)
    assert {"resample", "encode"} <= counts.keys() and 50 < sum(counts.values()) <= xtensa.MOST_INSTRUCTIONS
