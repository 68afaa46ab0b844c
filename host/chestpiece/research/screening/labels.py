"""Pair the rows of a researcher's labels CSV with the recordings in their folder."""

import re
import unicodedata
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

from chestpiece.audio.formats import blaming
from chestpiece.audio.tables.rows import Row, read_text, split_rows
from chestpiece.errors import ChestpieceError

LARGEST_BYTES = 8_000_000  # some 100,000 rows
# Headings as `_heading` gives them, in order of preference.
FILE_HEADINGS = ("file", "filename", "fname", "path", "filepath", "recording", "record", "name")
LABEL_HEADINGS = ("label", "labels", "class", "category", "abnormal", "murmur", "diagnosis", "outcome", "condition")
SUBJECT_HEADINGS = ("subject", "subjectid", "patient", "patientid", "participant", "participantid", "person")
# Data sets keep annotations beside the audio, under the same stem.
AUDIO_SUFFIXES = {".wav", ".flac", ".aif", ".aiff", ".aifc", ".mp3", ".m4a", ".aac", ".ogg", ".opus", ".wma", ".caf"}
NO_VALUE = {"", "na", "n/a", "nan", "null", "-", "#n/a", "#div/0!", "#value!", "#ref!", "#name?"}
EXAMPLE = "It needs a row for each recording, under headings such as: file,label,subject"


@dataclass(frozen=True)
class Entry:
    path: Path
    label: str
    subject: str


@dataclass(frozen=True)
class Labels:
    entries: list[Entry]
    notes: list[str]
    """What was assumed or left out, for the user to see."""


def read_labels(path: Path, folder: Path, label_heading: str | None = None) -> Labels:
    """Labels come back in lower case. The column of files is the one that names the most recordings."""
    recordings = _Recordings(folder)
    with blaming(str(path)):
        lines = split_rows(unicodedata.normalize("NFC", read_text(path, LARGEST_BYTES)))
    file_column = _file_column(path, lines, recordings)
    headings, rows = _find_headings(lines, file_column, recordings)
    label_column = _label_column(path, headings, rows, file_column, label_heading)
    subject_column = _column_headed(headings, SUBJECT_HEADINGS)
    entries: dict[Path, Entry] = {}
    notes = []
    for row in rows:
        place, name, label = f"{path}, line {row.line}", row.cell(file_column), _value(row.cell(label_column))
        if [_heading(cell) for cell in row.cells] == headings:
            continue  # two sheets, one pasted under the other
        if label in NO_VALUE:
            notes.append(f"Line {row.line} has no label, so it is left out.")
            continue
        recording = recordings.only(name, place)
        subject = "" if subject_column is None else _value(row.cell(subject_column))
        entry = Entry(recording, label, str(recording) if subject in NO_VALUE else subject)
        if entries.setdefault(recording, entry).label != label:
            raise ChestpieceError(f"{place}: {name!r} already has the label {entries[recording].label!r}. Keep one.")
    if headings[label_column : label_column + 1] not in ([], ["label"]) and not label_heading:
        notes.append(f"The labels are taken from the column {headings[label_column]!r}; --label-column names another.")
    if subject_column is None:
        notes.append("There is no subject column, so each recording is taken to be of a different person.")
    return Labels(sorted(entries.values(), key=lambda entry: entry.path), notes)


