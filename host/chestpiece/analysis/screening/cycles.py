"""Whole heart cycles, and the level of each of their phases in each band."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.fourier import band_signals, power_of
from chestpiece.analysis.heart import Beats
from chestpiece.samples import CLIP_S, CLIP_SAMPLES, RATE_HZ, Floats, Samples

Levels = NDArray[np.float32]

PARTS = {"S1": 3, "systole": 6, "S2": 3, "diastole": 8}
PHASES = tuple(name for name, count in PARTS.items() for _ in range(count))
"""Each part of the cycle is cut into equal phases, so that hearts of any rate can be compared."""
BANDS_HZ = (28, 42, 62, 90, 128, 178, 245, 330, 440, 580, 750)
"""The centres of overlapping bands, each reaching to its neighbours' centres."""
OUTER_EDGES_HZ = (16, 900)  # about what the firmware's filters pass
FRAME_HZ = 200
CLIP_FRAMES = CLIP_S * FRAME_HZ
LONGEST_CYCLE_S = 2.0
FADE_SAMPLES = 40
SILENCE = 1e-14  # of full-scale power; under the rounding noise of 16 bits in any band


def whole_cycles(beats: Beats) -> Floats:
    """A row for each beat that runs into the next: the start and end of S1, of S2, and the start of the next S1."""
    marks = np.c_[beats.s1_start_s, beats.s1_end_s, beats.s2_start_s, beats.s2_end_s]
    cycles: Floats = np.c_[marks[:-1], beats.s1_start_s[1:]]
    return cycles[(np.diff(cycles) > 0).all(axis=1) & (beats.interval_s[1:] < LONGEST_CYCLE_S)]


def cycles_within(cycles_s: Floats, start_s: float, end_s: float) -> Floats:
    """In seconds from `start_s`."""
    return np.asarray(cycles_s[(cycles_s[:, 0] >= start_s) & (cycles_s[:, -1] <= end_s)] - start_s)


def phase_levels(samples: Samples, cycles_s: Floats) -> Levels:
    """Mean power in decibels, (cycles, PHASES, BANDS_HZ). `samples` are clips end to end, and no cycle spans two."""
    powers = _band_powers(samples)
    energy = np.cumsum(powers, axis=-1, dtype=float)
    clips = (cycles_s[:, :1] // CLIP_S).astype(int)
    edges = np.clip((cycles_s - clips * CLIP_S) @ _edge_weights() * FRAME_HZ + 0.5, 0, CLIP_FRAMES - 1e-6)
    whole = edges.astype(int)
    at_edges = energy[clips, :, whole] - (whole + 1 - edges)[..., None] * powers[clips, :, whole]
    mean = np.diff(at_edges, axis=1) / np.maximum(np.diff(edges), 1e-6)[..., None]
    levels: Levels = 10 * np.log10(np.maximum(mean, SILENCE), dtype=np.float32)
    return levels


@cache
def _edge_weights() -> Floats:
    """Turns a cycle's five marks into the edges of its phases."""
    marks = np.cumsum([0, *PARTS.values()])
    return np.array([np.interp(np.arange(len(PHASES) + 1), marks, one) for one in np.eye(len(marks))])


def _band_powers(samples: Samples) -> Levels:
    """(clips, bands, frames)."""
    clips = np.split(samples, range(CLIP_SAMPLES, len(samples), CLIP_SAMPLES))
    padded, fade = np.zeros((len(clips), CLIP_SAMPLES), np.float32), np.linspace(0, 1, FADE_SAMPLES, dtype=np.float32)
    for row, clip in zip(padded, clips, strict=True):
        row[: len(clip)] = clip - clip.mean()
        row[len(clip) - FADE_SAMPLES : len(clip)] *= fade[::-1]
    padded[:, :FADE_SAMPLES] *= fade
    return power_of(band_signals(np.fft.rfft(padded, norm="ortho"), _windows(), CLIP_FRAMES))


@cache
def _windows() -> list[tuple[int, NDArray[np.complex64]]]:
    """Each band's first bin and its gains from there on, which make up for the lower rate of its frames."""
    corners = np.array([OUTER_EDGES_HZ[0], *BANDS_HZ, OUTER_EDGES_HZ[1]]) * CLIP_SAMPLES // RATE_HZ
    windows = []
    for low, centre, high in zip(corners, corners[1:], corners[2:], strict=False):
        slope = np.interp(np.arange(low, high), [low, centre, high], [0, 1, 0])
        windows.append((int(low), (np.sin(slope * np.pi / 2) * np.sqrt(FRAME_HZ / RATE_HZ)).astype(np.complex64)))
    return windows
