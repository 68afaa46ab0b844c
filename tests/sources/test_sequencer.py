import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from chestlink import codec, frames
from chestpiece.sources.sequencer import Sequencer

quick = settings(derandomize=True, deadline=None, max_examples=100)
AUDIO = np.random.default_rng(0).integers(-500, 500, 700).astype(np.int16)


def frame_of(index, count):
    coded = bytearray(800)
    end = codec.encode(AUDIO[index : index + count].view(np.uint16).tolist(), count, coded, 0, len(coded))
    return frames.pack(frames.AUDIO, index) + coded[:end]


@quick
@given(st.lists(st.tuples(st.integers(0, 400) | st.just(0), st.integers(1, 255)), max_size=30))
def test_frames_in_any_order_and_overlap_give_only_an_unbroken_beginning(spans):
    sequencer, reach = Sequencer(0), 0
    blocks = [sequencer.audio(index, frame_of(index, count)) for index, count in spans]
    for index, count in spans:
        reach = max(reach, index + count) if index <= reach else reach
    assert np.array_equal(np.concatenate([AUDIO[:0], *(block.samples for block in blocks if block)]), AUDIO[:reach])


@quick
@given(st.binary(min_size=1, max_size=200), st.sampled_from([0, 90, 100, 101, 2**32 - 1]))
def test_an_intact_frame_of_garbage_moves_the_index_by_one_frame_at_most(coded, index):
    sequencer = Sequencer(100)
    block = sequencer.audio(index, frames.pack(frames.AUDIO, index) + coded)
    assert sequencer.index - 100 == (len(block.samples) if block else 0) <= codec.MOST_SAMPLES
    assert sequencer.is_behind == (index > 100)
