"""The lock that a recorder holds on a folder. The system frees it when its holder dies."""

import sys
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

NAME = ".lock"
PATIENCE_S = 0.2  # outlasts a look by `is_being_recorded`


def claim(folder: Path) -> BaseFileLock | None:
    """None if another recorder has it."""
    lock = FileLock(folder / NAME, mode=0o600)
    try:
        lock.acquire(timeout=PATIENCE_S)
    except Timeout:
        return None
    return lock


def is_being_recorded(folder: Path) -> bool:
    """Whether a recorder holds the folder now. Unlike `claim`, this creates and changes nothing."""
    try:
        file = (folder / NAME).open("rb", buffering=0)
    except OSError:
        return False
    with file:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
                msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError | PermissionError)
    return False
