"""The nights that `chestpiece view` was asked for."""

import threading
from dataclasses import replace
from pathlib import Path

from chestpiece.errors import ChestpieceError
from chestpiece.storage import is_recording
from chestpiece.views.folder import ListedNight
from chestpiece.views.study import Needs
from chestpiece.workflows.claiming import link_to
from chestpiece.workflows.nights import describe_night, find_night, find_nights, is_study
from chestpiece.workflows.open_night import OpenNight
from chestpiece.workflows.results import Results, holds_results


class OpenNights:
    """One night, or those in a folder. The results of files are under `out`."""

    def __init__(self, path: Path, out: Path, needs: Needs | None = None) -> None:
        self.needs = needs or Needs()
        self.folder = path if is_study(path) else None
        """None if one night was named, which is then number 0."""
        self._path, self._out = path, out
        self._numbers: dict[Path, int] = {}
        self._nights: list[OpenNight] = []
        self._lock = threading.Lock()
        if not self._find():
            raise ChestpieceError(
                f"There are no nights in {path}. Record one with `chestpiece record`, or name another folder or a file."
            )
        if self.folder is None:
            self._nights[0].check()

    def entries(self) -> dict[int, ListedNight]:
        """By a number that stays the same while the viewer runs."""
        entries = {number: describe_night(found) for number, found in self._find().items()}
        for number, entry in entries.items():
            if (failure := self._nights[number].failure) and not entry.is_analysed:
                entries[number] = replace(entry, state="Cannot be analysed", remarks=(failure,))
        return entries

    def night(self, number: int) -> OpenNight | None:
        return self._nights[number] if number < len(self._nights) else None

    def close(self) -> list[str]:
        """Waits until the files follow every edit. Returns what the user should know of that."""
        return [problem for night in self._nights for problem in night.close()]

    def _find(self) -> dict[int, ListedNight]:
        nights = find_nights(self.folder, self._out) if self.folder else [find_night(self._path, self._out)]
        with self._lock:
            for found in (found for found in nights if (found.path or found.folder) not in self._numbers):
                self._numbers[found.path or found.folder] = len(self._nights)
                below = found.path.parent.relative_to(self.folder) if self.folder and found.path else ""
                self._nights.append(OpenNight(found, self._out / below))
        return {self._numbers[found.path or found.folder]: found for found in nights}


def point_to_sound(folder: Path, paths: list[Path]) -> None:
    """For results whose input has moved. Any other sound is refused."""
    if is_recording(folder) or not holds_results(folder):
        raise ChestpieceError(f"--sound is for a folder of results whose input has moved, and {folder} is none.")
    link_to(Results(folder).open_sound(paths).provenance(), folder)
