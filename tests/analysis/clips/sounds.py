"""Plain test sounds. They share no code with the mixtures that the model was fitted on."""

import numpy as np
from scipy import signal

RATE = 2000
T = np.arange(10 * RATE) / RATE


def scaled(x, level=0.02):
    return (x * level / x.std()).astype(np.float32)


def noise(low=20, high=950, seed=0):
    white = np.random.default_rng(seed).normal(size=len(T))
    return scaled(signal.sosfilt(signal.butter(3, [low, high], "bandpass", fs=RATE, output="sos"), white))


def beats(bpm, irregularity=0.02, seed=0):
    return 0.2 + np.cumsum(
        np.r_[0, 60 / bpm * np.random.default_rng(seed).uniform(1 - irregularity, 1 + irregularity, 40)]
    )


def pips(times, hz, width_s):
    return sum(np.exp(-0.5 * ((T - at) / width_s) ** 2) * np.sin(2 * np.pi * hz * (T - at)) for at in times if at < 11)


def rings(times, hz, decay_s):
    after = [np.maximum(T - at, 0) for at in times if at < 10]
    return sum(np.exp(-t / decay_s) * np.sin(2 * np.pi * hz * t) for t in after)


def heart(bpm=66, irregularity=0.02, murmur=0.0, seed=0, floor=0.03):
    times, systole = beats(bpm, irregularity, seed), min(0.36, 0.3 * np.sqrt(60 / bpm))
    x = scaled(pips(times, 45, 0.02) + 0.7 * pips(times + systole, 70, 0.013)) + floor * noise(seed=seed)
    if murmur:
        swell = sum(np.exp(-0.5 * ((T - at - systole / 2) / (systole / 5)) ** 2) for at in times)
        x += murmur * scaled(swell * noise(100, 400, seed + 1))
    return x


def breath(per_minute=15, seed=0):
    return scaled(noise(200, 700, seed) * np.maximum(np.sin(2 * np.pi * per_minute / 60 * T), 0) ** 2)


def snore():
    return scaled(signal.sawtooth(2 * np.pi * 95 * T + np.sin(9 * T)) * np.maximum(np.sin(2 * np.pi * T / 4), 0) ** 2)


def hum(hz=50):
    return scaled(np.sin(2 * np.pi * hz * T) + 0.3 * np.sin(6 * np.pi * hz * T))


def rubbing(seed=0):
    bursts = np.interp(T, np.linspace(0, 10, 40), np.random.default_rng(seed).exponential(size=40) ** 2)
    return scaled(noise(20, 120, seed) * bursts)


def clock(period_s=1.0, hz=600):
    return scaled(rings(np.arange(0.3, 10, period_s), hz, 0.006))


def footsteps(per_minute=100, seed=0):
    after = [T - at for at in beats(per_minute, 0.04, seed)]
    return scaled(noise(30, 200, seed) * sum((t > 0) * np.exp(-np.abs(t) / 0.06) for t in after))


def music(bpm=120, drum=1.0):
    times, tune = np.arange(0, 10, 60 / bpm), [220, 262, 330, 294, 392, 330, 262, 196]
    notes = sum(
        rings([at], tune[i % 8], 0.4) + 0.5 * rings([at], tune[i // 4 % 8] / 2, 0.3) for i, at in enumerate(times)
    )
    return scaled(notes + 3 * drum * rings(times, 55, 0.07))
