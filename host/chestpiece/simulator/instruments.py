"""What a recorder, a ring oximeter, a chest strap and a sleep laboratory would have of the synthetic sleeper."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from chestpiece.annotations import Note
from chestpiece.samples import Floats
from chestpiece.simulator.sleeper import Sleeper, first_episodes
from chestpiece.storage.writer import NightWriter

OXIMETER, HYPNOGRAM, STRAP, EVENTS = "oximeter.csv", "hypnogram.csv", "strap.txt", "scored.csv"
READING_S, EPOCH_S = 2, 30
RESTING_PERCENT, POINTS_A_SECOND = 96, 0.5
"""The saturation falls by so much for each second of a pause."""
LAG_S, RECOVERY_S = 12, 12
PULSE_BEATS = 4  # on either side
FALLING_ASLEEP = ("W", "N1")
CYCLE = ("N2",) * 50 + ("N3",) * 50 + ("N2",) * 38 + ("R",) * 40 + ("W", "N1")
"""90 minutes. The sound does not follow the stages."""
HYPOPNEAS_AN_HOUR, HYPOPNEA_S = 3, 15
"""They are scored at random, and leave no trace in the sound."""


def record_sleeper(
    parent: Path, started: datetime, duration_s: float, sleeper: Sleeper, notes: Sequence[Note] = (), **info: Any
) -> Path:
    """A recording's folder, written directly: the simulated board would take far longer."""
    writer = NightWriter.create(parent, started, {"device": {"name": "synthetic sleeper"}, **info})
    for episode in first_episodes(sleeper, duration_s):
        writer.append((episode.sound * 32_767).astype(np.int16))
        writer.commit()
    for note in notes:
        writer.log("note", at_s=note.at_s, text=note.text)
    writer.log("stopped", at_s=duration_s, cause="stopped by the user")
    writer.commit()
    writer.close()
    return writer.folder


def write_instruments(folder: Path, started: datetime, duration_s: float, sleeper: Sleeper) -> None:
    def stamp(at_s: float, form: str = "%Y-%m-%dT%H:%M:%S") -> str:
        return (started + timedelta(seconds=float(at_s))).strftime(form)

    parts = [(episode.beats_s, episode.pauses_s) for episode in first_episodes(sleeper, duration_s)]
    beats_s, pauses_s = (np.concatenate(each) for each in zip(*parts, strict=True))
    readings = (
        f"{stamp(s, '%H:%M:%S %b %d %Y')},{v:.0f},{p:.0f},0" for s, v, p in _oximetry(beats_s, pauses_s, duration_s)
    )
    _write(folder / OXIMETER, "Time,Oxygen Level,Pulse Rate,Motion", readings)
    epochs_s = np.arange(0, duration_s, EPOCH_S)
    stages = zip(epochs_s, [*FALLING_ASLEEP, *np.resize(CYCLE, len(epochs_s))], strict=False)
    _write(folder / HYPNOGRAM, "start,duration,stage", (f"{stamp(s)},{EPOCH_S},{stage}" for s, stage in stages))
    _write(folder / STRAP, "RR", (f"{1000 * each:.0f}" for each in np.diff(beats_s)))
    rng = np.random.default_rng(sleeper.seed)
    starts_s = rng.uniform(0, duration_s - HYPOPNEA_S, rng.poisson(HYPOPNEAS_AN_HOUR * duration_s / 3600))
    events = [(start_s, end_s - start_s, "Obstructive Apnea") for start_s, end_s in pauses_s if end_s < duration_s]
    events += [(start_s, HYPOPNEA_S, "Hypopnea") for start_s in starts_s]
    _write(folder / EVENTS, "start,duration,event", (f"{stamp(s)},{d:.0f},{name}" for s, d, name in sorted(events)))


def _oximetry(beats_s: Floats, pauses_s: Floats, duration_s: float) -> Floats:
    """Rows of time, SpO2 and pulse."""
    seconds_s = np.arange(0, duration_s, READING_S)
    spo2 = np.full(len(seconds_s), float(RESTING_PERCENT))
    for start_s, end_s in pauses_s + LAG_S:
        spo2 -= np.interp(seconds_s, [start_s, end_s, end_s + RECOVERY_S], [0, POINTS_A_SECOND * (end_s - start_s), 0])
    spans_s = beats_s[2 * PULSE_BEATS :] - beats_s[: -2 * PULSE_BEATS]
    pulses_bpm = np.interp(seconds_s, beats_s[PULSE_BEATS:-PULSE_BEATS], 60 * 2 * PULSE_BEATS / spans_s)
    return np.column_stack([seconds_s, spo2, pulses_bpm])


def _write(path: Path, header: str, rows: Iterable[str]) -> None:
    path.write_text("\n".join([header, *rows]) + "\n", encoding="utf-8")
