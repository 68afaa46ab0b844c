"""Gives a night tags or a participant, or sets it aside. All of that is kept with its review."""

import secrets
from pathlib import Path

from chestpiece.analysis.review.tags import PARTICIPANT, SET_ASIDE, Tagging, checked_name
from chestpiece.errors import ChestpieceError
from chestpiece.workflows.results import Results


def read_tagging(folder: Path) -> Tagging:
    return Results(folder).review.tagging


def set_tag(folder: Path, action: str, text: str = "", is_wanted: bool = True) -> None:
    """Doing it twice changes nothing more. `publishing.follow_edits` then brings the files up to date."""
    try:
        named = {} if action == SET_ASIDE else {"text": checked_name(text)}
    except ValueError as error:
        raise ChestpieceError(str(error)) from None
    tagging = (results := Results(folder)).review.tagging
    if not is_wanted:
        for each in tagging.ids(action, text):
            results.add_to_review({"action": "undo", "id": each})
    elif not (tagging.participant == text if action == PARTICIPANT else tagging.ids(action, text)):
        results.add_to_review({"id": secrets.token_hex(6), "action": action, **named})
