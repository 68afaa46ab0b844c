import librosa
import numpy as np
import pytest

from chestpiece.analysis.mfcc import mfcc
from tests.audio.sounds import heartbeats

NOISE = np.random.default_rng(0).normal(0, 0.01, 20_000)
SOUNDS = {"heart in noise": heartbeats(10) + NOISE, "silent diastoles": heartbeats(10), "silence": 0 * NOISE}


@pytest.mark.parametrize("sound", SOUNDS)
@pytest.mark.parametrize(("frame", "hop", "count"), [(128, 64, 13), (100, 20, 12)])
def test_mfccs_equal_librosas(sound, frame, hop, count):
    x = SOUNDS[sound]
    theirs = librosa.feature.mfcc(y=x, sr=2000, n_mfcc=count, n_fft=frame, hop_length=hop, n_mels=40, htk=True)
    assert np.allclose(mfcc(x, frame, hop, count), theirs.T, atol=1e-4)


def test_a_loud_clip_in_a_batch_does_not_raise_the_floor_of_a_quiet_one():
    quiet = heartbeats(10) / 1000
    assert np.allclose(mfcc(np.stack([quiet, 100 * NOISE]))[0], mfcc(quiet))
