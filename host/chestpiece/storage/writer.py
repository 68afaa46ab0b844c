"""Write a night's folder so that a kill, a power cut or a full disk loses nothing that was committed."""

import errno
import json
import secrets
import shutil
from contextlib import ExitStack, closing, suppress
from dataclasses import asdict
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, Self

import numpy as np
from filelock import BaseFileLock
from numpy.typing import NDArray

from chestpiece.annotations import Gap
from chestpiece.samples import RATE_HZ
from chestpiece.storage import journal, wav
from chestpiece.storage.durable import DurableFile, replace_whole, sync_folder
from chestpiece.storage.lock import NAME as LOCK_NAME
from chestpiece.storage.lock import claim
from chestpiece.storage.reader import FORMAT_VERSION, INFO_NAME, Recording, is_recording

MOST_WAITING_BYTES = 8 * 3600 * RATE_HZ * wav.SAMPLE_BYTES  # a night, held in memory while the disk is full


class NightWriter:
    """`append`, `skip` and `log` never raise OSError: they hold on to what the disk refuses."""

    def __init__(self, folder: Path, lock: BaseFileLock, info: dict[str, Any]) -> None:
        self.folder, self.info = folder, info
        self._lock = lock
        self._journal = DurableFile(folder / journal.NAME)
        self._audio = DurableFile(folder / wav.NAME)
        self._first_place = folder.absolute()  # the working directory can be deleted too
        self._overflow_samples = 0
        self.committed_samples = 0
        self.rescues = 0
        """How often the folder was taken away, and the night written again."""

    @classmethod
    def create(cls, parent: Path, started: datetime, info: dict[str, Any]) -> Self:
        facts = {
            "format_version": FORMAT_VERSION,
            "night_id": secrets.token_hex(16),
            "started": started.isoformat(timespec="milliseconds"),
        }
        writer = cls(*_new_folder(parent, f"{started:%Y-%m-%d_%H-%M-%S}"), facts | info)
        writer._audio.append(wav.header(0))
        writer._audio.commit()
        write_info(writer.folder, writer.info)
        return writer

    @classmethod
    def resume(cls, night: Recording, lock: BaseFileLock) -> Self:
        written = (night.folder / journal.NAME).read_bytes()
        if not json.detect_encoding(written).startswith("utf-8"):
            raise OSError(errno.EILSEQ, f"its {journal.NAME} is no longer UTF-8")
        writer = cls(night.folder, lock, night.info)
        if written[-1:] not in b"\n":
            writer._journal.append(b"\n")  # ends a torn line
        # The journal is ahead of the audio, so a gap can be in the one and not yet in the other.
        length = _trusted_samples(night)
        for gap in night.gaps:
            start, end = gap.span_samples
            if start > length:
                writer._journal_gap(Gap(length / RATE_HZ, gap.start_s, "never reached the disk", estimated=False))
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

    def fill(self, start: int, samples: NDArray[np.int16]) -> None:
        """Puts a gap's true samples in its place. The journal says so only once the disk has them. Raises OSError."""
        self._audio.commit()
        self._audio.overwrite(wav.HEADER_BYTES + start * wav.SAMPLE_BYTES, samples.astype("<i2").tobytes())
        self._audio.sync()
        self.log("filled", start_s=start / RATE_HZ, end_s=(start + len(samples)) / RATE_HZ)

    def skip(self, samples: int, cause: str, *, estimated: bool, length_unknown: bool = False) -> Gap:
        self._close_overflow()
        start = self.length_samples
        gap = Gap(start / RATE_HZ, (start + samples) / RATE_HZ, cause, estimated, length_unknown)
        self._journal_gap(gap)
        self._audio.skip(samples * wav.SAMPLE_BYTES)
        return gap

    def log(self, event: str, **fields: Any) -> None:
        self._journal.append(journal.line(event, fields))

    def log_first(self, event: str, **fields: Any) -> None:
        """For an entry without which the audio after it would be misread: that audio waits for the next commit."""
        self.log(event, **fields)
        self._audio.held = True

    def describe(self, **changes: Any) -> None:
        if not changes.items() <= self.info.items():  # a night may be continued while the disk is still full
            self.info = self.info | changes
            write_info(self.folder, self.info)

    def commit(self) -> None:
        """Returns once everything so far would survive a power cut, in `folder`, which may have changed."""
        if not (is_recording(self.folder) and self._audio.is_in_place() and self._journal.is_in_place()):
            self._rescue()
        self._journal.commit()
        self._audio.commit()
        length = self.length_samples - self._overflow_samples
        self._audio.overwrite(0, wav.header(length))
        self.committed_samples = length
        self._close_overflow()

    def close(self) -> None:
        self._let_go()
        with suppress(OSError):
            (self.folder / LOCK_NAME).unlink()

    def _rescue(self) -> None:
        """Copies the night from the files that are still open. What now has the folder's name is left alone."""
        folder, lock = _new_folder(self._first_place.parent, self._first_place.name)
        with ExitStack() as undo:
            undo.callback(shutil.rmtree, folder, ignore_errors=True)
            undo.callback(lock.release)
            entries = undo.enter_context(closing(self._journal.copy_to(folder / journal.NAME)))
            audio = undo.enter_context(closing(self._audio.copy_to(folder / wav.NAME)))
            write_info(folder, self.info)
            undo.pop_all()
        self._let_go()
        self.folder, self._lock, self._journal, self._audio = folder, lock, entries, audio
        self.rescues += 1
        if audio.lost:
            start, end = (max(0, at - wav.HEADER_BYTES) // wav.SAMPLE_BYTES for at in (audio.lost[0], audio.lost.stop))
            self._journal_gap(Gap(start / RATE_HZ, end / RATE_HZ, "lost by the disk", estimated=False))

    def _let_go(self) -> None:
        self._journal.close()
        self._audio.close()
        with suppress(OSError):  # its disk may have gone
            self._lock.release()

    def _journal_gap(self, gap: Gap) -> None:
        self.log_first("gap", **asdict(gap))

    def _close_overflow(self) -> None:
        if lost := self._overflow_samples:
            self._overflow_samples = 0
            self.skip(lost, "disk full", estimated=False)


def _new_folder(parent: Path, name: str) -> tuple[Path, BaseFileLock]:
    parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    for number in count(1):
        folder = parent / (name if number == 1 else f"{name}_{number}")
        with suppress(FileExistsError):
            folder.mkdir(mode=0o700)
            break
    lock = claim(folder)
    assert lock, "nobody looks at a folder before it has its recording.json"
    return folder, lock


def write_info(folder: Path, info: dict[str, Any]) -> None:
    replace_whole(folder / INFO_NAME, json.dumps(info, indent=2).encode() + b"\n")
    sync_folder(folder.parent)


def _trusted_samples(night: Recording) -> int:
    """Past the length in the header, a power cut can leave zeros that were never audio."""
    declared = min(night.sound.declared_samples, night.length_samples)
    with (night.folder / wav.NAME).open("rb") as file:
        file.seek(wav.HEADER_BYTES + declared * wav.SAMPLE_BYTES)
        tail_bytes = len(file.read().rstrip(b"\0"))
    return min(night.length_samples, declared + -(-tail_bytes // wav.SAMPLE_BYTES))
