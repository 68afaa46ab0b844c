"""The files that a ring oximeter and a sleep laboratory would have of the synthetic sleeper."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from chestpiece.simulator.sleeper import episodes

OXIMETER_NAME, HYPNOGRAM_NAME = "oximeter.csv", "hypnogram.csv"
READING_S, EPOCH_S = 2, 30
RESTING_PERCENT, POINTS_A_SECOND = 96, 0.5
"""The saturation falls by so much for each second of a pause."""
LAG_S, RECOVERY_S = 12, 12
PULSE_BEATS = 4  # on either side
FALLING_ASLEEP = ("W", "N1")
CYCLE = ("N2",) * 50 + ("N3",) * 50 + ("N2",) * 38 + ("R",) * 40 + ("W", "N1")
"""90 minutes. The sound does not follow the stages."""


def write_instruments(folder: Path, started: datetime, duration_s: float, seed: int = 0) -> None:
    beats_s, seconds_s = list[float](), np.arange(0, duration_s, READING_S)
    spo2 = np.full(len(seconds_s), float(RESTING_PERCENT))
    for episode in episodes(seed):
        beats_s += episode.beats_s
        for start_s, end_s in episode.pauses_s + LAG_S:
            lost = POINTS_A_SECOND * (end_s - start_s)
            spo2 -= np.interp(seconds_s, [start_s, end_s, end_s + RECOVERY_S], [0, lost, 0])
        if beats_s[-1] > duration_s:
            break
    spans_s = np.subtract(beats_s[2 * PULSE_BEATS :], beats_s[: -2 * PULSE_BEATS])
    pulses_bpm = np.interp(seconds_s, beats_s[PULSE_BEATS:-PULSE_BEATS], 120 * PULSE_BEATS / spans_s)
    rows = [
        f"{started + timedelta(seconds=float(at_s)):%H:%M:%S %b %d %Y},{percent:.0f},{pulse_bpm:.0f},0"
        for at_s, percent, pulse_bpm in zip(seconds_s, spo2, pulses_bpm, strict=True)
    ]
    _write(folder / OXIMETER_NAME, "Time,Oxygen Level,Pulse Rate,Motion", rows)
    stages = [*FALLING_ASLEEP, *np.resize(CYCLE, int(duration_s // EPOCH_S))][: int(np.ceil(duration_s / EPOCH_S))]
    rows = [
        f"{started + timedelta(seconds=EPOCH_S * at):%Y-%m-%dT%H:%M:%S},{EPOCH_S},{stage}"
        for at, stage in enumerate(stages)
    ]
    _write(folder / HYPNOGRAM_NAME, "start,duration,stage", rows)


def _write(path: Path, header: str, rows: list[str]) -> None:
    path.write_text("\n".join([header, *rows]) + "\n", encoding="utf-8")
