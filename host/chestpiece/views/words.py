"""Amounts and names in plain words."""

import re

CONTROL_CODES = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
"""What moves a terminal's cursor, ends a line or reverses the text after it. `str.isprintable` would also refuse
joiners, narrow spaces and any letter that is newer than Python, all of which occur in the names of files."""


def length(seconds: float) -> str:
    """Such as "45 s", "2 min 30 s", "38 min" or "7 h 12 min"."""
    if (whole := round(seconds)) < 600:
        parts = (whole // 60, "min"), (whole % 60, "s")
    else:
        minutes = round(seconds / 60)
        parts = (minutes // 60, "h"), (minutes % 60, "min")
    text = " ".join(f"{count} {unit}" for count, unit in parts if count) or "0 s"
    return text.replace(" ", "\N{NO-BREAK SPACE}")


def percent(share: float) -> str:
    """Never rounded to all or nothing."""
    if 0 < share < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def printable(text: str, encoding: str = "utf-8") -> str:
    """For a terminal: control codes, and characters that `encoding` lacks, are spelt out."""
    shown = CONTROL_CODES.sub(lambda code: ascii(code[0])[1:-1], text)
    return shown.encode(encoding, "backslashreplace").decode(encoding)
