"""One clip as pictures, and as sound."""

from typing import Any

import numpy as np

from chestpiece.analysis.mfcc import HOP_SAMPLES, POWER_FLOOR, mel_decibels, mel_edges_hz, mfcc, power_spectrogram
from chestpiece.results.audio_input import AudioInput
from chestpiece.samples import CLIP_S, RATE_HZ, Floats
from chestpiece.views.page import numbers, packed

OUTLINE_SAMPLES = 20
RANGE_DB = 60
RANGE_DEVIATIONS = 6  # each MFCC is scaled by itself, or the first would drown the rest


def picture_clip(sound: AudioInput, clip: int) -> dict[str, Any]:
    x = np.nan_to_num(sound.read(clip * CLIP_S, (clip + 1) * CLIP_S)).astype(np.float64)
    x = np.pad(x, (0, -len(x) % OUTLINE_SAMPLES))
    peak = max(float(np.abs(x).max()), 1e-9)
    x /= peak
    columns = x.reshape(-1, OUTLINE_SAMPLES)
    coefficients = mfcc(x)
    scores = (coefficients - coefficients.mean(axis=0)) / (coefficients.std(axis=0) + 1e-9)
    return {
        "duration_s": len(x) / RATE_HZ,
        "samples": packed(x * 32767, "<i2"),
        "outline_step_s": OUTLINE_SAMPLES / RATE_HZ,
        "lows": numbers(columns.min(axis=1), 2),
        "highs": numbers(columns.max(axis=1), 2),
        "frame_s": HOP_SAMPLES / RATE_HZ,
        "spectrogram": _levels(10 * np.log10(power_spectrogram(x) + POWER_FLOOR)),
        "mel": _levels(mel_decibels(x)),
        "mel_hz": numbers(mel_edges_hz()[1:-1], 0),
        "mfcc": _picture(0.5 + scores / RANGE_DEVIATIONS),
    }


def _levels(decibels: Floats) -> dict[str, Any]:
    return _picture(1 + (decibels - decibels.max()) / RANGE_DB)


def _picture(shades: Floats) -> dict[str, Any]:
    """`shades` is (time, band), from 0 to 1."""
    return {"rows": shades.shape[1], "shades": packed(np.round(255 * shades.T.clip(0, 1)), "u1")}
