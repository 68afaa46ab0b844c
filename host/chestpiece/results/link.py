"""night.json: which sound a folder's files come from. Its paths are relative, so a project can be moved or copied."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from chestpiece.errors import ChestpieceError
from chestpiece.files import read_json
from chestpiece.results.released import OPTIONS_NAME

NAME = "night.json"
FORMAT_VERSION = 1
RELEASED_NAME = ".input"
"""chestpiece 0.1 wrote the input's absolute path there."""


class Link(NamedTuple):
    input_id: str | None = None
    """None if chestpiece 0.1 wrote the folder, or if it has no link."""
    inputs: tuple[Path, ...] = ()
    home: Path | None = None
    """The folder that keeps the review, if that is another."""
    review: Sequence[dict[str, Any] | None] = ()
    """Its entries when the files were written, for when the home is out of reach."""


def read_link(folder: Path) -> Link:
    with suppress(OSError, ValueError, KeyError, TypeError):
        fields = read_json(folder / NAME)
        if fields["format_version"] > FORMAT_VERSION:
            raise ChestpieceError(f"{folder} was made by a later version of chestpiece. Upgrade to open it.")
        inputs = tuple(_absolute(name, folder) for name in fields["inputs"])
        home = fields["home"] and _absolute(fields["home"], folder)
        return Link(fields["input_id"], inputs, home, tuple(fields["review"]))
    with suppress(OSError, ValueError):
        names = [os.fsdecode((folder / RELEASED_NAME).read_bytes().partition(b"\0")[0])]
        with suppress(OSError, KeyError, TypeError):
            names += read_json(folder / OPTIONS_NAME)["later_parts"]
        return Link(None, tuple(_moved_along(Path(name), folder) for name in names))
    return Link()


def write_link(link: Link, folder: Path, drafts: Path) -> None:
    fields = {
        "format_version": FORMAT_VERSION,
        "input_id": link.input_id,
        "inputs": [_relative(path, folder) for path in link.inputs],
        "home": link.home and _relative(link.home, folder),
        "review": link.review,
    }
    (drafts / NAME).write_text(json.dumps(fields, indent=2) + "\n", encoding="utf-8")


def _relative(path: Path, folder: Path) -> str:
    with suppress(ValueError):  # Windows has no path from one drive to another
        return Path(os.path.relpath(os.path.realpath(path), os.path.realpath(folder))).as_posix()
    return os.path.realpath(path)


def _absolute(name: str, folder: Path) -> Path:
    return Path(os.path.realpath(folder / name))


def _moved_along(path: Path, folder: Path) -> Path:
    """The input's place in the project that holds these results, which may be a copy of the one that made them."""
    projects = Path(os.path.realpath(folder)).parents[:2]
    places = (project.joinpath(*path.parts[start:]) for start in range(1, len(path.parts)) for project in projects)
    return next((place for place in places if os.path.exists(place)), path)
