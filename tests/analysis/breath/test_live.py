import numpy as np
import pytest

from chestpiece.analysis.breath import RateSource, live_breathing
from chestpiece.analysis.heart import find_beats
from chestpiece.analysis.live import LiveAnalysis
from tests.analysis.breath.sleepers import breaths, pulse, snores, times
from tests.analysis.breath.test_rhythm import beat_times, calm
from tests.analysis.heart.hearts import chunk_of, heart


def live(sound, clips=range(6)):
    chunk = chunk_of(sound.astype("float32"), clips, after=0)
    return live_breathing(chunk, find_beats(chunk))


def test_the_first_clip_already_has_a_rate():
    now = live(pulse(10) + breaths(10, 18), range(1))
    assert (now.per_minute, now.source, now.snoring) == (pytest.approx(18, abs=1), RateSource.SOUND, False)


def test_snoring_is_shown_while_it_lasts():
    assert live(pulse(60) + snores(60) * (times(60) > 30)).snoring
    stopped = live(pulse(60) + snores(60) * (times(60) < 48))
    assert (stopped.per_minute, stopped.snoring) == (None, False)


def test_a_quiet_sleeper_has_a_rate_from_the_heart():
    now = live(heart(beat_times(2, calm), 120), range(6, 12))
    assert (now.per_minute, now.source) == (pytest.approx(14, abs=0.5), RateSource.HEART_RHYTHM)


def test_no_rate_is_shown_however_deep_into_a_pause():
    snoring = snores(150) * np.where(times(150) < 50, 1, 0.03)
    analysis, rates = LiveAnalysis("default"), []
    for clip in (heart(beat_times(3, calm), 180)[:300_000] + snoring).astype("float32").reshape(15, 1, -1)[:13]:
        analysis.add(clip)
        rates.append(analysis.latest().breathing.per_minute)
    assert rates[4] == pytest.approx(15, abs=1)
    assert rates[5:] == [None] * 8


def test_a_sound_that_comes_with_every_beat_is_no_breathing():
    now = live(pulse(60, 40) + breaths(60, 40))
    assert now.source is not RateSource.SOUND
    assert live(pulse(60, 64) + breaths(60, 40)).per_minute == pytest.approx(40, abs=1)
