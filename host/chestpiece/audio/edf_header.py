"""The header of an EDF or BDF file, read leniently: few systems keep to every rule of the standard."""

import math
import re
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

import numpy as np

from chestpiece.audio.track import MOST_SIGNALS, check_channels
from chestpiece.errors import ChestpieceError
from chestpiece.samples import Floats
from chestpiece.text import decode
from chestpiece.times import read_stamp

BLOCK_BYTES = 256
"""The header has one such block for the file, and one for each signal."""
FILE_FIELDS = {
    **{"version": 8, "patient": 80, "recording": 80, "date": 8, "time": 8, "header size": 8, "reserved": 44},
    **{"number of records": 8, "record duration": 8, "number of signals": 4},
}
SIGNAL_FIELDS = {
    **{"label": 16, "transducer": 80, "unit": 8, "physical minimum": 8, "physical maximum": 8},
    **{"digital minimum": 8, "digital maximum": 8, "prefiltering": 80, "samples a record": 8, "reserved": 32},
}
SAMPLE_BYTES = {b"0": 2, b"\xffBIOSEMI": 3}
"""By the version field."""
ANONYMOUS_DATE = date(1985, 1, 1)
"""The earliest that EDF can state, which is what anonymisers put in."""


@dataclass(frozen=True)
class EdfSignal:
    label: str
    unit: str
    prefiltering: str
    physical_min: float
    physical_max: float
    digital_min: int
    digital_max: int
    per_record: int
    offset_bytes: int
    """Within a record."""
    middle: int
    step: float
    """A sample is read as its distance from the middle of the digital range, times this."""

    @property
    def holds_annotations(self) -> bool:
        return self.label.lower() in ("edf annotations", "bdf annotations")

    def physical(self, values: Floats) -> Floats:
        """Samples as they are read, at a full scale of 1, in the signal's own unit."""
        digital = np.round(values / self.step) + self.middle
        reach, steps = self.physical_max - self.physical_min, self.digital_max - self.digital_min
        return np.asarray(self.physical_min + (digital - self.digital_min) * reach / steps)


@dataclass(frozen=True)
class EdfHeader:
    path: Path
    recording: str
    started: datetime | None
    sample_bytes: int
    record_bytes: int
    record_s: float
    stated_records: int
    records: int
    """As many as the file holds."""
    signals: list[EdfSignal]


def read_header(path: Path) -> EdfHeader | None:
    """None if the file is neither EDF nor BDF."""
    with open(path, "rb") as file:
        head = file.read(BLOCK_BYTES)
        sample_bytes = SAMPLE_BYTES.get(head[:8].rstrip(b" \0"))
        if sample_bytes is None or len(head) < BLOCK_BYTES or b"\n" in head:
            return None
        (fields,) = _split(head, FILE_FIELDS, 1)
        count = int(_number(fields, "number of signals"))
        check_channels(count, MOST_SIGNALS)
        signals, record_bytes = [], 0
        for each in _split(file.read(count * BLOCK_BYTES), SIGNAL_FIELDS, count):
            signals.append(_signal(each, sample_bytes, record_bytes))
            record_bytes += signals[-1].per_record * sample_bytes
        records = max(0, file.seek(0, 2) - (count + 1) * BLOCK_BYTES) // record_bytes if record_bytes else 0
    record_s, stated = _number(fields, "record duration"), int(_number(fields, "number of records", -1))
    started = _started(fields)
    return EdfHeader(path, fields["recording"], started, sample_bytes, record_bytes, record_s, stated, records, signals)


def decode_field(raw: bytes) -> str:
    """The standard asks for ASCII, and UTF-8 in annotations, but older systems write their Windows code page."""
    return decode(raw.strip(b" \0"))


def _split(raw: bytes, widths: dict[str, int], count: int) -> list[dict[str, str]]:
    """Each field is stored for all signals before the next field begins."""
    rows: list[dict[str, str]] = [{} for _ in range(count)]
    at = 0
    for name, width in widths.items():
        for row in rows:
            row[name], at = decode_field(raw[at : at + width]), at + width
    return rows


def _signal(fields: dict[str, str], sample_bytes: int, offset_bytes: int) -> EdfSignal:
    top = 1 << 8 * sample_bytes - 1
    low, high = (int(_number(fields, f"digital {end}", 0)) for end in ("minimum", "maximum"))
    if not -top <= low < high <= top:
        low, high = -top, top - 1
    physical = _number(fields, "physical minimum", -1), _number(fields, "physical maximum", 1)
    per_record = int(_number(fields, "samples a record"))
    texts = fields["label"], fields["unit"], fields["prefiltering"]
    # The digital range is the converter's, so a sample at its edge is a clipped one.
    step = math.copysign(2 / (high - low + 1), physical[1] - physical[0])
    return EdfSignal(*texts, *physical, low, high, per_record, offset_bytes, (high + low + 1) // 2, step)


def _number(fields: dict[str, str], name: str, default: float | None = None) -> float:
    """A field without a default is one that the file cannot be read without, and is never negative."""
    try:
        value = float(fields[name].replace(",", "."))
    except ValueError:
        value = math.nan
    if default is not None:
        return value if math.isfinite(value) else default
    if not 0 <= value < 1e8:
        raise ChestpieceError(f"its EDF header is damaged or cut off: {name} is {fields[name]!r}. Export it again.")
    return value


def _started(fields: dict[str, str]) -> datetime | None:
    """The year is taken from the recording's field if that has it, since the date's own has two digits."""
    full = re.match(r"Startdate (?:(X)\b|\d\d-\w{3}-(\d{4}))", fields["recording"])
    day, clock = re.findall(r"\d+|yy", fields["date"]), re.findall(r"\d+", fields["time"])
    day[2:] = [full[2]] if full and full[2] else day[2:]
    stamp = read_stamp(f"{'.'.join(day)} {':'.join(clock)}")
    started = stamp.moment(is_day_first=True) if stamp and not (full and full[1]) else None
    return started if started and started.date() > ANONYMOUS_DATE else None
