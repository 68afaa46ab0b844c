"""journal.jsonl: what happened during a night, one JSON object a line."""

import json
import math
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from chestpiece.text import decode

NAME = "journal.jsonl"
NEEDED = {
    "gap": ("start_s", "end_s"),
    "filled": ("start_s", "end_s"),
    "note": ("at_s", "text"),
    "clock": ("at_s", "time"),
    "stream": ("stream", "offset_samples"),
}
NUMBERS = ("offset_samples", "uptime_s")
LATEST_S = 1e7  # far past the longest night
MOST_WARNINGS = 10

Entry = dict[str, Any]


@dataclass(frozen=True)
class ClockReading:
    """What the laptop's clock showed when the sample at `at_s` was taken."""

    at_s: float
    time: datetime


def line(event: str, fields: Entry) -> bytes:
    return json.dumps({"event": event, **fields}).encode() + b"\n"


def read_entries(path: Path) -> tuple[list[Entry], list[str]]:
    """Every usable entry, and a warning for each line that someone's editing has spoilt.

    A kill or a power cut can tear a line too. That one ends the file, or is followed by `resumed`, and is no news.
    """
    entries: list[Entry] = []
    warnings: list[str] = []
    maybe_torn = None
    *lines, unended = re.split(r"\r\n?|\n", decode(path.read_bytes()))
    for number, raw in enumerate([*lines, unended], 1):
        if not (text := raw.strip("\0 \t")):
            continue
        where = f"{NAME}, line {number},"
        try:
            entry = _parse(text)
        except ValueError as error:
            if not (mended := _parse_without_stray_comma(text)):
                is_cut = text.startswith("{") and not text.endswith("}")
                if not (is_cut and number > len(lines)):
                    warnings.append(f"{where} was left out: {getattr(error, 'msg', error)}. Correct it or delete it.")
                    maybe_torn = warnings[-1] if is_cut else None
                continue
            entry = mended
            warnings.append(f"{where} has a stray comma, and was read without it.")
        if entry["event"] == "resumed" and maybe_torn:
            warnings.remove(maybe_torn)
        if entry["event"] != "gap":  # resuming may journal a gap first
            maybe_torn = None
        entries.append(entry)
    if len(warnings) > MOST_WARNINGS:
        warnings[MOST_WARNINGS:] = [f"{len(warnings) - MOST_WARNINGS} more lines of {NAME} are damaged."]
    return entries, warnings


def _parse_without_stray_comma(text: str) -> Entry | None:
    try:
        return _parse(re.sub(r",\s*}$", "}", text.removesuffix(",")))
    except ValueError:
        return None


def _parse(text: str) -> Entry:
    """Raises ValueError for whatever a reader of the entry could trip over."""
    try:
        entry = json.loads(text)
        if not (isinstance(entry, dict) and isinstance(entry.get("event"), str)):
            raise ValueError("it names no event")
        for name in NEEDED.get(entry["event"], ()):
            if entry.get(name) is None:
                raise ValueError(f"it has no {name}")
        for name, value in entry.items():
            if name in ("at_s", "start_s", "end_s", "length_s", "unfetched_s"):
                entry[name] = float(value)  # it may have been put in quotes
                if not abs(entry[name]) <= LATEST_S:
                    raise ValueError(f"its {name} is no time in a night")
            is_numeric = isinstance(value, float) or name in NUMBERS or (name == "drift_ppm" and value is not None)
            if is_numeric and not math.isfinite(value):
                raise ValueError(f"its {name} is no number")
        if entry["event"] in ("gap", "filled") and not 0 <= entry["start_s"] <= entry["end_s"]:
            raise ValueError("its start_s and end_s are out of order")
        if entry["event"] == "clock":
            datetime.fromisoformat(entry["time"]).astimezone()
    except (TypeError, OverflowError, RecursionError) as error:
        raise ValueError("it holds a value of the wrong kind") from error
    return entry
