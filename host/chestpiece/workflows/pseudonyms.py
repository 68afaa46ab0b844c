"""The key that leads from participants to their pseudonyms, and to the weeks by which their dates are shifted."""

import json
import secrets
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from chestpiece.errors import ChestpieceError
from chestpiece.files import read_json, writing_file

NAME = "pseudonyms.json"
FORMAT_VERSION = 1
SHIFTS_WEEKS = range(53, 521)  # into the past, by a year at least; whole weeks keep the day of the week
LETTERS = "bcdfghjkmnpqrstvwxz"  # which spell no word and no number


class Pseudonym(NamedTuple):
    name: str
    shift_weeks: int


def key_for(folder: Path) -> Path:
    """That of a study which holds the folder, or else a new one in it."""
    places = (each / NAME for each in (folder.absolute(), *folder.absolute().parents))
    return next((path for path in places if path.is_file()), folder / NAME)


def pseudonyms_of(participants: Iterable[str], key: Path) -> dict[str, Pseudonym]:
    """Those that the key lacks are drawn, and stored before they are used."""
    known: dict[str, Pseudonym] = {}
    try:
        if key.exists():
            fields = read_json(key)
            if fields["format_version"] > FORMAT_VERSION:
                raise ChestpieceError(f"{key} was written by a later version of chestpiece. Upgrade to use it.")
            known = {name: Pseudonym(each["name"], int(each["shift_weeks"])) for name, each in fields["people"].items()}
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise ChestpieceError(f"The key {key} cannot be read ({error}). Restore it from a backup.") from error
    if new := set(participants) - known.keys():
        for participant in new:
            name = "".join(secrets.choice(LETTERS) for _ in range(8))
            known[participant] = Pseudonym(name, secrets.choice(SHIFTS_WEEKS))
        fields = {"format_version": FORMAT_VERSION, "people": {name: each._asdict() for name, each in known.items()}}
        with writing_file(key, NAME) as draft:
            draft.write_text(json.dumps(fields, indent=2) + "\n", encoding="utf-8")
    return known
