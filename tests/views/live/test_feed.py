import base64

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from chestpiece.analysis.live import LiveClip
from chestpiece.analysis.mfcc import power_spectrogram
from chestpiece.recorder.state import LiveState
from chestpiece.views.live.feed import Feed
from tests.views.live.nights import CLEAN, LOOSE, hear, night_with


def heart_rates(news):
    return next(lane for lane in news["timeline"]["lanes"] if lane["name"] == "Heart rate")["layers"][1]["values"]


def test_a_tab_gets_the_whole_night_and_again_only_when_it_changes():
    night = night_with([LOOSE, CLEAN, LiveClip(CLEAN.prediction)])
    feed = Feed(LiveState(night))
    assert heart_rates(feed.news()) == [None, 61, None]
    assert set(feed.news()) == {"status"}
    night.clips[-1:] = CLEAN, LOOSE
    assert heart_rates(feed.news()) == [None, 61, 61, None]


def test_the_next_night_starts_afresh():
    state = LiveState(night_with([CLEAN] * 3))
    feed = Feed(state)
    feed.news()
    state.night = night_with([LOOSE])
    news = feed.news()
    assert (news["is_new_night"], heart_rates(news)) == (True, [None])


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.integers(0, 700), max_size=12))
def test_sound_and_spectrogram_join_up_however_the_blocks_are_cut(lengths):
    night = night_with([])
    feed, samples, columns = Feed(LiveState(night)), [], {}
    feed.wants_sound = True
    whole = np.random.default_rng(0).integers(-9000, 9000, sum(lengths) + 200, dtype=np.int16)
    for block in np.split(whole, np.cumsum(lengths, dtype=int)):
        hear(night, block)
        if sound := feed.news().get("sound"):
            samples += np.frombuffer(base64.b64decode(sound["samples"]), "<i2").tolist()
            spectra = np.frombuffer(base64.b64decode(sound["spectra"]), "u1").reshape(-1, 65)
            columns |= dict(enumerate(spectra, sound["first_column"]))
    expected_db = 10 * np.log10(1 + power_spectrogram(whole.astype(float))[1:-1])
    assert samples == whole.tolist()
    assert np.abs([columns[n + 1] for n in range(len(expected_db))] - expected_db).max() < 1.01
