from datetime import datetime, timedelta

from chestpiece.analysis.clock import TimeOfDay
from chestpiece.references.reader import read_reference
from chestpiece.references.reference import Period

START = datetime(2026, 3, 1, 23, 59, 30)
NIGHT = Period(TimeOfDay(((0.0, START),)), 8 * 3600)


def at(seconds, start=START):
    return start + timedelta(seconds=float(seconds))


def read(folder, text, night=NIGHT, name="scored.csv", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return read_reference(folder / name, night=night)
