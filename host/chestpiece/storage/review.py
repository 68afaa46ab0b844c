"""review.jsonl: what a person corrected in a night, one JSON object a line. Lines are only ever added."""

import json
from datetime import datetime
from pathlib import Path

from chestpiece.errors import ChestpieceError
from chestpiece.storage.durable import private, replace_whole, sync, sync_folder
from chestpiece.storage.journal import Entry
from chestpiece.text import decode, encoding_of

NAME = "review.jsonl"
FORMAT_VERSION = 1
"""Every line states it, so that no line depends on another having survived a crash."""
LARGEST_BYTES = 20_000_000  # about 100,000 edits


def read_review(folder: Path, night_id: str | None = None) -> list[Entry | None]:
    """The entries in order, with None for each line that is torn, is no entry, or names another night."""
    path = folder / NAME
    entries: list[Entry | None] = []
    for line in _lines(_stored(path)):
        try:
            entry = json.loads(line)
            is_later = entry["format_version"] > FORMAT_VERSION
        except (ValueError, TypeError, KeyError, RecursionError):
            entry, is_later = None, False
        if is_later:
            raise ChestpieceError(f"{path} was written by a later version of chestpiece. Upgrade to open it.")
        is_anothers = entry and night_id and entry.get("night_id", night_id) != night_id
        entries.append(None if is_anothers else entry)
    return entries


def append_to_review(folder: Path, fields: Entry) -> None:
    """Returns once the disk has the entry."""
    path, now = folder / NAME, datetime.now().astimezone().isoformat(timespec="seconds")
    line = json.dumps({"format_version": FORMAT_VERSION, **fields, "time": now}, allow_nan=False).encode() + b"\n"
    stored = _stored(path)
    try:
        if encoding_of(stored).lower().startswith(("utf-16", "utf-32")):  # an editor's, to which UTF-8 cannot be added
            stored = "".join(f"{each}\n" for each in _lines(stored)).encode()
            replace_whole(path, stored)
        # O_APPEND keeps the lines of two viewers apart.
        with open(path, "ab", 0, opener=private) as file:
            # A line that a crash tore has no end, and would take this one with it.
            whole = line if stored.endswith(b"\n") or not stored else b"\n" + line
            while whole:
                whole = whole[file.write(whole) :]
            sync(file.fileno())
    except OSError as error:
        raise ChestpieceError(
            f"Cannot write {path}: {error.strerror}. The edit was not saved. Check the permissions and the free space."
        ) from error
    sync_folder(folder)


def _stored(path: Path) -> bytes:
    try:
        if path.stat().st_size > LARGEST_BYTES:
            raise ChestpieceError(f"{path} is over the limit of {LARGEST_BYTES // 10**6} MB. Move it away.")
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return b""
    except OSError as error:
        raise ChestpieceError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from error


def _lines(stored: bytes) -> list[str]:
    """A power cut can leave zeros where a line was to be. Unlike splitlines, this keeps U+2028 within a note."""
    lines = decode(stored).replace("\r", "\n").replace("\0", "\n").split("\n")
    return [line for line in lines if line.strip()]
