"""One clip as sound, and in the four pictures of Wang and Jiang's figures 3 and 6."""

from typing import Any

import numpy as np

from chestpiece.analysis.mfcc import HOP_SAMPLES, POWER_FLOOR, mel_decibels, mel_edges_hz, mfcc, power_spectrogram
from chestpiece.inputs.sound import AudioInput
from chestpiece.samples import CLIP_S, RATE_HZ, Floats
from chestpiece.views.lanes import Lane, lane, picture, shades_of, wave
from chestpiece.views.page import packed

COLUMNS = 800
RANGE_DB = 60
RANGE_DEVIATIONS = 6  # each MFCC is scaled by itself, or the first would drown the rest
LANE_PX = 84


def picture_clip(sound: AudioInput, clip: int) -> dict[str, Any]:
    start_s, step_s = clip * CLIP_S, HOP_SAMPLES / RATE_HZ
    x = np.nan_to_num(sound.read(start_s, start_s + CLIP_S)).astype(np.float64)
    x -= np.median(x)
    x /= max(float(np.abs(x).max()), 1e-9)
    power = power_spectrogram(x)
    spectra = shades_of(10 * np.log10(power + POWER_FLOOR), RANGE_DB)
    coefficients, mel_hz = mfcc(x), mel_edges_hz()[1:-1]
    scores = (coefficients - coefficients.mean(axis=0)) / (coefficients.std(axis=0) + 1e-9)
    cepstra = (0.5 + scores / RANGE_DEVIATIONS) * (power.max(axis=1, keepdims=True) > POWER_FLOOR)

    def pictured(name: str, short: str, shades: Floats, ticks: dict[Any, float], unit: str = "") -> Lane:
        """`ticks` gives the value of some rows."""
        layer = picture(shades, start_s - step_s / 2, step_s, is_sharp=not unit)
        texts = [(row, f"{value:.0f}") for row, value in ticks.items()]
        return lane(name, short, [layer], LANE_PX, unit=unit, range=(-0.5, shades.shape[1] - 0.5), ticks=texts)

    bins_a_hz = 2 * (spectra.shape[1] - 1) / RATE_HZ
    mel_ticks = {row: mel_hz[row] for row in (3, 19, 35)}
    lanes = [
        lane("Waveform", "Wave", [wave(x, start_s, COLUMNS)], LANE_PX),
        pictured("Spectrogram", "Pitch", spectra, {hz * bins_a_hz: hz for hz in (100, 500, 900)}, "Hz"),
        pictured("Mel bands", "Mel", shades_of(mel_decibels(x), RANGE_DB), mel_ticks, "Hz"),
        pictured("MFCCs", "MFCCs", cepstra, {row: row for row in (0, 6, 12)}),
    ]
    return {"span_s": (start_s, start_s + len(x) / RATE_HZ), "lanes": lanes, "samples": packed(x * 32767, "<i2")}
