import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from chestpiece.analysis.stretch import CORE_CLIPS, StretchBuilder


@settings(derandomize=True, deadline=None)
@given(st.lists(st.integers(1, 45), max_size=5))
def test_cores_tile_the_night_with_a_clip_of_context_however_the_clips_arrive(batches):
    builder, stretches, total = StretchBuilder(), [], 0
    for count in batches:
        numbers = np.arange(total, total + count)
        stretches += builder.add(numbers[:, None].astype(np.float32), numbers)
        total += count
    stretches += builder.finish()
    assert len(stretches) == -(-total // CORE_CLIPS)
    for start, stretch in zip(range(0, total, CORE_CLIPS), stretches, strict=True):
        clips = list(range(max(0, start - 1), min(total, start + CORE_CLIPS + 1)))
        assert list(stretch.samples) == list(stretch.verdicts) == clips
        assert [stretch.first_clip + i for i in stretch.core] == list(range(start, min(total, start + CORE_CLIPS)))


def test_what_is_missing_becomes_silence_and_is_marked_without_touching_the_clips():
    builder, clips = StretchBuilder(), np.float32([[1, np.nan, 3]])
    (stretch,) = [*builder.add(clips, [None]), *builder.finish()]
    assert stretch.samples.tolist() == [1, 0, 3]
    assert stretch.missing.tolist() == [False, True, False]
    assert np.isnan(clips[0, 1])
