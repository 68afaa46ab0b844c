"""What comes of reading another instrument's file, with an account of how it was read."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from chestpiece.analysis.agreement.alignment import AlignedBy, Alignment
from chestpiece.analysis.agreement.measured import Measured
from chestpiece.analysis.clock import TimeOfDay
from chestpiece.errors import ChestpieceError

MOST_NAMED = 12
MOST_KEY_LETTERS = 40
MOST_SPOILT_SHARE = 0.5


class Period(NamedTuple):
    """The night, which settles a file's dates and its times of day."""

    clock: TimeOfDay
    duration_s: float

    def lead_s(self, started: datetime) -> float:
        """How long before the night that was."""
        return 0.0 - self.clock.find(started, 0, self.duration_s)


@dataclass
class Reading:
    """The readers fill it in as they go."""

    kind: str = ""
    holds: list[str] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)
    """By heading, number or signal: what each was taken for, with its unit."""
    counted: dict[str, int] = field(default_factory=dict)
    ignored: dict[str, int] = field(default_factory=dict)
    """How often each name of an event, a stage or a position stands in the file."""
    warnings: list[str] = field(default_factory=list)

    def lines(self) -> Iterator[str]:
        yield f"Read as {self.kind}, with {', '.join(self.holds)}."
        if self.columns:
            yield "Taken: " + "; ".join(f"{name} as {use}" for name, use in self.columns.items()) + "."
        for title, counts in (("Counted", self.counted), ("Ignored", self.ignored)):
            if counts:
                yield f"{title}: {_listed([f'{name} ({count:,})' for name, count in counts.items()])}."

    def spoilt(self, lines: Sequence[int], total: int, what: str) -> None:
        """Names the lines that were left out. If most are, the file is something else."""
        if len(lines := sorted(set(lines))) == 1:
            text = f"Line {lines[0]} has no usable {what}"
        else:
            text = f"Lines {_listed(list(map(str, lines)))} have no usable {what}"
        if len(lines) > MOST_SPOILT_SHARE * total:
            raise ChestpieceError(f"{text[0].lower()}{text[1:]}, and that is most of it. Mend it, or export it again.")
        if lines:
            self.warnings.append(f"{text}, and {'was' if len(lines) == 1 else 'were'} left out.")


@dataclass(frozen=True)
class Reference:
    measured: Measured
    reading: Reading
    night_s: float | None = None
    """Its time at the night's start by the two clocks, if both have one."""
    clock_time: str | None = None
    """Its first time as written, if its events have clock times, and so no start of their own to count from."""
    unix_s: float = 0.0
    """What was taken off times in Unix seconds, which would give away the date."""
    may_be_ticks: bool = False
    """Whether its intervals are whole numbers, which may count 1/1024 s as well as milliseconds."""
    files: Sequence[Path] = ()
    """All that it is stored in. A night in one of them shares its clock."""
    study: Period | None = None
    """Of a record of signals that states its start."""
    is_record: bool = False


@dataclass(frozen=True)
class Placed:
    """A reference, with its place in a night."""

    name: str
    digest: str
    """Of its file, since two apps may both call theirs rr.txt."""
    measured: Measured
    reading: Reading
    alignment: Alignment
    aligned_by: AlignedBy
    shift_s: float = 0.0
    """How much later a user has moved it since. `alignment` includes that."""

    @property
    def key(self) -> str:
        """Tells it from the night's other references, and can be a file's name."""
        return re.sub(r"[^\w-]+", "_", Path(self.name).stem)[:MOST_KEY_LETTERS] + f"-{self.digest[:6]}"

    def on_night(self, duration_s: float) -> Measured:
        return self.measured.on_night(self.alignment, duration_s)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:MOST_NAMED]) + (f" and {len(names) - MOST_NAMED:,} more" if names[MOST_NAMED:] else "")
