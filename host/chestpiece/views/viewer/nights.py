"""What the viewer needs of the nights that it shows. workflows/view.py provides it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from chestpiece.analysis.clock import TimeOfDay
from chestpiece.analysis.night import Night
from chestpiece.analysis.review import Review
from chestpiece.samples import Samples
from chestpiece.storage import Gap, Note
from chestpiece.views.folder import ListedNight
from chestpiece.views.study import Needs


class NightStatus(NamedTuple):
    progress: float | None
    """From 0 to 1 while the results are being made."""
    is_recording: bool
    problem: str | None
    is_outdated: bool
    """An earlier version made the results."""
    revision: str
    """Changes whenever the snapshot would."""


@dataclass(frozen=True)
class Snapshot:
    """A night as it stands now."""

    name: str
    duration_s: float
    """Of the sound, which during a recording is ahead of the results."""
    clock: TimeOfDay | None
    gaps: Sequence[Gap]
    notes: Sequence[Note]
    """Those of the journal."""
    night: Night | None
    """As the review has it. None until the first analysis has ended."""
    review: Review
    warnings: Sequence[str]
    """About its files."""


class ViewedNight(Protocol):
    """Its methods raise ChestpieceError, with a sentence for the user."""

    def status(self) -> NightStatus:
        """Also starts whatever analysis is due."""

    def snapshot(self) -> Snapshot: ...

    def read(self, start_s: float, end_s: float) -> Samples: ...

    def edit(self, entry: Mapping[str, Any]) -> None: ...

    def undo(self, edit_id: str) -> None: ...

    def tag(self, action: str, text: str, is_wanted: bool) -> None: ...

    def analyze_again(self) -> None: ...

    def report(self) -> bytes | None:
        """None until the first analysis has ended."""


class Nights(Protocol):
    needs: Needs

    @property
    def folder(self) -> Path | None:
        """None if one night was named, which is then number 0."""

    def entries(self) -> dict[int, ListedNight]:
        """By a number that stays the same while the viewer runs."""

    def night(self, number: int) -> ViewedNight | None: ...
