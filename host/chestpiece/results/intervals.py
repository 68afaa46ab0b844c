"""The intervals between beats, for programs that analyse heart rate variability."""

from pathlib import Path

import numpy as np

from chestpiece.analysis.night import Night
from chestpiece.analysis.rhythm.summary import normal_intervals_s, summarize_rhythm
from chestpiece.results.tables import write_csv

KUBIOS_NAME = "rr.txt"
NEUROKIT_NAME = "rr.csv"


def write_intervals(night: Night, folder: Path) -> int:
    """Those that the night's own figures rest on, so none across a gap or noise. Returns how many there are."""
    assert night.heart, "the intervals need more than the clips"
    rhythm = night.rhythm or summarize_rhythm(night.heart)  # without screening, none is kept
    folder.mkdir()
    known = np.isfinite(rhythm.intervals_s)
    times_s, intervals_ms = rhythm.beats_s[known], np.round(1000 * rhythm.intervals_s[known], 1)
    # Whole milliseconds, which read the same whatever a computer's decimal mark is.
    (folder / KUBIOS_NAME).write_text("".join(f"{each:.0f}\n" for each in intervals_ms), encoding="ascii")
    is_normal = np.isfinite(normal_intervals_s(night.heart, rhythm)[known])
    # NeuroKit2 takes a table with the first two names as it is, and finds the breaks from the times.
    table = {"RRI_Time": times_s, "RRI": intervals_ms, "normal": is_normal}
    write_csv(night.with_clock_time(table, "RRI_Time", to_milliseconds=True), folder / NEUROKIT_NAME)
    return len(times_s)
