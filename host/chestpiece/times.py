"""The one reader of times as people and instruments write them: in tables, headers, file names and options."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache
from typing import NamedTuple

from chestpiece.errors import ChestpieceError

Moment = float | time | datetime
"""A number is seconds from the start."""

DAY_S = 86_400
YEARS = range(1990, 2100)
"""A recorder whose clock was never set says 1970 or 1980, and an anonymised file 1985."""
MONTH_NAMES = r"jan|ene f[ée][bv] m[aä]r|mrz a[pbv]r ma[yi] jun|juin jul|juil aug|ago|ao[uû] sep o[ck]t nov d[eéi][cz]"
MONTHS = [re.compile(names, re.IGNORECASE) for names in MONTH_NAMES.split()]
DAY, MONTH, WEEKDAY = r"\d\d?(?:st|nd|rd|th)?", r"[^\W\d]{3,9}", r"[a-z]{2,9}[.,]?\s"
IN_DIGITS = r"\d{1,4}(?P<mark>[-/.])\s?\d\d?(?P=mark)\s?\d{1,4}|\d{8}"
DATE = rf"{IN_DIGITS}|{DAY}[-. /]+{MONTH}[-., /]+\d{{2,4}}|{MONTH}[. ]+{DAY}[., ]+\d{{4}}"
ANY_DATE = rf"(?:{WEEKDAY})??(?:{DATE})"
WHOLE_DATE = re.compile(ANY_DATE, re.IGNORECASE)
CLOCK = (
    r"(?P<hour>\d{1,3})(?::(?P<minute>[0-5]?\d)(?::(?P<second>[0-5]?\d(?:[.,:]\d+)?))?"
    r"|[.-](?P<dotted_minute>[0-5]\d)[.-](?P<dotted_second>[0-5]\d(?:[.,]\d+)?)|(?=\s*[ap]\.?m))"
    r"(?:\s*(?P<half>[ap])\.?\s?m\.?)?"
)
ZONE = r"(?P<zone>Z|(?:UTC|GMT)(?:[+-]\d\d?(?::?\d\d)?)?|[+-]\d\d(?::?\d\d)?)"
STAMPS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"(?:(?P<date>{ANY_DATE})(?:T|[-_.,]?\s+(?:at\s)?|[-_]))?{CLOCK}(?:\s*\(?{ZONE}\)?)?",
        rf"{CLOCK}[.,]?\s+(?P<date>{ANY_DATE})(?:\s*\(?{ZONE}\)?)?",
    )
]
COMPACT = re.compile(r"^(\d{8})[T_ ]?(\d\d)(\d\d)(\d\d)(?!\d)")
IN_NAME = re.compile(
    r"""(?<!\d)(?P<year>\d{4})(?P<dash>[-_.]?)(?P<month>\d\d)(?P=dash)(?P<day>\d\d)
    (?:[-_\ T$]{1,3}|[_\ ]at[_\ ]|(?=\d{6}))
    (?!00\d\d(?!\d))  # 20260301_0001 is the day's first file
    (?P<hour>\d\d|\d(?=[-_.:h]\d\d[-_.:m]\d\d))(?P<colon>[-_.:h]?)(?P<minute>\d\d)
    (?:(?:(?P=colon)|m)(?P<second>\d\d)s?(?:\.?\d{3})?)?(?!\d)
    (?:\s?(?P<half>[AP]M)(?![a-z]))?
    (?:[_\ ]?(?P<zone>Z|(?:UTC|GMT)(?:[+-]\d\d?(?:\d\d)?)?|(?:\+[01]\d|-0[1-9]|-1[0-2])(?:00|30|45))(?![a-z\d]))?""",
    re.VERBOSE | re.IGNORECASE,
)
CONFLICT = re.compile(r"(?:sync-|_|\([^()]*)[ck]onfli.*", re.IGNORECASE)
"""Syncthing, Nextcloud and the like add the time of a conflict to a name."""
AMOUNT = r"(\d{1,9}(?:\.\d+)?)\s*"
WITH_UNITS = re.compile(rf"\+?(?:{AMOUNT}h\s*)?(?:{AMOUNT}m(?:in)?\s*)?(?:{AMOUNT}(?:s|secs?)?)?")
WITH_COLONS = re.compile(r"\+?(?:(\d{1,3}):)?(\d{1,4}):([0-5]\d(?:\.\d+)?)")


class Stamp(NamedTuple):
    """A time of day, with the date and the UTC offset if they were written."""

    time_s: float
    day_first: date | None = None
    month_first: date | None = None
    """The two differ only for a date such as 01/03/2026. One that makes no date, as for 13/03/2026, is None."""
    zone: timezone | None = None

    @property
    def dates(self) -> set[date]:
        return {day for day in (self.day_first, self.month_first) if day}

    def day(self, is_day_first: bool) -> date | None:
        return self.day_first if is_day_first else self.month_first

    def moment(self, is_day_first: bool | None = None) -> datetime | None:
        """None without a date, or with one that can be read in two ways if the order is not given."""
        if is_day_first is None and len(self.dates) != 1:
            return None
        day = self.day(bool(self.day_first) if is_day_first is None else is_day_first)
        return datetime.combine(day, time(), self.zone) + timedelta(seconds=self.time_s) if day else None

    def since(self, first: "Stamp") -> float:
        """True seconds, also across a change of UTC offset. A date that `first` leaves in doubt does not count."""
        seconds = self.time_s - first.time_s
        if self.zone and first.zone and self.zone != first.zone:
            seconds -= (self.zone.utcoffset(None) - first.zone.utcoffset(None)).total_seconds()
        if self[1:3] == first[1:3] or len(first.dates) != 1:
            return seconds
        (start,) = first.dates
        return seconds + DAY_S * min(((day - start).days for day in self.dates), key=abs, default=0)


def read_stamp(text: str) -> Stamp | None:
    """Such as 23:59, 11:59:30 PM, 23.59.30, 2026-03-01T23:59:30.5+01:00, or 23:59:30 Mar 01 2026."""
    text = COMPACT.sub(r"\1T\2:\3:\4", text.strip())
    found = len(text) < 64 and (STAMPS[0].fullmatch(text) or STAMPS[1].fullmatch(text))
    if not found:
        return None
    hour, minute = int(found["hour"]), int(found["minute"] or found["dotted_minute"] or 0)
    second = float((found["second"] or found["dotted_second"] or "0").replace(",", ".").replace(":", "."))
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] in "pP")
    dates = read_date(found["date"]) if found["date"] else (None, None)
    zone = _zone(found["zone"]) if found["zone"] else None
    if (found["date"] and (hour > 24 or not any(dates))) or (found["zone"] and not zone):
        return None
    return Stamp(3600 * hour + 60 * minute + second, *dates, zone)


@lru_cache(64)
def read_date(text: str) -> tuple[date | None, date | None]:
    """With the day first, and with the month first."""
    if not WHOLE_DATE.fullmatch(text):
        return None, None
    parts = re.findall(r"\d+", text)
    if len(parts) == 1:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if len(parts) == 2:
        name = re.findall(r"[^\W\d]{3,}", text)[-1]
        month = next((at for at, names in enumerate(MONTHS, 1) if names.match(name)), 0)
        return (_date(parts[1], month, int(parts[0])),) * 2
    if len(parts[0]) == 4:
        return (_date(parts[0], int(parts[1]), int(parts[2])),) * 2
    first, second = int(parts[0]), int(parts[1])
    return _date(parts[2], second, first), _date(parts[2], first, second)


def is_day_first(stamps: Iterable[Stamp], near: tuple[date, date] | None, example: str) -> bool:
    """The order in which more of the dates exist, or else the one that puts more into the days of the night."""
    written = {(stamp.day_first, stamp.month_first) for stamp in stamps if stamp.dates}
    readings = [{pair[order] for pair in written} for order in (0, 1)]
    if all(one == other for one, other in written) or (None in readings[0]) != (None in readings[1]):
        return None not in readings[0]
    days = [[day for day in each if day] for each in readings]
    if near is None:  # only their distances are of use
        return max(days[0]) - min(days[0]) <= max(days[1]) - min(days[1])
    fits = [sum(near[0] - timedelta(1) <= day <= near[1] + timedelta(1) for day in each) for each in days]
    if fits[0] == fits[1]:
        raise ChestpieceError(
            f"the date in {example!r} may have the day or the month first, and the night's own date, {near[0]}, does "
            "not settle which. Check that it is of the same night, or write the dates with the year first."
        )
    return fits[0] > fits[1]


def read_start(text: str, is_day_first: bool | None = None) -> datetime | None:
    """When a recording began, if the text plainly says so."""
    stamp = read_stamp(text)
    return as_start(stamp.moment(is_day_first)) if stamp else None


def as_start(moment: datetime | None) -> datetime | None:
    return moment if moment and moment.year in YEARS else None


def start_in_name(stem: str) -> datetime | None:
    """Only with the year first: 01-03-2026 is March in London and January in Boston."""
    for found in IN_NAME.finditer(CONFLICT.sub("", stem)):
        parts = found.groupdict("") | {"second": found["second"] or "00"}
        if started := read_start("{year}-{month}-{day}T{hour}:{minute}:{second}{half}{zone}".format(**parts)):
            return started
    return None


def read_length_s(text: str) -> float | None:
    """Such as 90, 1h30m, 1:30 (minutes and seconds) or 1:30:00."""
    words = text.strip().lower().replace(",", ".")
    found = WITH_UNITS.fullmatch(words) or WITH_COLONS.fullmatch(words)
    # 23h30 is a time of day in French, and 1h30 an hour and a half to others.
    if not found or not any(found.groups()) or re.search(r"h\s*[\d.]+$", words):
        return None
    hours, minutes, seconds = (float(amount or 0) for amount in found.groups())
    return (hours * 60 + minutes) * 60 + seconds


def parse_moment(text: str) -> Moment:
    """A moment of a night as an option gives it: by the clock, or as an offset from the start."""
    words = text.strip()
    # In an option, +1:30 is hours and minutes, as 01:30 is.
    length_s = read_length_s(words + ":00" * (words.count(":") == 1))
    if length_s is not None and (words.startswith("+") or ":" not in words):
        return length_s
    if (stamp := read_stamp(words)) and stamp.time_s < DAY_S + 3600:
        if not stamp.dates:
            return (datetime.min + timedelta(seconds=stamp.time_s)).time().replace(tzinfo=stamp.zone)
        if moment := stamp.moment():
            return moment
        raise ChestpieceError(f"{text!r} may have the day or the month first: write it as in 2026-03-01T23:30")
    raise ChestpieceError(
        f"{text!r} is neither a clock time, such as 23:30 or 2026-03-01T23:30, nor an offset, such as 90s or 1h30m"
    )


def without_dates(text: str) -> str:
    """For text from a user's file that goes into something to be shared."""
    dated = re.compile(rf"(?<!\d)(?<!\d:)(?:\d{{8,}}|{DATE})", re.IGNORECASE)
    return dated.sub(lambda found: "(date)" if found[0].isdecimal() or any(read_date(found[0])) else found[0], text)


def _date(year: str, month: int, day: int) -> date | None:
    """A year of two digits lies in 1985 to 2084, as in EDF."""
    try:
        full = int(year) if len(year) > 2 else 1985 + (int(year) - 85) % 100
        return date(full, month, day) if 1800 < full < 9000 else None
    except ValueError:
        return None


@lru_cache(8)
def _zone(text: str) -> timezone | None:
    if not (found := re.search(r"([+-])(\d\d??):?(\d\d)?$", text)):
        return UTC
    offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
    return timezone(-offset if found[1] == "-" else offset) if offset < timedelta(days=1) else None
