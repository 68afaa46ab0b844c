"""The one writer of files.

It replaces or deletes only what it wrote for the same owner, which is usually a night, and only if nobody has edited
that since. A hidden list in each folder says which files those are. Only their owner can read the files: results tell
of someone's health, and some hold sound from their bedroom.
"""

import hashlib
import json
import os
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple, Self

from filelock import FileLock

from chestpiece.errors import ChestpieceError
from chestpiece.interrupts import uninterrupted

LIST_NAME, LOCK_NAME, DRAFT_PREFIX = ".written.json", ".written.lock", ".draft-"
FORMAT_VERSION = 1
ASIDE_FOLDER = "earlier"
SUMMARY_NAME = "summary.json"
ABANDONED_S = 3600
"""An older draft was left by a run that was killed."""
RETRY_WAITS_S = (0.05, 0.1, 0.2, 0.4, 0.8)
"""Windows refuses a rename for as long as a virus scanner or OneDrive has the file open."""


class Stamp(NamedTuple):
    """Tells whether a file still holds the same bytes, also after it was copied."""

    size_bytes: int
    modified_ns: int
    sha256: str

    @classmethod
    def of(cls, path: Path) -> Self:
        with path.open("rb") as file:
            status = os.fstat(file.fileno())
            return cls(status.st_size, status.st_mtime_ns, hashlib.file_digest(file, "sha256").hexdigest())

    def fits(self, path: Path) -> bool:
        try:
            status = path.stat()
            return status.st_size == self.size_bytes and (
                status.st_mtime_ns == self.modified_ns or self.of(path).sha256 == self.sha256
            )
        except OSError:
            return False


class Written(NamedTuple):
    owner: str
    stamp: Stamp


@dataclass
class Drafts:
    """Write the new files into `folder`. The rest is known once they are in place."""

    folder: Path
    places: dict[str, Path] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def read_json(path: Path) -> dict[str, Any]:
    """One of our own files, however an editor has saved it. Raises OSError or ValueError."""
    try:
        fields = json.loads(path.read_bytes())
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    if not isinstance(fields, dict):
        raise ValueError("it is no JSON object")
    return fields


def written_in(folder: Path) -> dict[str, Written]:
    """By path within the folder. If the list is lost, every file counts as someone else's."""
    try:
        files = read_json(folder / LIST_NAME)["files"]
        return {
            name: Written(owner, Stamp(*stamp))
            for name, (owner, *stamp) in files.items()
            if not Path(name).anchor and ".." not in Path(name).parts
        }
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def prepare_folder(folder: Path) -> None:
    """Make the folder and prove that it takes files, so that no analysis is run in vain."""
    with explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()


@contextmanager
def writing(folder: Path, owner: str, outdated: Iterable[str] = ()) -> Iterator[Drafts]:
    """Either all the drafts move into `folder` and the `outdated` files go, or nothing does.

    `outdated` holds names of files or of subfolders. Where another's file has a draft's name, it stays, and the draft
    is numbered.
    """
    with _scratch(folder) as scratch:
        drafts = Drafts(scratch / "new")
        drafts.folder.mkdir()
        yield drafts
        with locked(folder):
            _put_in_place(drafts, folder, owner, list(outdated))


@contextmanager
def writing_file(path: Path, owner: str) -> Iterator[Path]:
    """Yields a draft for one file whose name the user chose, and refuses a name that is taken."""
    if os.path.lexists(path) and not _is_own(written_in(path.parent).get(path.name), path, owner):
        raise ChestpieceError(
            f"{path} exists, and chestpiece did not write it from this input, or it was edited since. It was left as "
            "it is. Choose another name, or move it away."
        )
    with writing(path.parent, owner) as drafts:
        yield drafts.folder / path.name
    if drafts.places[path.name] != path:
        raise ChestpieceError(drafts.warnings[0])


def set_aside(folder: Path, names: Iterable[str], label: str) -> Path:
    """Moves those of the files that exist into earlier/LABEL/, which it returns."""
    with locked(folder):
        aside = next(each for each in _numbered(folder / ASIDE_FOLDER / label) if not os.path.lexists(each))
        _hand_over({name for name in names if os.path.lexists(folder / name)}, folder, aside, folder)
    return aside


