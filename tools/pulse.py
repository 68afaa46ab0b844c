"""Measure how much of the time the LED shows a heart, on the folds of the corpus that its thresholds never saw.

python -m tools.pulse --corpus DIR
"""

import argparse
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from chestpiece.research.corpus import DataSet
from tools.pc_board import BLOCK_SAMPLES, run_micropython

FOLDS = ("3", "4")
PEOPLE = {"senssmart": "healthy adults", "physionet2016": "PhysioNet 2016", "circor2022": "children"}
SETTLING_BLOCKS = 300
RMS = 300  # a modest level, about 40 dB below full scale
LISTEN = """
import sys
from array import array
from pulse import Pulse
samples = array("h", bytes(80))
with open("input", "rb") as file:
    for blocks in {lengths}:
        pulse = Pulse()
        for _ in range(blocks):
            file.readinto(samples)
            pulse.hear(samples, 0)
            sys.stdout.write(str(pulse.is_heard + (pulse.is_heard and pulse.is_beating)))
"""


def listen(sounds: list[NDArray[np.float64]]) -> list[NDArray[np.uint8]]:
    """For each block of each sound: 0 without a heart, 1 between flashes, and 2 in one."""
    high_pass = signal.butter(2, 20, "highpass", fs=2000)
    cut = [signal.lfilter(*high_pass, sound[: len(sound) // BLOCK_SAMPLES * BLOCK_SAMPLES]) for sound in sounds]
    words = np.concatenate([sound * RMS / (sound.std() or 1) for sound in cut]).clip(-32768, 32767).astype("<i2")
    lengths = [len(sound) // BLOCK_SAMPLES for sound in cut]
    shown = np.frombuffer(run_micropython(LISTEN.format(lengths=lengths), words.tobytes()), np.uint8) - ord("0")
    return np.split(shown, np.cumsum(lengths)[:-1])


def heard_share(sounds: list[NDArray[np.float64]]) -> float:
    return float(np.concatenate([shown[SETTLING_BLOCKS:] for shown in listen(sounds)]).astype(bool).mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--corpus", type=Path, required=True)
    corpus = parser.parse_args().corpus
    print(f"## The LED\n\n| The firmware's detector, on folds {' and '.join(FOLDS)} | |\n|---|---|")
    for name, people in PEOPLE.items():
        data = DataSet(corpus, name)
        rows = [row for row in data.rows if row["fold"] in FOLDS and row.get("good_quality") != "0"]
        share = heard_share([data.audio(row) for row in rows])
        print(f"| Time for which a heart is shown: {people} | {share:.3f} |")
    data = DataSet(corpus, "senssmart")
    rows, flashed = [row for row in data.rows if row["fold"] in FOLDS], []
    for row, shown in zip(rows, listen([data.audio(row) for row in rows]), strict=True):
        beats = [at for at in (50 * data.marks(row, "R")[:, 0]).astype(int) if at < len(shown) - 10 and shown[at]]
        flashed += [2 in shown[at : at + 10] for at in beats]
    print(f"| Healthy beats that then get a flash within 200 ms | {np.mean(flashed):.3f} |")
    data = DataSet(corpus, "esc50")
    rows = sorted((row for row in data.rows if row["fold"] in FOLDS), key=lambda row: row["label"])
    kinds = [np.concatenate([data.audio(row) for row in group]) for _, group in groupby(rows, lambda row: row["label"])]
    print(f"| Time for which a heart is shown in household sound | {heard_share(kinds):.3f} |")


if __name__ == "__main__":
    main()
