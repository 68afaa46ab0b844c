"""A part of the night as the viewer draws it: waveform, spectrogram and the marks of single sounds."""

from dataclasses import replace
from typing import Any

import numpy as np

from chestpiece.analysis.mfcc import POWER_FLOOR, power_spectrogram
from chestpiece.analysis.night import Night
from chestpiece.samples import RATE_HZ, Samples
from chestpiece.views.page import numbers, packed

MARKED_KINDS = ("S1", "S2", "S3", "S4", "inhale", "exhale", "breath")
ROWS = 96
RANGE_DB = 65
# By samples a column: a short frame keeps a split sound apart, and a long one shows a snore's harmonics.
FRAME_SAMPLES = ((6, 80), (80, 128), (np.inf, 256))
LEAST_HOP_SAMPLES = 4
BEATS_AROUND_S = 10  # so that the line of the heart rate reaches the edges


def picture_sound(samples: Samples, start_s: float, columns: int) -> dict[str, Any]:
    """With at least `columns` columns, or one a sample. Missing audio is NaN in the waveform."""
    step = max(1, len(samples) // columns)
    steps = samples[: len(samples) // step * step].reshape(-1, step)
    return {
        "start_s": start_s,
        "step_s": step / RATE_HZ,
        "lows": packed(np.fmin.reduce(steps, axis=1), "<f4"),
        "highs": packed(np.fmax.reduce(steps, axis=1), "<f4"),
        "spectrogram": _spectrogram(np.nan_to_num(samples), step) if len(samples) else None,
    }


def find_marks(night: Night | None, start_s: float, end_s: float) -> dict[str, Any]:
    events, table = (night.events(), replace(night, clock=None).beat_table()) if night else ({}, {})
    spans = {kind: events[kind] for kind in MARKED_KINDS if kind in events}
    beats = np.column_stack([table.get(name, ()) for name in ("time_s", "interval_s")])
    first, last = np.searchsorted(beats[:, 0], (start_s - BEATS_AROUND_S, end_s + BEATS_AROUND_S))
    return {
        "marks": {kind: numbers(s[(s[:, 1] > start_s) & (s[:, 0] < end_s)], 3) for kind, s in spans.items()},
        "beats": numbers(beats[first:last], 3),
    }


def _spectrogram(samples: Samples, step: int) -> dict[str, Any]:
    """Rows run from the top, evenly in the square root of the frequency, which gives the heart's low band room."""
    frame = next(frame for widest, frame in FRAME_SAMPLES if step <= widest)
    hop = min(max(step, LEAST_HOP_SAMPLES), frame // 2)
    pooled = max(1, step // hop)
    power = power_spectrogram(samples / max(np.abs(samples).max(), np.float32(1e-12)), frame, hop)
    power = np.maximum.reduceat(power, np.arange(0, len(power), pooled))
    decibels = 10 * np.log10(power + POWER_FLOOR)
    bins = (np.arange(ROWS, 0, -1) - 0.5) ** 2 / ROWS**2 * (frame // 2)
    below, above = bins.astype(int), bins % 1
    rows = decibels[:, below] * (1 - above) + decibels[:, below + 1] * above
    shades = (1 + (rows - max(rows.max(), 0)) / RANGE_DB).clip(0, 1)
    return {
        "rows": ROWS,
        "lead_s": hop / 2 / RATE_HZ,
        "step_s": hop * pooled / RATE_HZ,
        "shades": packed(np.round(255 * shades.T), "u1"),
    }
