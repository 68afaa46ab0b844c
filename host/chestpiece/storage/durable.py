"""Files that survive a power cut, and that only their owner can read."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from chestpiece.files import rename

COPY_BYTES = 2**20


def sync(handle: int) -> None:
    if sys.platform == "darwin":
        import fcntl

        # There, fsync leaves the data in the drive's cache. Network volumes refuse the stronger call.
        with suppress(OSError):
            fcntl.fcntl(handle, fcntl.F_FULLFSYNC)
            return
    os.fsync(handle)


def sync_folder(folder: Path) -> None:
    """Makes new names in the folder survive a power cut, where the system offers that."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def write_synced(path: Path, blocks: Iterable[bytes]) -> None:
    with open(path, "wb", opener=private) as file:
        file.writelines(blocks)
        file.flush()
        sync(file.fileno())


def replace_whole(path: Path, data: bytes) -> None:
    """A crash or a full disk leaves the old file or the new one. Raises OSError."""
    draft = path.with_name(f"{path.name}.part")
    write_synced(draft, [data])
    rename(draft, path)
    sync_folder(path.parent)


class DurableFile:
    """Appends go to the file at once, so readers see them, and stay in memory until `commit` succeeds.

    After a failed write or sync the system may have dropped any of the unsynced pages, so all of them
    are written again.
    """

    def __init__(self, path: Path) -> None:
        self._file = open(path, "r+b", 0, opener=private)  # noqa: SIM115 (closed by close)
        self._path = path.absolute()
        self.length = self._file.seek(0, os.SEEK_END)
        self.held = False
        """While true, appends wait in memory for the next commit."""
        self.lost = range(0)
        """Of a copy: the committed bytes that its original no longer had. They are zeros."""
        self._runs: list[tuple[int, bytearray]] = []
        self._committed = self.length
        self._has_identity = os.path.samestat(os.fstat(self._file.fileno()), path.stat())  # not on every network disk

    @property
    def waiting_bytes(self) -> int:
        return sum(len(run) for _, run in self._runs)

    def append(self, data: bytes) -> None:
        if not self._runs or self._runs[-1][0] + len(self._runs[-1][1]) != self.length:
            self._runs.append((self.length, bytearray()))
        self._runs[-1][1].extend(data)
        try:
            if not self.held:
                self.overwrite(self.length, data)
        except OSError:
            self.held = True
        self.length += len(data)

    def skip(self, count: int) -> None:
        """Appends zeros, which take no memory."""
        self.length += count

    def overwrite(self, offset: int, data: bytes | bytearray) -> None:
        self._file.seek(offset)
        done = 0
        while done < len(data):
            done += self._file.write(data[done:])

    def cut(self, length: int) -> None:
        self.length = self._committed = self._file.truncate(length)

    def commit(self) -> None:
        """Raises OSError if the disk does not take everything."""
        if self.length == self._committed:
            return
        rewrite, self.held = self.held, True
        for offset, run in self._runs if rewrite else ():
            self.overwrite(offset, run)
        if self._file.seek(0, os.SEEK_END) != self.length:
            self._file.truncate(self.length)
        self.sync()
        self._runs.clear()
        self._committed, self.held = self.length, False

    def sync(self) -> None:
        sync(self._file.fileno())

    def is_in_place(self) -> bool:
        """Whether its name still leads to this file. One that was deleted takes writes until it is closed."""
        try:
            status = os.fstat(self._file.fileno())
        except OSError:  # its disk was unplugged
            return False
        try:
            return os.path.samestat(status, self._path.stat()) or not self._has_identity
        except OSError as error:
            return not isinstance(error, FileNotFoundError | NotADirectoryError)

    def copy_to(self, path: Path) -> "DurableFile":
        """All of it, also what still waits in memory. Raises OSError."""
        copy = DurableFile(path)
        try:
            while copy.length < self._committed and (block := self._read(copy.length)):
                copy.overwrite(copy.length, block)
                copy.skip(len(block))
            copy.lost = range(copy.length, self._committed)
            copy._runs, copy.length, copy.held = list(self._runs), self.length, True
            copy.commit()
        except OSError:
            copy.close()
            raise
        return copy

    def close(self) -> None:
        with suppress(OSError):  # what counts as stored was synced before
            self._file.close()

    def _read(self, offset: int) -> bytes:
        """A file that was open when its disk was unplugged stays dead. Once the disk is back, the name leads to it."""
        try:
            self._file.seek(offset)
            return self._file.read(COPY_BYTES)
        except OSError:
            with self._path.open("rb") as file:
                file.seek(offset)
                return file.read(COPY_BYTES)


def private(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_CREAT, 0o600)