class _Recordings:
    """The audio files under a folder, found by name, stem or relative path, in any letter case."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise ChestpieceError(f"{folder} is not a folder. Name the folder that holds the recordings.")
        self.folder = folder
        self._paths: dict[str, set[Path]] = defaultdict(set)
        for path in folder.rglob("*"):
            if path.suffix.lower() in AUDIO_SUFFIXES and not path.name.startswith("._"):
                parts = path.relative_to(folder).parts
                for tail in ("/".join(parts[i:]) for i in range(len(parts))):
                    self._paths[_value(tail)].add(path)
                    self._paths[_value(tail.removesuffix(path.suffix))].add(path)
        if not self._paths:
            raise ChestpieceError(f"{folder} holds no audio files. Name the folder that holds the recordings.")

    def named(self, name: str) -> set[Path]:
        """A path from another computer, or from a folder above, is matched by its longest known tail."""
        parts = re.split(r"[\\/]", name)
        tails = (_value("/".join(parts[i:])) for i in range(len(parts)))
        return next((self._paths[tail] for tail in tails if tail in self._paths), set())

    def only(self, name: str, place: str) -> Path:
        found = sorted(self.named(name))
        if not found:
            remedy = "Correct or delete that row" + ("." if name.isascii() else ", or save the table as CSV UTF-8.")
            raise ChestpieceError(f"{place}: {self.folder} has no recording {name!r}. {remedy}")
        if len(found) > 1:
            raise ChestpieceError(f"{place}: {name!r} could be {found[0]} or {found[1]}. Give its folder and suffix.")
        return found[0]


def _file_column(path: Path, lines: list[Row], recordings: _Recordings) -> int:
    found: dict[int, set[Path]] = defaultdict(set)
    for line in (line for line in lines if len(line.cells) > 1):
        for column, cell in enumerate(line.cells):
            found[column] |= recordings.named(cell)
    if not any(found.values()):
        raise ChestpieceError(f"{path} gives no label to any recording in {recordings.folder}. {EXAMPLE}")
    # With files called 1.wav, 2.wav and so on, a column of row numbers names them all too.
    for line in lines:
        headed = _column_headed([_heading(cell) for cell in line.cells], FILE_HEADINGS)
        if headed is not None and found[headed]:
            return headed
    return max(found, key=lambda column: len(found[column]))


def _find_headings(lines: list[Row], file_column: int, recordings: _Recordings) -> tuple[list[str], list[Row]]:
    """Titles above the headings are dropped. A table may have no headings, as PhysioNet's REFERENCE.csv has none."""
    first = next(i for i, line in enumerate(lines) if recordings.named(line.cell(file_column)))
    above = [(i, [_heading(cell) for cell in line.cells]) for i, line in enumerate(lines[:first])]
    for i, headings in reversed(above):
        if lines[i].cell(file_column) and headings[file_column] in FILE_HEADINGS:
            return headings, lines[i + 1 :]
    values = {(column, cell) for line in lines[first:] for column, cell in enumerate(line.cells) if cell}
    for i, headings in reversed(above):
        if values.intersection(enumerate(lines[i].cells)):
            first = i  # a row like those below it, though its recording is missing
        elif sum(map(bool, headings)) > 1:
            return headings, lines[i + 1 :]
    return [], lines[first:]


def _label_column(path: Path, headings: list[str], rows: list[Row], file_column: int, wanted: str | None) -> int:
    column = _column_headed(headings, (_heading(wanted),) if wanted else LABEL_HEADINGS)
    if column is not None:
        return column
    filled = Counter(column for row in rows for column, cell in enumerate(row.cells) if cell)
    others = set(filled) - {file_column, _column_headed(headings, SUBJECT_HEADINGS)}
    if len(others) == 1 and not wanted:
        return others.pop()
    if not headings:
        raise ChestpieceError(f"{path} has no headings, so it is unclear which column holds the labels. {EXAMPLE}")
    raise ChestpieceError(
        f"{path} has no column {wanted or 'label'!r}. Its columns are {', '.join(filter(None, headings))}. "
        "Name the one that holds the labels with --label-column."
    )


def _column_headed(headings: list[str], wanted: tuple[str, ...]) -> int | None:
    return next((headings.index(heading) for heading in wanted if heading in headings), None)


def _heading(cell: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFC", cell).casefold())


def _value(cell: str) -> str:
    """One spelling for what a spreadsheet or a typist may vary: 007, 7 and 7.0 are the same, as are A and a."""
    text = " ".join(unicodedata.normalize("NFKC", cell).casefold().replace("\u2212", "-").split()).removesuffix(".")
    number = re.fullmatch(r"(?:\+|(-))?0*(\d+)(?:[.,]0+)?(?:e\+00)?", text)
    return "".join(number.groups("")) if number else text
