from array import array

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from chestlink import codec

quick = settings(derandomize=True, deadline=None, max_examples=200)
extremes = st.sampled_from([0, 1, 0x7FFF, 0x8000, 0xFFFF])
words = st.lists(st.integers(0, 0xFFFF) | extremes, min_size=1, max_size=codec.MOST_SAMPLES)


def round_trip(samples, room):
    out = bytearray(3 + room)
    end = codec.encode(samples, len(samples), out, 3, len(out))
    decoded = array("H", bytes(2 * codec.MOST_SAMPLES))
    return decoded[: codec.decode(out, 3, end, decoded, 0)].tolist(), end - 3


@quick
@given(words)
def test_any_samples_come_back_whole_within_the_worst_case_size(samples):
    assert round_trip(samples, codec.HEAD_BYTES + codec.WORST_SAMPLE_BYTES * len(samples))[0] == samples


@quick
@given(words, st.integers(codec.HEAD_BYTES, 60))
def test_with_little_room_a_beginning_comes_back(samples, room):
    decoded, _ = round_trip(samples, room)
    assert decoded and decoded == samples[: len(decoded)]


@quick
@given(st.binary(max_size=250))
def test_decoding_garbage_gives_all_that_it_claims_or_nothing(data):
    count = codec.decode(data, 0, len(data), array("H", bytes(2 * codec.MOST_SAMPLES)), 0)
    assert count in (0, data[0] if data else 0)


def test_data_that_ends_early_is_refused():
    out = bytearray(800)
    end = codec.encode(list(range(0, 60000, 300)), 200, out, 0, len(out))
    assert codec.decode(out, 0, end - 1, [0] * 255, 0) == 0


def test_a_heart_like_tone_takes_under_a_third_of_its_size():
    tone = (1000 * np.sin(np.arange(200) * 2 * np.pi * 30 / 2000)).astype(np.int16).view(np.uint16).tolist()
    assert round_trip(tone, 700)[1] < 400 / 3
