"""Amounts in plain words."""


def length(seconds: float) -> str:
    """Such as "45 s", "2 min 30 s", "38 min" or "7 h 12 min"."""
    if (whole := round(seconds)) < 600:
        parts = (whole // 60, "min"), (whole % 60, "s")
    else:
        minutes = round(seconds / 60)
        parts = (minutes // 60, "h"), (minutes % 60, "min")
    return " ".join(f"{count}\N{NO-BREAK SPACE}{unit}" for count, unit in parts if count) or "0\N{NO-BREAK SPACE}s"


def percent(share: float) -> str:
    """Never rounded to all or nothing."""
    if 0 < share < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]
