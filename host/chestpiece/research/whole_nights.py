"""Compose a night in which one condition goes on for hours, as it does in a real sleeper.

Unlike the episodes of `compose`, nothing here is aligned to clips, levels reach those heard through the chest wall,
and the result passes through a model of the microphone. The seed draws the sleeper, the room and the microphone.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

import numpy as np
from scipy import ndimage, signal

from chestpiece.errors import ChestpieceError
from chestpiece.research import bedroom
from chestpiece.research.corpus import DataSet, Row
from chestpiece.research.ingredients import HEART_RMS, LEAD_S, Sounds, clean_hearts, lay_beats, load_sounds, pick
from chestpiece.samples import RATE_HZ, Floats

LEAST_SURGE = 0.12  # natural log of the heart rate, from the trough before it: about 7 beats a minute at rest
SHORTEST_CYCLE_S = 28  # of an apnea and the breaths after it


class WholeTruth(TypedDict):
    kind: str
    heart: str
    night: str
    drawn: dict[str, float]
    """What the seed chose, such as `snore_db` or `mains_hz`. Levels are RMS, against the heart's."""
    beats_s: list[float]
    pauses_s: list[list[float]]
    """The sleeper's own, so none of a partner's."""
    movements_s: list[list[float]]
    """Movements, which can hide the heart."""
    apnea_minutes: list[int]


@dataclass(frozen=True)
class _Draft:
    rng: np.random.Generator
    sounds: Sounds
    audio: Floats
    truth: WholeTruth

    @property
    def duration_s(self) -> float:
        return len(self.audio) / RATE_HZ

    def level(self, name: str, low_db: float, high_db: float) -> float:
        """An RMS between two levels against the heart's, which goes on record as `name`."""
        self.truth["drawn"][name] = round(self.rng.uniform(low_db, high_db), 1)
        return float(HEART_RMS * 10 ** (self.truth["drawn"][name] / 20))

    def add(self, sound: Floats) -> None:
        np.add(self.audio, sound, out=self.audio)

    def movement(self, start_s: float, length_s: float, level_db: float) -> None:
        part = self.audio[round(start_s * RATE_HZ) :][: round(length_s * RATE_HZ)]
        part += bedroom.movement(self.rng, self.sounds, len(part)) * HEART_RMS * 10 ** (level_db / 20)
        self.truth["movements_s"].append([round(start_s, 2), round(start_s + length_s, 2)])


def _snoring(night: _Draft) -> None:
    snores, _ = bedroom.breathing(night.rng, bedroom.snorer(night.rng, night.sounds), len(night.audio))
    night.add(snores * night.level("snore_db", 8, 20))


def _hum(night: _Draft) -> None:
    night.truth["drawn"]["mains_hz"] = mains_hz = pick(night.rng, (50, 60))
    night.add(bedroom.mains_hum(night.rng, mains_hz, len(night.audio)) * night.level("hum_db", 0, 6))
    night.add(bedroom.fan(night.rng, len(night.audio)) * night.level("fan_db", -18, -4))


