"""When a recording began, from its tags. A file's modification time is lost in copying, and is not used."""

import re
from datetime import datetime

from chestpiece.times import read_start

AUDIOMOTH = re.compile(r"Recorded at (\S+ \S+ \(UTC[^)]*\))")
GUANO = re.compile(r"^\s*Timestamp\s*:\s*(\S+(?: \d\S+)?)", re.MULTILINE)


def start_in_guano(text: str) -> datetime | None:
    return read_start(match[1]) if (match := GUANO.search(text)) else None


def start_in_comment(text: str) -> datetime | None:
    """As AudioMoth writes it."""
    return read_start(match[1], is_day_first=True) if (match := AUDIOMOTH.search(text)) else None


def start_in_broadcast_wave(origination: str) -> datetime | None:
    """The date and time fields of the bext chunk, in which any character may part the numbers."""
    return read_start(re.sub(r"\D", "", origination))