def bring_back(folder: Path, patterns: Sequence[str], label: str) -> None:
    """Those of the files that were set aside under that label whose places are free."""
    with locked(folder):
        for aside in (folder / ASIDE_FOLDER).glob(f"{label}*"):
            names = (path.relative_to(aside).as_posix() for pattern in patterns for path in aside.glob(pattern))
            _hand_over({name for name in names if not os.path.lexists(folder / name)}, aside, folder, folder)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keeps two runs from changing one folder at once. The same thread may take it again."""
    with explained(folder), FileLock(os.path.realpath(folder / LOCK_NAME), mode=0o600, is_singleton=True):
        yield


def takes_files(folder: Path) -> bool:
    with suppress(OSError), tempfile.TemporaryFile(dir=folder):
        return True
    return False


def rename(source: Path, target: Path) -> None:
    for wait_s in RETRY_WAITS_S:
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(wait_s)
    return os.replace(source, target)


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = "a file has that name" if isinstance(error, FileExistsError) else error.strerror or error
        raise ChestpieceError(
            f"Cannot write {path}: {cause}. Check its permissions and the free space, close any program that has it "
            "open, or choose another place."
        ) from error


def _put_in_place(drafts: Drafts, folder: Path, owner: str, outdated: list[str]) -> None:
    """The summary leaves first and comes last, so even after a kill, a folder that has one holds that run's files."""
    listed, scratch = written_in(folder), drafts.folder.parent
    own = {name for name, written in listed.items() if _is_own(written, folder / name, owner)}
    leaving = {name for name in own if any(Path(name).is_relative_to(each) for each in outdated)}
    arriving = {}
    for draft in sorted(path for path in drafts.folder.rglob("*") if path.is_file()):
        wanted = draft.relative_to(drafts.folder)
        for place in _numbered(wanted):
            if (name := place.as_posix()) in own or _gives_way(folder / place, draft, name in listed):
                break
        if place != wanted:
            drafts.warnings.append(
                f"{folder / wanted} was edited or is not this night's, so it was left as it is. The new one is "
                f"{place.name}."
            )
        draft.chmod(0o600)
        arriving[name], drafts.places[wanted.as_posix()] = draft, folder / place
    leaving |= {name for name in arriving if os.path.lexists(folder / name)}
    kept = {name: written for name, written in listed.items() if name not in leaving}
    _write_list(kept | {name: Written(owner, Stamp.of(draft)) for name, draft in arriving.items()}, scratch / LIST_NAME)
    moves = [(folder / name, scratch / "old" / name) for name in sorted(leaving, key=_summary_first)]
    moves += [(folder / LIST_NAME, scratch / "old" / LIST_NAME)] * (folder / LIST_NAME).exists()
    moves += [(scratch / LIST_NAME, folder / LIST_NAME)]
    moves += [(arriving[name], folder / name) for name in sorted(arriving, key=_summary_first, reverse=True)]
    _move_all(moves, folder)


def _hand_over(names: set[str], source: Path, target: Path, folder: Path) -> None:
    """Moves files together with their entries in the lists. `folder` holds both places."""
    with _scratch(folder) as scratch:
        listed = written_in(source)
        _write_list(written_in(target) | {name: listed.pop(name) for name in names & {*listed}}, scratch / "moved")
        _write_list(listed, scratch / "kept")
        moves = [(source / name, target / name) for name in sorted(names, key=_summary_first)]
        _move_all([*moves, (scratch / "moved", target / LIST_NAME), (scratch / "kept", source / LIST_NAME)], folder)


def _is_own(written: Written | None, path: Path, owner: str) -> bool:
    return written is not None and written.owner == owner and written.stamp.fits(path)


def _gives_way(path: Path, draft: Path, was_written: bool) -> bool:
    """Whether the name is free, or the file has nothing that the draft lacks, as when it was only cut off."""
    if not os.path.lexists(path):
        return True
    if path.is_symlink() or not path.is_file():
        return False
    size_bytes, draft_bytes = path.stat().st_size, draft.stat().st_size
    if size_bytes != draft_bytes and not (was_written and size_bytes < draft_bytes):
        return False
    with path.open("rb") as old, draft.open("rb") as new:
        return all(block == new.read(len(block)) for block in iter(lambda: old.read(2**20), b""))


def _numbered(path: Path) -> Iterator[Path]:
    yield path
    yield from (path.with_stem(f"{path.stem}-{number}") for number in count(2))


def _write_list(files: dict[str, Written], path: Path) -> None:
    entries = {name: [written.owner, *written.stamp] for name, written in files.items()}
    path.write_text(json.dumps({"format_version": FORMAT_VERSION, "files": entries}), encoding="utf-8")
    path.chmod(0o600)


@contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    with explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for draft in folder.glob(f"{DRAFT_PREFIX}*"):
            with suppress(OSError):
                if time.time() - draft.stat().st_mtime > ABANDONED_S:
                    shutil.rmtree(draft)
        with tempfile.TemporaryDirectory(dir=folder, prefix=DRAFT_PREFIX, ignore_cleanup_errors=True) as scratch:
            yield folder / Path(scratch).name  # from Python 3.12 on, the whole name is absolute


def _summary_first(name: str) -> tuple[bool, str]:
    return name != SUMMARY_NAME, name


def _move_all(moves: list[tuple[Path, Path]], folder: Path) -> None:
    """Windows refuses to move a file that Excel has open. What has moved by then moves back."""
    with uninterrupted():
        for done, (source, target) in enumerate(moves):
            try:
                with explained(target if source.relative_to(folder).parts[0].startswith(DRAFT_PREFIX) else source):
                    target.parent.mkdir(parents=True, exist_ok=True)
                    rename(source, target)
            except ChestpieceError as error:
                for back, moved in reversed(moves[:done]):
                    rename(moved, back)
                raise ChestpieceError(f"{error} The earlier files are unchanged.") from error
        for emptied in sorted({source.parent for source, _ in moves} - {folder}, reverse=True):
            with suppress(OSError):
                emptied.rmdir()
