"""Whether a board's card is fit for a night."""

from chestpiece.sources.power import NIGHT_S
from chestpiece.sources.source import Status

MAKE_ROOM = "Run `chestpiece import CARD --erase` to make room."
CURES = {
    "missing": "Switch the board off, and push a card in until it clicks.",
    "not FAT32": "Copy what it holds and format it as FAT32, or use a card of at most 32 GB.",
    "full": MAKE_ROOM,
    "failing": "Switch the board off, and put the card in again. If that repeats, use another card.",
}


def card_warning(status: Status) -> str | None:
    if status.card in CURES:
        return f"The board's card is {status.card}, so only a laptop can store the night. {CURES[status.card]}"
    if status.card_room_s is not None and status.card_room_s < NIGHT_S:
        return f"The board's card has too little room for a night. {MAKE_ROOM}"
    return None