def _obstructive(night: _Draft) -> None:
    rng, wanted, free_s = night.rng, [], 30.0
    lead_s, gasp_db, movement_db = rng.uniform(2, 7), rng.uniform(3, 10), rng.uniform(0, 12)
    for surge_s in _surges(np.array(night.truth["beats_s"]), night.duration_s):
        end_s = surge_s - lead_s + rng.normal(0, 1)
        start_s = max(free_s, end_s - rng.uniform(14, 50))
        if night.truth["apnea_minutes"][int(start_s + end_s) // 120] and end_s - start_s >= 14:
            wanted.append((start_s, end_s))
            free_s = end_s + rng.uniform(9, 16)
    if rng.random() < 0.75:
        breaths, level = bedroom.snorer(rng, night.sounds), night.level("snore_db", -2, 10)
    else:
        breaths, level = bedroom.breather(rng, night.sounds), night.level("breath_db", -8, 0)
    sound, pauses_s = bedroom.breathing(rng, breaths, len(night.audio), wanted, gasp_db)
    night.add(sound * level)
    night.truth["pauses_s"] = pauses_s
    night.truth["drawn"] |= {"gasp_db": round(gasp_db, 1), "movement_db": round(movement_db, 1)}
    for _, end_s in pauses_s:
        if rng.random() < 0.8:
            night.movement(end_s + rng.uniform(0, 1.5), rng.uniform(1, 6), movement_db + rng.normal(0, 3))


def _partner(night: _Draft) -> None:
    rng, wanted, at_s, rest_s = night.rng, [], 60.0, night.rng.uniform(25, 120)
    while (end_s := at_s + rng.uniform(14, 45)) < night.duration_s - 30:
        wanted.append((at_s, end_s))
        at_s = end_s + rest_s * rng.uniform(0.5, 1.5)
    snores, _ = bedroom.breathing(rng, bedroom.snorer(rng, night.sounds), len(night.audio), wanted, rng.uniform(0, 6))
    night.add(bedroom.across_the_bed(rng, snores) * night.level("snore_db", -10, 4))


def _faint(night: _Draft) -> None:
    breaths, _ = bedroom.breathing(night.rng, bedroom.breather(night.rng, night.sounds), len(night.audio))
    swing_db = bedroom.drift(night.rng, len(breaths), night.rng.uniform(30, 300)) * night.rng.uniform(6, 12)
    night.add(breaths * 10 ** (np.minimum(swing_db, 12) / 20) * night.level("breath_db", -26, -14))


def _unworn(night: _Draft) -> None:
    night.audio[:] = bedroom.fan(night.rng, len(night.audio)) * night.level("fan_db", -35, -12)
    night.truth["beats_s"], night.truth["apnea_minutes"] = [], [0] * len(night.truth["apnea_minutes"])


KINDS: dict[str, Callable[[_Draft], None]] = {
    "snoring": _snoring,
    "hum": _hum,
    "obstructive": _obstructive,
    "partner": _partner,
    "faint": _faint,
    "unworn": _unworn,
}
"""Loud snoring; mains hum and a fan; obstructive apnea; a well sleeper whose partner snores with pauses; quiet
breathing that drifts in and out of earshot; and a chest piece that nobody wears."""


def compose_whole(
    corpus: Path, kind: str, seed: int = 0, minutes: int | None = None, fold: int | None = None
) -> tuple[Floats, WholeTruth]:
    """Audio at 2 kHz and its truth, from the recordings of `fold` alone if one is given."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind), 0 if fold is None else fold + 1])
    data, row = _ecg_night(rng, corpus, fold, kind == "obstructive", minutes or 0)
    beats_s, apnea = data.night(row)
    minutes = minutes or len(apnea)
    # A part of a patient's night is taken where it has most apnea.
    totals = np.convolve(apnea if kind == "obstructive" else np.zeros(len(apnea)), np.ones(minutes), "valid")
    first = int(rng.choice(np.flatnonzero(totals == totals.max())))
    beats_s = beats_s[(beats_s > first * 60 + 1) & (beats_s < (first + minutes) * 60 - 1)] - first * 60
    beats_s = np.r_[LEAD_S, beats_s[np.diff(beats_s, prepend=0) > 0.4]]
    heart = pick(rng, clean_hearts(corpus, fold))
    truth = WholeTruth(
        kind=kind,
        heart=heart.name,
        night=row["name"],
        drawn={},
        beats_s=beats_s.round(3).tolist(),
        pauses_s=[],
        movements_s=[],
        apnea_minutes=apnea[first : first + minutes].tolist(),
    )
    audio = lay_beats(heart.audio, heart.peaks, beats_s, minutes * 60 * RATE_HZ)
    night = _Draft(rng, load_sounds(corpus, fold), audio, truth)
    KINDS[kind](night)
    for start_s in rng.uniform(0, night.duration_s - 20, rng.poisson(minutes / 30)):  # turning over
        night.movement(start_s, rng.uniform(3, 15), rng.uniform(5, 20) - 25 * (kind == "unworn"))
    truth["movements_s"].sort()
    return bedroom.through_microphone(rng, audio), truth


def _ecg_night(
    rng: np.random.Generator, corpus: Path, fold: int | None, patient: bool, minutes: int
) -> tuple[DataSet, Row]:
    apnea_ecg = DataSet(corpus, "apnea_ecg", fold)
    nights = [(apnea_ecg, row) for row in apnea_ecg.rows if row["group"] == ("apnea" if patient else "control")]
    if not patient and (corpus / "nsrdb").exists():
        healthy = DataSet(corpus, "nsrdb", fold)
        nights += [(healthy, row) for row in healthy.rows]
    nights = [(data, row) for data, row in nights if int(row["minutes"]) >= minutes]
    if not nights:
        raise ChestpieceError(f"The corpus has no fitting night of beat times that lasts {minutes} minutes.")
    return pick(rng, nights)


def _surges(beats_s: Floats, duration_s: float) -> Floats:
    """The seconds at which the heart rate peaks after a clear rise."""
    log_rate = np.interp(np.arange(duration_s - 20), beats_s[1:], -np.log(ndimage.median_filter(np.diff(beats_s), 3)))
    peaks, _ = signal.find_peaks(
        ndimage.gaussian_filter1d(log_rate, 2), distance=SHORTEST_CYCLE_S, prominence=LEAST_SURGE, wlen=91
    )
    return np.asarray(peaks, float)
