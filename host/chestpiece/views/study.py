"""Who in a study is short of usable nights."""

from collections.abc import Sequence
from statistics import median_low
from typing import NamedTuple

from chestpiece.views.folder import ListedNight, by_participant
from chestpiece.views.words import counted

NOBODY = "No participant"


class Needs(NamedTuple):
    usable_hours: float = 4
    """That make a night usable."""
    nights: int | None = None
    """Usable ones of each participant. By default, as many as the usual participant has recorded."""


class Participant(NamedTuple):
    id: str | None
    nights: list[ListedNight]
    missing: int
    state: str

    @property
    def name(self) -> str:
        return self.id or NOBODY


def participants_of(nights: Sequence[ListedNight], needs: Needs) -> list[Participant]:
    """Empty unless a night names its participant."""
    people = by_participant(nights)
    if not any(people):
        return []
    counting = {name: [night for night in own if not night.is_set_aside] for name, own in people.items()}
    wanted = needs.nights or max(1, median_low(len(own) for name, own in counting.items() if name))
    found = []
    for name, own in counting.items():
        usable = sum(night.summary.get("analyzable_s", 0) >= 3600 * needs.usable_hours for night in own)
        missing, waiting = max(0, wanted - usable) if name else 0, sum(not night.is_analysed for night in own)
        parts = [f"{usable} of {counted(len(own), 'night')} with {needs.usable_hours:g} h of usable sound"]
        parts += [f"{waiting} without results"] * bool(waiting) + [f"needs {missing} more"] * bool(missing)
        found.append(Participant(name, people[name], missing, ", ".join(parts)))
    return found
