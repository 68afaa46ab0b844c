"""One table of many nights, with the user's own columns joined to it."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from chestpiece.audio.tables.rows import read_text, split_rows
from chestpiece.errors import ChestpieceError
from chestpiece.views.folder import ListedNight, by_participant
from chestpiece.workflows.warning import warn

FIRST_COLUMNS = ("participant", "night", "night_id", "name", "started", "reviewed", "set_aside", "tags")
KEY_COLUMNS = (("night_id",), ("participant", "night"), ("participant", "name"), ("name",), ("participant",))
LARGEST_JOINED_BYTES = 10_000_000
MIXED_MODELS = "Different models made these nights' figures. Run `chestpiece analyze` with --redo to make them alike."

Row = dict[str, Any]


def night_table(nights: Sequence[ListedNight], joined: Path | None = None) -> dict[str, list[Any]]:
    """A participant's nights are numbered from 1 in order of time."""
    rows = [_row(night, number) for own in by_participant(nights).values() for number, night in enumerate(own, 1)]
    if has_mixed_models(nights):
        warn(MIXED_MODELS)
    if joined:
        _join(rows, joined)
    names = dict.fromkeys([*FIRST_COLUMNS, *(name for row in rows for name in row)])
    return {name: [row.get(name) for row in rows] for name in names}


def has_mixed_models(nights: Sequence[ListedNight]) -> bool:
    return len({night.made_by for night in nights if night.is_analysed}) > 1


def _row(night: ListedNight, number: int) -> Row:
    summary = {key: value for key, value in night.summary.items() if key != "review"}
    summary["warnings"] = [*summary.get("warnings", ()), *([f"{night.state}.", *night.remarks] if night.state else ())]
    own = {"participant": night.participant, "night": number, "name": night.name, "tags": "; ".join(night.tags)}
    flags = {"reviewed": night.is_reviewed, "set_aside": night.is_set_aside}
    return dict(_flat(summary)) | own | flags | {"started": night.started.isoformat() if night.started else None}


def _flat(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        elif isinstance(value, list | tuple):
            is_text = all(isinstance(each, str) for each in value)
            yield prefix + key, "; ".join(value) if is_text else json.dumps(value)
        else:
            yield prefix + key, value


def _join(rows: list[Row], path: Path) -> None:
    """Titles above the headings are passed over."""
    try:
        lines = split_rows(read_text(path, LARGEST_JOINED_BYTES))
    except ChestpieceError as error:
        raise ChestpieceError(f"{path}: {error}") from error
    headings = ([cell.lower().replace(" ", "_") for cell in line.cells] for line in lines)
    found = ((at, names, keys) for at, names in enumerate(headings) for keys in KEY_COLUMNS if {*keys} <= {*names})
    at, names, keys = next(found, (0, [], ()))
    if not keys:
        raise ChestpieceError(f"{path} has no column to join by. Head one participant, night_id or name.")
    own: dict[tuple[str, ...], Row] = {}
    titles = [f"{title}_own" if any(title in row for row in rows) else title for title in lines[at].cells]
    for line in lines[at + 1 :]:
        if any(line.cells[len(names) :]):
            raise ChestpieceError(f"{path}, line {line.line}: it has more cells than there are headings.")
        if (key := tuple(line.cell(names.index(name)).casefold() for name in keys)) in own:
            raise ChestpieceError(f"{path}, line {line.line}: a second row for {' '.join(key)}. Keep one of them.")
        own[key] = {title: _value(line.cell(at)) for at, title in enumerate(titles) if title and names[at] not in keys}
    wanted = [tuple(str(row.get(name)).casefold() for name in keys) for row in rows]
    for row, key in zip(rows, wanted, strict=True):
        row |= own.get(key, {})
    unmatched = {"has no row for": set(wanted) - own.keys(), "has a row but no night for": own.keys() - set(wanted)}
    warn(*(f"{path} {words}: {', '.join(sorted(map(' '.join, each)))}." for words, each in unmatched.items() if each))


def _value(cell: str) -> str | float | None:
    """A number stays one, also below zero, where text would get an apostrophe. A code such as 007 stays text."""
    number = cell.replace(",", ".")
    if not re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+)?", number) or re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell):
        return cell or None
    return float(number) if "." in number else int(number)
