"""Read a night's folder: finished, cut short, or still being written."""

import hashlib
import json
import os
import re
import stat
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, Self

import numpy as np

from chestpiece.annotations import Gap, Note
from chestpiece.errors import ChestpieceError
from chestpiece.samples import RATE_HZ, Samples
from chestpiece.storage import completeness, journal, wav
from chestpiece.storage.journal import ClockReading, Entry
from chestpiece.storage.lock import is_being_recorded
from chestpiece.storage.sound import Sound
from chestpiece.text import decode

INFO_NAME = "recording.json"
FORMAT_VERSION = 1
BLOCK_S = 60


def is_recording(path: Path) -> bool:
    """A folder that cannot be looked into counts as one, so that opening it names the cause."""
    try:
        return stat.S_ISREG((path / INFO_NAME).stat().st_mode)
    except PermissionError:
        return os.path.isdir(path)
    except (OSError, ValueError):
        return False


class Recording:
    """A night as it stood on disk when it was opened."""

    def __init__(self, folder: Path, info: dict[str, Any]) -> None:
        self.folder = self.path = folder
        self.name = folder.name
        self.info = info
        self.is_from_card = info.get("medium") == "card"
        device = info.get("device")
        self.device_id = device.get("id") if isinstance(device, dict) else None
        self.participant = str(info["participant"]) if info.get("participant") else None
        self.night_id = _night_id(info, self.device_id)
        was_growing = is_being_recorded(folder)
        self.sound = Sound(folder / wav.NAME)
        self.length_samples = self.sound.length_samples
        try:  # second, so that it covers all of that audio
            self.entries, damage = journal.read_entries(folder / journal.NAME)
        except FileNotFoundError:
            self.entries, damage = [], [completeness.NO_JOURNAL]
        self.gaps = _open_gaps(self.entries)
        self.notes = [Note(float(entry["at_s"]), str(entry["text"])) for entry in self.events("note")]
        readings = [ClockReading(float(entry["at_s"]), _aware(entry["time"])) for entry in self.events("clock")]
        read_start = readings[0].time - timedelta(seconds=readings[0].at_s) if readings else None
        self.started = read_start if info["started"] is None else _aware(info["started"])
        """None if a card's clock had lost its power, and no laptop told it the time in the night."""
        self.clock_readings = [ClockReading(0.0, self.started), *readings] if self.started else []
        if self.is_from_card and not self.events("stopped"):  # the board's switch is a power cut
            self.entries.append({"event": "stopped", "cause": "switched off"})
        stopped = self.events("stopped")
        self.unfetched_s: float | None = max(0.0, stopped[-1].get("unfetched_s", 0.0)) if stopped else None
        """How much sound at the end never left the device, at most. None if the night was not stopped."""
        if not was_growing:
            torn_s = completeness.CARD_LOSS_S * self.is_from_card
            damage += completeness.cut_off(self.duration_s, self.sound.declared_samples / RATE_HZ, self.entries, torn_s)
        self.is_damaged = bool(damage)
        """Whether the files no longer hold what the recorder wrote."""
        self.warnings = damage + completeness.unknown_gaps(self.gaps) + completeness.unfetched(self.unfetched_s or 0)
        if self.events("stream") and not (stopped or was_growing):
            self.warnings.append(completeness.BROKE_OFF)

    @classmethod
    def open(cls, folder: Path | str) -> Self:
        folder = Path(folder)
        try:
            info = json.loads(decode((folder / INFO_NAME).read_bytes()))
            if info["format_version"] > FORMAT_VERSION:
                raise ChestpieceError(f"{folder} was recorded by a later version of chestpiece. Upgrade to open it.")
            return cls(folder, info)
        except OSError as error:
            raise _unreadable(error, folder) from error
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
            causes: dict[type, str] = {KeyError: f"{error} is missing", RecursionError: "it is nested too deeply"}
            cause = causes.get(type(error), error)
            raise ChestpieceError(
                f"{INFO_NAME} in {folder} is damaged ({cause}). "
                f"The sound is not affected: name {folder / wav.NAME} instead of the folder."
            ) from error

    @property
    def duration_s(self) -> float:
        return self.length_samples / RATE_HZ

    def events(self, event: str) -> list[Entry]:
        return [entry for entry in self.entries if entry["event"] == event]

    def clock_time(self, at_s: float) -> datetime:
        """What the laptop's clock showed at that point of the night, with the UTC offset then in force."""
        after = bisect_right(self.clock_readings, at_s, key=lambda reading: reading.at_s)
        reading = self.clock_readings[max(0, after - 1)]
        return reading.time + timedelta(seconds=at_s - reading.at_s)

    def read(self, start_s: float, end_s: float) -> Samples:
        """As much of that span as the night has, with NaN in its gaps."""
        start = max(0, round(start_s * RATE_HZ))
        end = min(self.length_samples, round(end_s * RATE_HZ))
        if end <= start:
            return np.zeros(0, np.float32)
        try:
            samples = self.sound.read(start, end)
        except OSError as error:
            raise _unreadable(error, self.folder) from error
        for gap in self.gaps:
            first, last = gap.span_samples
            if first < end and last > start:
                samples[max(0, first - start) : last - start] = np.nan
        return samples

    def blocks(self) -> Iterator[Samples]:
        return self.blocks_from(0)

    def blocks_from(self, start_s: float) -> Iterator[Samples]:
        for start in range(round(start_s * RATE_HZ), self.length_samples, BLOCK_S * RATE_HZ):
            yield self.read(start / RATE_HZ, start / RATE_HZ + BLOCK_S)


def _night_id(info: dict[str, Any], device_id: object) -> str:
    """Results and reviews are filed under it, so the rule for folders that state none must never change."""
    stated = info.get("night_id")
    if isinstance(stated, str) and re.fullmatch("[0-9a-f]{32}", stated):
        return stated
    return hashlib.sha256(json.dumps([info["started"], device_id]).encode()).hexdigest()[:32]


def _open_gaps(entries: list[Entry]) -> list[Gap]:
    """Without the parts that a card has filled since."""
    gaps: list[Gap] = []
    for entry in entries:
        if entry["event"] == "gap":
            cause, estimated = str(entry.get("cause", "unknown")), bool(entry.get("estimated"))
            gaps.append(Gap(entry["start_s"], entry["end_s"], cause, estimated, bool(entry.get("length_unknown"))))
        elif entry["event"] == "filled":
            sides = [
                (
                    replace(gap, end_s=min(gap.end_s, entry["start_s"])),
                    replace(gap, start_s=max(gap.start_s, entry["end_s"])),
                )
                for gap in gaps
            ]
            gaps = [side for pair in sides for side in pair if side.start_s < side.end_s]
    return gaps


def _unreadable(error: OSError, folder: Path) -> ChestpieceError:
    advice = " It may belong to another account, as after `sudo`." if isinstance(error, PermissionError) else ""
    return ChestpieceError(f"Cannot read {error.filename or folder}: {error.strerror}.{advice}")


def _aware(text: str) -> datetime:
    time = datetime.fromisoformat(text)
    return time if time.tzinfo else time.astimezone()
