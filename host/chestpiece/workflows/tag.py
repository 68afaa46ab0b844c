"""Gives a night tags or a participant, or sets it aside. All of that is kept with its review."""

import secrets
from pathlib import Path

from chestpiece.analysis.review import Review
from chestpiece.analysis.review.tags import PARTICIPANT, SET_ASIDE, Tagging, checked_name
from chestpiece.errors import ChestpieceError
from chestpiece.storage.review import append_to_review
from chestpiece.workflows.results import Results


def read_tagging(folder: Path) -> Tagging:
    return Review.from_entries(Results(folder).entries).tagging


def set_tag(folder: Path, action: str, text: str = "", is_wanted: bool = True) -> None:
    """Doing it twice changes nothing more. `publishing.follow_edits` then brings the files up to date."""
    try:
        named = {} if action == SET_ASIDE else {"text": checked_name(text)}
    except ValueError as error:
        raise ChestpieceError(str(error)) from None
    results, tagging = Results(folder), read_tagging(folder)
    if not is_wanted:
        entries = [{"action": "undo", "id": each} for each in tagging.ids(action, text)]
    elif tagging.participant == text if action == PARTICIPANT else tagging.ids(action, text):
        entries = []
    else:
        entries = [{"id": secrets.token_hex(6), "action": action, **named}]
    for entry in entries:
        append_to_review(results.home, entry | ({"night_id": results.input_id} if results.input_id else {}))
