import numpy as np
import pytest

from chestpiece.analysis.heart.denoise import DENOISERS, denoise_blocks
from chestpiece.samples import RATE_HZ
from tests.analysis.heart.hearts import heart, steady

S1 = steady(64, 20)
CLEAN = heart(S1, 20, hiss=0.0005)
HISS = np.random.default_rng(5).normal(0, 1, len(CLEAN)).astype(np.float32)


def through(samples, method, block=10**9):
    blocks = (samples[at : at + block] for at in range(0, len(samples), block))
    return np.concatenate([cleaned for _, cleaned in denoise_blocks(blocks, method)])


@pytest.mark.parametrize("method", DENOISERS)
def test_each_method_brings_a_noisy_heart_closer_to_the_clean_one(method):
    assert np.std(through(CLEAN + 0.02 * HISS, method) - CLEAN) < 0.02 * 0.6


def test_only_the_wiener_filter_keeps_a_murmur():
    since_s1 = (np.arange(len(CLEAN)) / RATE_HZ - S1[0]) % (S1[1] - S1[0])
    murmur = 0.02 * HISS * ((since_s1 > 0.06) & (since_s1 < 0.26))
    kept = {method: through(CLEAN + murmur, method) @ murmur / (murmur @ murmur) for method in DENOISERS}
    assert kept.pop("wiener") > 0.85
    assert max(kept.values()) < 0.5


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", DENOISERS)
def test_gaps_silence_and_scraps_keep_their_place(method):
    sound = np.r_[CLEAN[:20001], np.full(500, np.nan), CLEAN[:90], np.nan, np.zeros(5000), np.nan, CLEAN[:4000]]
    assert np.array_equal(np.isfinite(through(sound.astype(np.float32), method)), np.isfinite(sound))


def test_a_long_recording_comes_out_the_same_however_it_is_read():
    sound = heart(steady(64, 130), 130, hiss=0.02)
    whole = through(sound, "kalman")
    assert len(whole) == len(sound)
    assert np.array_equal(through(sound, "kalman", block=7001), whole)
