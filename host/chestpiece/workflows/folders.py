"""The names of results folders, and where those of an input may lie."""

import glob
import hashlib
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import count
from pathlib import Path

from chestpiece.analysis.review.tags import folded
from chestpiece.files import read_json
from chestpiece.results import link
from chestpiece.sources.keyring import home

DEFAULT_OUT = Path("results")
DEEPEST = 3
"""How many levels of mirrored folders are tried, downwards, and upwards for results that mirror none."""


def assign_names(inputs: Sequence[Path]) -> list[str]:
    """Each input's stem, or STEM-2 and so on if another has that, as Windows and macOS compare names."""
    stems, taken, names = {folded(name_of(path)) for path in inputs}, set(), []
    for stem in map(name_of, inputs):
        numbered = (name for number in count(2) if folded(name := f"{stem}-{number}") not in stems)
        names.append(next(name for name in numbered if folded(name) not in taken) if folded(stem) in taken else stem)
        taken.add(folded(names[-1]))
    return names


def name_of(path: Path) -> str:
    whole = Path(os.path.abspath(path))
    name = whole.name if os.path.isdir(path) else whole.stem
    return name if name.strip(".") else "recording"


def identity(path: Path) -> str:
    return os.path.normcase(os.path.realpath(path))


def are_the_same(some: Iterable[Path], others: Iterable[Path]) -> bool:
    return set(map(identity, some)) == set(map(identity, others))


def named_like(name: str, out: Path) -> list[Path]:
    """The folders NAME and NAME-anything."""
    names = [name, *sorted(glob.glob(f"{glob.escape(name)}-*", root_dir=out))]
    return [out / each for each in names if os.path.isdir(out / each)]


def likely_folders(path: Path, out: Path, input_id: str | None = None) -> list[Path]:
    """Where results of that input may lie, the likeliest first. Only a folder's link can tell whether they do."""
    folders = [path] if os.path.isdir(path) else []
    above = path.absolute().parts[1:-1]
    mirrored = (root.joinpath(*above[start:]) for root in (out, DEFAULT_OUT) for start in range(len(above))[-DEEPEST:])
    outs = out, *out.parents[:DEEPEST], DEFAULT_OUT, path.parent / DEFAULT_OUT, *filter(os.path.isdir, mirrored)
    for each in {identity(each): each for each in outs}.values():
        folders += named_like(name_of(path), each)
    for key in filter(None, (identity(path), input_id)):
        folders += _remembered(key)
    folders += _by_input_id(identity(out)).get(input_id, ()) if input_id else ()
    return list({identity(folder): folder for folder in reversed(folders)}.values())[::-1]


def remember(folder: Path, path: Path, input_id: str) -> None:
    """Lets a command with another --out find the folder, and so the review. It is only a hint, and may be lost."""
    for key in identity(path), input_id:
        if identity(folder) not in map(identity, _remembered(key)):
            with suppress(OSError):
                _index(key).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                with _index(key).open("ab") as file:
                    file.write(os.fsencode(identity(folder)) + b"\0")


@lru_cache(64)
def _by_input_id(out: str) -> dict[str | None, list[Path]]:
    """Finds folders that were renamed, or whose input was. It is read once, or a batch would take ever longer."""
    folders: dict[str | None, list[Path]] = {}
    for path in map(Path, glob.glob(f"{glob.escape(out)}/*/{link.NAME}")):
        with suppress(OSError, ValueError, KeyError, TypeError):
            folders.setdefault(read_json(path)["input_id"], []).append(path.parent)
    return folders


def _remembered(key: str) -> list[Path]:
    with suppress(OSError):
        return [Path(os.fsdecode(name)) for name in _index(key).read_bytes().split(b"\0") if os.path.isdir(name)]
    return []


def _index(key: str) -> Path:
    return home() / "results" / hashlib.sha256(os.fsencode(key)).hexdigest()[:32]
