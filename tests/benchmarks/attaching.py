"""How long attaching eight hours of an oximeter takes, at a reading a second, beside the analysis of that night."""

import os
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

from chestpiece.simulator import instruments
from chestpiece.simulator.sleeper import Sleeper

NIGHT_S, BEDTIME = 8 * 3600, datetime(2026, 3, 1, 23).astimezone()


def seconds_of(*words):
    """On the clock, and of the processor."""
    before, started = sum(os.times()[2:4]), time.perf_counter()
    subprocess.run([sys.executable, "-m", "chestpiece", *map(str, words)], check=True, capture_output=True)
    return time.perf_counter() - started, sum(os.times()[2:4]) - before


if __name__ == "__main__":
    instruments.READING_S = 1
    with tempfile.TemporaryDirectory() as scratch:
        night = instruments.record_sleeper(Path(scratch), BEDTIME, NIGHT_S, Sleeper())
        instruments.write_instruments(Path(scratch), BEDTIME, NIGHT_S, Sleeper())
        _, analysis_s = seconds_of("analyze", night, "--out", scratch)
        clock_s, own_s = seconds_of("attach", night, Path(scratch, instruments.OXIMETER), "--out", scratch)
    print(f"attach, with its report: {clock_s:.1f} s, {own_s:.1f} s of processor, {own_s / analysis_s:.2f} of analyze")
