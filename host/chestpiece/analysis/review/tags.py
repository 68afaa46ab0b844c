"""What a review says of the night as a whole: its tags, whose it is, and whether it counts."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

TAG, PARTICIPANT, SET_ASIDE = ACTIONS = "tag", "participant", "set_aside"
LONGEST_CHARACTERS = 60


@dataclass(frozen=True)
class Tagging:
    standing: Mapping[str, tuple[str, str]] = field(default_factory=dict, hash=False)
    """The action and the text of each entry that was not undone, by its id."""

    @property
    def tags(self) -> list[str]:
        return list({folded(text): text for text in self._texts(TAG)}.values())

    @property
    def participant(self) -> str | None:
        return next(reversed(self._texts(PARTICIPANT)), None)

    @property
    def is_set_aside(self) -> bool:
        return bool(self._texts(SET_ASIDE))

    def ids(self, action: str, text: str = "") -> list[str]:
        return [key for key, each in self.standing.items() if (each[0], folded(each[1])) == (action, folded(text))]

    def summary(self, participant: str | None) -> dict[str, Any]:
        """`participant` is the one that the night was recorded or analysed for."""
        return {"participant": self.participant or participant, "tags": self.tags, "set_aside": self.is_set_aside}

    def _texts(self, action: str) -> list[str]:
        return [text for each, text in self.standing.values() if each == action]


def checked_name(text: object) -> str:
    """A tag or a participant. Raises ValueError, with a sentence for the user."""
    if not isinstance(text, str) or not 0 < len(text.strip()) <= LONGEST_CHARACTERS:
        raise ValueError(f"A tag or a participant's id has 1 to {LONGEST_CHARACTERS} characters.")
    return text.strip()


def folded(text: str) -> str:
    """Side and side are one tag, however an accent in it is coded."""
    return unicodedata.normalize("NFC", text.strip()).casefold()
