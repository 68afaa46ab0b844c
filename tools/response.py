"""Measure the firmware's frequency response, by playing tones through it under MicroPython.

python -m tools.response
"""

import sys
from dataclasses import dataclass

import numpy as np

from chestpiece.samples import RATE_HZ, Floats
from tools.coefficients import INPUT_HZ
from tools.pc_board import decimate, i2s_words

SETTLE_S, MEASURE_S = 0.2, 0.2
GAINS_DB = (0, 18, 42)
LEVEL = 10 ** (-1 / 20)
TONE_HZ = (50, 125, 335, 615, 785)


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    least: float
    most: float

    @property
    def holds(self) -> bool:
        return self.least <= self.value <= self.most


def play(frequencies_hz: Floats, gain_db: int = 0) -> tuple[Floats, Floats]:
    """For each tone: the gain at the frequency that it comes out at, and the RMS of all else, both in dB."""
    t = np.arange(round((SETTLE_S + MEASURE_S) * INPUT_HZ)) / INPUT_HZ
    level = LEVEL / 2 ** (gain_db // 6)
    words = np.concatenate([i2s_words(level * np.sin(2 * np.pi * hz * t)) for hz in frequencies_hz])
    heard = decimate(words, gain_db).reshape(len(frequencies_hz), -1)[:, round(SETTLE_S * RATE_HZ) :] / 32768
    gains, rests = [], []
    for hz, samples in zip(frequencies_hz, heard, strict=True):
        phase = 2 * np.pi * hz * np.arange(len(samples)) / RATE_HZ
        basis = np.stack([np.sin(phase), np.cos(phase)], axis=1)
        weights = np.linalg.lstsq(basis, samples)[0]
        gains.append(np.hypot(*weights) / LEVEL)
        rests.append(np.sqrt(np.mean((samples - basis @ weights) ** 2)))
    return 20 * np.log10(np.maximum(gains, 1e-9)), 20 * np.log10(np.maximum(rests, 1e-9))


def measure(step_hz: int = 10) -> list[Figure]:
    every = np.arange(1200.0, INPUT_HZ / 2, step_hz)
    folded = np.abs((every + RATE_HZ / 2) % RATE_HZ - RATE_HZ / 2)
    gains, rests = play(every[(folded >= 20) & (folded <= 800)])
    # A rational resampler also makes images, so count all that comes out, wherever it lands.
    leak = 10 * np.log10(10 ** (gains / 10) + 10 ** (rests / 10) / (LEVEL**2 / 2))
    band = play(np.r_[np.arange(50.0, 800, step_hz), 800])[0]
    top_hz = np.arange(850.0, 1000, 10)
    low = play(np.array([10.0, 20.0]))[0]
    noise = max(play(np.array(TONE_HZ, float), gain_db)[1].max() for gain_db in GAINS_DB)
    return [
        Figure("gain at 10 Hz, dB (second-order Butterworth: -12.3)", low[0], -12.5, -12.1),
        Figure("gain at 20 Hz, dB", low[1], -3.1, -2.9),
        Figure("largest deviation from 50 to 800 Hz, dB", np.abs(band).max(), 0, 0.5),
        Figure("upper -3 dB point, Hz", float(np.interp(3, -play(top_hz)[0], top_hz)), 851, 989),
        Figure("loudest of all that could fold into 20-800 Hz, dB", leak.max(), -np.inf, -60),
        Figure("noise and distortion beside a -1 dBFS tone, worst gain, dBFS", noise, -np.inf, -88),
    ]


if __name__ == "__main__":
    figures = measure()
    for figure in figures:
        print(f"{figure.name:64} {figure.value:8.2f}  {'ok' if figure.holds else 'OUT OF BOUNDS'}")
    sys.exit(not all(figure.holds for figure in figures))
