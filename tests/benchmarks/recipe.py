"""Wang and Jiang's pipeline as a researcher would write it on librosa and SciPy: the peer of the benchmarks.

python -m tests.benchmarks.recipe FILE
"""

import sys

import librosa
import numpy as np
from scipy import signal
from scipy.cluster import hierarchy

RATE, CLIP = 2000, 20_000


def vectors(path):
    x, rate = librosa.load(path, sr=None)
    x = signal.sosfilt(signal.butter(4, [20, min(1000, 0.475 * rate)], "bandpass", fs=rate, output="sos"), x)
    x = librosa.resample(x, orig_sr=rate, target_sr=RATE)
    options = {"sr": RATE, "n_mfcc": 13, "n_fft": 128, "hop_length": 64, "n_mels": 40, "htk": True}
    clips = x[: len(x) // CLIP * CLIP].reshape(-1, CLIP)
    return np.array([librosa.feature.mfcc(y=clip, **options).mean(axis=1) for clip in clips])


def clusters(path):
    return hierarchy.fcluster(hierarchy.linkage(vectors(path), "average"), 4, "maxclust")


if __name__ == "__main__":
    print(*clusters(sys.argv[1]))
