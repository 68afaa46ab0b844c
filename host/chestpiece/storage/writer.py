"""Write a night's folder so that a kill, a power cut or a full disk loses nothing that was committed."""

import json
import secrets
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, Self

import numpy as np
from filelock import BaseFileLock
from numpy.typing import NDArray

from chestpiece.samples import RATE_HZ
from chestpiece.storage import journal, wav
from chestpiece.storage.durable import DurableFile, sync_folder
from chestpiece.storage.journal import Gap
from chestpiece.storage.lock import NAME as LOCK_NAME
from chestpiece.storage.lock import claim
from chestpiece.storage.reader import FORMAT_VERSION, INFO_NAME, Recording

MOST_WAITING_BYTES = 8 * 3600 * RATE_HZ * wav.SAMPLE_BYTES  # a night, held in memory while the disk is full


class NightWriter:
    """Only `create`, `resume` and `commit` raise OSError; the rest hold on to what the disk refuses."""

    def __init__(self, folder: Path, lock: BaseFileLock) -> None:
        self.folder = folder
        self._lock = lock
        self._journal = DurableFile(folder / journal.NAME)
        self._audio = DurableFile(folder / wav.NAME)
        self._overflow_samples = 0
        self.committed_samples = 0

    @classmethod
    def create(cls, parent: Path, started: datetime, info: dict[str, Any]) -> Self:
        folder = _new_folder(parent, f"{started:%Y-%m-%d_%H-%M-%S}")
        lock = claim(folder)
        assert lock, "nobody looks at a folder before it has its recording.json"
        writer = cls(folder, lock)
        writer._audio.append(wav.header(0))
        writer.commit()
        facts = {
            "format_version": FORMAT_VERSION,
            "night_id": secrets.token_hex(16),
            "started": started.isoformat(timespec="milliseconds"),
            **info,
        }
        draft = DurableFile(folder / f"{INFO_NAME}.part")
        try:
            draft.append(json.dumps(facts, indent=2).encode() + b"\n")
            draft.commit()
        finally:
            draft.close()
        (folder / f"{INFO_NAME}.part").rename(folder / INFO_NAME)
        sync_folder(folder)
        sync_folder(parent)
        return writer

    @classmethod
    def resume(cls, night: Recording, lock: BaseFileLock) -> Self:
        writer = cls(night.folder, lock)
        if (night.folder / journal.NAME).read_bytes()[-1:] not in b"\n":
            writer._journal.append(b"\n")  # ends a torn line
        # The journal is ahead of the audio, so a gap can be in the one and not yet in the other.
        length = _trusted_samples(night)
        for gap in night.gaps:
            start, end = gap.span_samples
            if start > length:
                writer._journal_gap(length, start, "lost in a power cut", estimated=False)
            length = max(length, end)
        writer._audio.cut(wav.HEADER_BYTES + length * wav.SAMPLE_BYTES)
        writer.commit()
        return writer

    @property
    def length_samples(self) -> int:
        return (self._audio.length - wav.HEADER_BYTES) // wav.SAMPLE_BYTES + self._overflow_samples

    def append(self, samples: NDArray[np.int16]) -> None:
        if self._audio.held and self._audio.waiting_bytes >= MOST_WAITING_BYTES:
            self._overflow_samples += len(samples)
        else:
            self._audio.append(samples.astype("<i2").tobytes())

    def skip(self, samples: int, cause: str, *, estimated: bool) -> Gap:
        self._close_overflow()
        start = self.length_samples
        gap = self._journal_gap(start, start + samples, cause, estimated=estimated)
        self._audio.skip(samples * wav.SAMPLE_BYTES)
        return gap

    def log(self, event: str, **fields: Any) -> None:
        self._journal.append(journal.line(event, fields))

    def log_first(self, event: str, **fields: Any) -> None:
        """For an entry without which the audio after it would be misread: that audio waits for the next commit."""
        self.log(event, **fields)
        self._audio.held = True

    def commit(self) -> None:
        """Returns once everything so far would survive a power cut."""
        self._journal.commit()
        self._audio.commit()
        length = self.length_samples - self._overflow_samples
        self._audio.overwrite(0, wav.header(length))
        self.committed_samples = length
        self._close_overflow()

    def close(self) -> None:
        self._journal.close()
        self._audio.close()
        self._lock.release()
        with suppress(OSError):
            (self.folder / LOCK_NAME).unlink()

    def _journal_gap(self, start: int, end: int, cause: str, *, estimated: bool) -> Gap:
        gap = Gap(start / RATE_HZ, end / RATE_HZ, cause, estimated)
        self.log_first("gap", **asdict(gap))
        return gap

    def _close_overflow(self) -> None:
        if lost := self._overflow_samples:
            self._overflow_samples = 0
            self.skip(lost, "disk full", estimated=False)


def _new_folder(parent: Path, name: str) -> Path:
    parent.mkdir(parents=True, exist_ok=True)
    for number in count(1):
        folder = parent / (name if number == 1 else f"{name}_{number}")
        with suppress(FileExistsError):
            folder.mkdir(mode=0o700)
            break
    return folder


def _trusted_samples(night: Recording) -> int:
    """Past the length in the header, a power cut can leave zeros that were never audio."""
    declared = min(night.sound.declared_samples, night.length_samples)
    with (night.folder / wav.NAME).open("rb") as file:
        file.seek(wav.HEADER_BYTES + declared * wav.SAMPLE_BYTES)
        tail_bytes = len(file.read().rstrip(b"\0"))
    return min(night.length_samples, declared + -(-tail_bytes // wav.SAMPLE_BYTES))
