"""The real hearts, breaths, snores and noises that composed nights are made of."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from chestpiece.research.corpus import DataSet
from chestpiece.samples import RATE_HZ, Floats, Samples

HEART_RMS = 0.02
LEAD_S = 0.1
"""A beat is cut this long before its R peak."""

T = TypeVar("T")


def band(x: Floats, low_hz: float, high_hz: float) -> Floats:
    sections = signal.butter(4, [low_hz, high_hz], "bandpass", fs=RATE_HZ, output="sos")
    return np.asarray(signal.sosfiltfilt(sections, x))


def rms(x: Floats | Samples) -> float:
    return float(np.sqrt(np.mean(np.square(x))) + 1e-12)


def levels(x: Floats, frame: int = RATE_HZ // 4) -> Floats:
    return np.asarray(np.sqrt(np.mean(np.square(x[: len(x) // frame * frame].reshape(-1, frame)), axis=1)))


def decibels(rng: np.random.Generator, low: float, high: float) -> float:
    """A random amplitude factor between two levels."""
    return float(10 ** (rng.uniform(low, high) / 20))


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    """Uniform in ratio, as suits frequencies and durations."""
    return float(low * (high / low) ** rng.random())


def pick(rng: np.random.Generator, items: Sequence[T]) -> T:
    return items[int(rng.integers(len(items)))]


class CleanHeart(NamedTuple):
    name: str
    audio: Floats
    peaks: NDArray[np.int64]
    """The ECG's R peaks, in samples."""


@lru_cache(maxsize=2)
def clean_hearts(corpus: Path, fold: int | None) -> list[CleanHeart]:
    """One recording a subject, with an ECG, a resting rate, and diastoles far quieter than every S1."""
    data = DataSet(corpus, "physionet2016", fold)
    found: dict[str, CleanHeart] = {}
    for row in data.rows:
        peaks = (data.marks(row, "R")[:, 0] * RATE_HZ).astype(int)[1:-1]
        if row["good_quality"] == "1" and len(peaks) > 15 and np.diff(peaks).min() > 0.75 * RATE_HZ:
            x = band(data.audio(row), 20, 950)
            s1 = np.median([rms(x[peak : peak + 300]) for peak in peaks])
            if s1 > 2.5 * np.percentile([rms(x[peak - 450 : peak - 200]) for peak in peaks[1:]], 90):
                found.setdefault(row["subject"], CleanHeart(row["name"], x / rms(x) * HEART_RMS, peaks))
    return list(found.values())


def lay_beats(x: Floats, peaks: NDArray[np.int64], beats_s: Floats, length: int) -> Floats:
    """Re-time a recording's beats, lengthening a diastole by mirroring its end."""
    lead, fade, mirrored = int(LEAD_S * RATE_HZ), 40, 300
    out, ramp = np.zeros(length + fade), np.sin(np.linspace(0, np.pi / 2, fade))
    starts = np.r_[0, np.round(beats_s[1:] * RATE_HZ).astype(int) - lead, length]
    for i, (start, end) in enumerate(pairwise(starts)):
        k = i % (len(peaks) - 1)
        beat, need = x[peaks[k] - lead : peaks[k + 1] - lead], end - start + fade
        diastole = np.pad(beat[-mirrored:], (0, max(0, need - len(beat))), "reflect")
        beat = np.r_[beat[:-mirrored], diastole][:need]
        beat[:fade] *= ramp
        beat[-fade:] *= ramp[::-1]
        out[start : end + fade] += beat
    return out[:length]


@dataclass(frozen=True)
class Sounds:
    """What is mixed over the heart, each at an RMS of about 1."""

    noises: list[Floats]
    snorers: list[list[Floats]]
    breathers: list[list[Floats]]

    def noise(self, rng: np.random.Generator, length: int, layers: int = 1) -> Floats:
        total = np.zeros(length)
        for _ in range(layers):
            pieces = [pick(rng, self.noises) for _ in range(length // (4 * RATE_HZ) + 2)]
            total += np.concatenate(pieces)[rng.integers(5 * RATE_HZ) :][:length]
        return total


@lru_cache(maxsize=2)
def load_sounds(corpus: Path, fold: int | None) -> Sounds:
    noises = []
    snorers: dict[str, list[Floats]] = {}
    household = DataSet(corpus, "esc50", fold)
    for row in household.rows:
        x = band(household.audio(row), 20, 950)
        if row["label"] == "snoring":
            snorers.setdefault(row["subject"], []).append(x / rms(x))
        elif row["label"] != "breathing" and np.mean(levels(x) > 0.1 * rms(x)) > 0.6 and rms(x) > 1e-3:
            noises.append(x / rms(x))
    return Sounds(noises, list(snorers.values()), _breathers(DataSet(corpus, "icbhi2017", fold)))


def _breathers(lungs: DataSet) -> list[list[Floats]]:
    """The breath cycles of each grown patient whose every breath stands out from the background."""
    breathers = []
    for row in (row for row in lungs.rows if float(row["age_years"] or 0) >= 12):
        x = band(lungs.audio(row), 130, 950)  # above most of that patient's own heart sounds
        spans = [(int(a * RATE_HZ), int(b * RATE_HZ)) for a, b in lungs.marks(row, "cycle")[1:-1] if 2 < b - a < 6]
        loud = [np.percentile(levels(x[a:b]), 75) for a, b in spans]
        if len(spans) >= 3 and min(loud) > 0.5 * rms(x) and min(loud) > 2 * np.percentile(levels(x), 10):
            breathers.append([x[a:b] / rms(x) for a, b in spans])
    return breathers


def lay_breaths(
    rng: np.random.Generator, cycles: Sequence[Floats], length: int, pausing: bool
) -> tuple[Floats, list[tuple[int, int]]]:
    """Breaths end to end, and the pauses left between them, in samples."""
    out, pauses, at, run = np.zeros(length), [], 0, 0
    while at < length:
        if pausing and run > 20 * RATE_HZ and length - at > 55 * RATE_HZ and rng.random() < 0.4:
            end = at + int(rng.uniform(12, 40) * RATE_HZ)
            pauses.append((at, end))
            at, run = end, 0
        cycle = pick(rng, cycles)
        cycle = (cycle * signal.windows.tukey(len(cycle), 0.04) * decibels(rng, -2, 2))[: length - at]
        out[at : at + len(cycle)] = cycle
        at, run = at + len(cycle), run + len(cycle)
    return out, pauses
