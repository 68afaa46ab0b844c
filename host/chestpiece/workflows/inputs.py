"""Find the recordings among files, folders and wildcards."""

import glob
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from chestpiece.audio.recognise import holds_sound
from chestpiece.audio.wfdb import header_of
from chestpiece.files import SUMMARY_NAME
from chestpiece.results import link
from chestpiece.storage import is_recording
from chestpiece.storage.reader import INFO_NAME
from chestpiece.workflows.folders import identity

RECORD_SUFFIXES = (".dat", ".wav", ".mat", ".edf", ".tsv", ".txt")
"""Beside a WFDB header of the same name, these are its signals and its labels."""


def expand(path: Path) -> list[Path]:
    """What a wildcard matches, for the shells of Windows, which pass it on as it is. A name that exists is itself."""
    if os.path.lexists(path):
        return [path]
    pattern = os.path.expanduser(path)
    # Brackets are more often part of a folder's name than a set of letters.
    matches = glob.glob(pattern.replace("[", "[[]"), recursive=True) or glob.glob(pattern, recursive=True)
    return sorted(map(Path, matches)) or [path]


def find_inputs(path: Path, out: Path, passed_over: list[Path] | None = None) -> list[Path]:
    """A file, a recording or a folder of results stands for itself. Any other folder stands for the inputs in it."""
    found: list[Path] = []
    for each in expand(path):
        if os.path.isdir(each) and not is_output(each):
            found += search_folder(each, identity(out), [] if passed_over is None else passed_over)
        else:
            found.append(each)
    return found


def without_repeats(paths: Iterable[Path]) -> list[Path]:
    """A WFDB record is one input, however many of its files were named."""
    unique = {identity(path): path for path in paths}
    return [path for path in unique.values() if not _is_of_record(path, unique)]


def is_output(folder: Path) -> bool:
    """Whether it holds what was made from an input that lies elsewhere."""
    signs = [link.NAME], [link.RELEASED_NAME], [SUMMARY_NAME, "clips.csv"], ["data_dictionary.csv", "nights.csv"]
    return not is_recording(folder) and any(all(os.path.exists(folder / name) for name in each) for each in signs)


def _is_of_record(path: Path, named: Iterable[str]) -> bool:
    header = header_of(path.with_suffix(".dat")) if path.suffix.lower() in RECORD_SUFFIXES else None
    return header is not None and identity(header) in named


def search_folder(folder: Path, out: str | None, passed_over: list[Path]) -> Iterator[Path]:
    try:
        entries = None if is_recording(folder) else sorted(folder.iterdir())
    except OSError:
        entries = None  # opening it will say why it cannot be read
    if entries is None:
        yield folder
        return
    headers = {entry.stem for entry in entries if entry.suffix.lower() == ".hea"}
    for entry in (entry for entry in entries if not entry.name.startswith(".")):
        if os.path.isdir(entry):
            may_circle = entry.is_symlink() and not os.path.isfile(entry / INFO_NAME)
            if may_circle or is_output(entry):
                passed_over.append(entry)
            elif identity(entry) != out:
                yield from search_folder(entry, out, passed_over)
        elif entry.stem in headers and entry.suffix.lower() in RECORD_SUFFIXES:
            continue
        elif holds_sound(entry):
            yield entry
        else:
            passed_over.append(entry)
