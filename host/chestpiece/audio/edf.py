"""EDF, EDF+ and BDF, the formats of sleep laboratories, with their discontinuities and annotations.

edfio maps a whole EDF into memory, loads a whole BDF, and closes up the gaps of a discontinuous file. pyEDFlib refuses
such a file.
"""

import re
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np

from chestpiece.audio import edf_export
from chestpiece.audio.chunk_list import MENDED
from chestpiece.audio.edf_header import BLOCK_BYTES, EdfHeader, EdfSignal, decode_field, read_header
from chestpiece.audio.pcm import unpack
from chestpiece.audio.track import CHUNK_VALUES, Annotation, InputContents, Multichannel, Track, check_length, with_gaps

SHORTEST_GAP_S = 0.005
"""A smaller step between the records' onsets is rounding."""
WORTH_SEEKING_BYTES = 1 << 13
"""Past this much of other signals in a record, skipping them is quicker than reading them."""
MOST_READ_BYTES = 1 << 22
ONSET = re.compile(rb"[+-]\d+(?:\.\d*)?(?=\x14\x14)")
TIMED_TEXTS = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15(\d+(?:\.\d*)?))?\x14([^\0]*)")
"""What the standard calls a time-stamped annotations list."""


def open_edf(path: Path) -> InputContents | None:
    header = read_header(path)
    if header is None:
        return None
    check_length(header.records * header.record_s)
    warnings = [MENDED] if header.stated_records < header.records else []
    if header.stated_records > header.records:
        found_s, stated_s = header.records * header.record_s, header.stated_records * header.record_s
        warnings.append(f"It is cut off: only {found_s:.1f} of its {stated_s:.1f} s could be read.")
    first_s = next(_onsets_s(header, 0, min(1, header.records)), None) or 0.0
    gaps = _gaps(header, first_s, warnings)
    tracks = [with_gaps(_track(header, signal), gaps) for signal in header.signals if not signal.holds_annotations]
    started = header.started and header.started + timedelta(seconds=first_s)
    contents = InputContents(tracks, warnings, started, gaps, partial(_annotations, header, first_s))
    return edf_export.restore(contents, header) if edf_export.is_export(header) else contents


def _track(header: EdfHeader, signal: EdfSignal) -> Track:
    rate_hz, width = round(signal.per_record / header.record_s, 6) if header.record_s else 0.0, header.sample_bytes

    def chunks(start: int) -> Iterator[Multichannel]:
        for raw in _bytes(header, signal, start * width, header.records, CHUNK_VALUES * width):
            digital = unpack(raw, f"<i{width}").astype(np.float32) / 256 ** (width - 2)  # 24 bits come in 32
            yield ((digital - np.float32(signal.middle)) * np.float32(signal.step))[:, None]

    frames = header.records * signal.per_record
    return Track(rate_hz, 1, frames, chunks, [signal.label], bounded=True, unit=signal.unit, physical=signal.physical)


def _gaps(header: EdfHeader, first_s: float, warnings: list[str]) -> list[Annotation]:
    """The onsets outrank the header's EDF+C or EDF+D, which some systems write whatever the file holds."""
    records, record_s = header.records, header.record_s
    if not records or not record_s:
        return []
    last_s = next(_onsets_s(header, records - 1, records), None)
    if last_s is not None and abs(last_s - first_s - (records - 1) * record_s) < SHORTEST_GAP_S:
        return []
    gaps, lost_s, early_s = [], 0.0, None
    for record, onset_s in enumerate(_onsets_s(header, 0, records)):
        due_s = record * record_s + lost_s
        late_s = 0 if onset_s is None else onset_s - first_s - due_s
        if late_s >= SHORTEST_GAP_S:
            gaps.append(Annotation(due_s, due_s + late_s, "a discontinuity in the file"))
            lost_s += late_s
        elif late_s < -record_s / 2 and early_s is None:
            early_s = due_s
    if early_s is not None:
        warnings.append(f"Its records' times go back at {early_s:.1f} s. They were read in order, so times may be off.")
    return gaps


def _onsets_s(header: EdfHeader, first: int, stop: int) -> Iterator[float | None]:
    """When each record begins, by the first annotation in it. Plain EDF has none."""
    for signal in [signal for signal in header.signals if signal.holds_annotations][:1]:
        for raw in _records(header, signal, first, stop):
            onset_s = float(match[0]) if (match := ONSET.match(raw)) else None
            check_length(abs(onset_s or 0))
            yield onset_s


def _annotations(header: EdfHeader, first_s: float) -> list[Annotation]:
    return sorted(
        Annotation(float(onset) - first_s, float(onset) - first_s + float(duration or 0), decode_field(text))
        for signal in header.signals
        if signal.holds_annotations
        for raw in _records(header, signal, 0, header.records)
        for onset, duration, texts in TIMED_TEXTS.findall(raw)
        for text in texts.split(b"\x14")
        if text.strip()
    )


def _records(header: EdfHeader, signal: EdfSignal, first: int, stop: int) -> Iterator[bytes]:
    size = signal.per_record * header.sample_bytes
    for raw in _bytes(header, signal, first * size, stop, max(size, CHUNK_VALUES)):
        yield from (raw[at : at + size] for at in range(0, len(raw), size))


def _bytes(header: EdfHeader, signal: EdfSignal, start: int, stop_record: int, most: int) -> Iterator[bytes]:
    """One signal's share of the records, from its byte `start`, in pieces of up to `most` bytes."""
    size, stride = signal.per_record * header.sample_bytes, header.record_bytes
    with open(header.path, "rb") as file:
        while start < stop_record * size:
            record, skip = divmod(start, size)
            at = BLOCK_BYTES * (1 + len(header.signals)) + record * stride
            count = max(1, min(stop_record - record, most // size, MOST_READ_BYTES // stride))
            if count > 1 and stride - size < WORTH_SEEKING_BYTES:
                file.seek(at)
                rows = np.frombuffer(file.read(count * stride), np.uint8)
                rows = rows[: len(rows) - len(rows) % stride].reshape(-1, stride)
                raw = rows[:, signal.offset_bytes : signal.offset_bytes + size].tobytes()[skip:]
            else:
                pieces = []
                for index in range(count):
                    file.seek(at + index * stride + signal.offset_bytes + skip)
                    pieces.append(file.read(min(most, size - skip)))
                    skip = 0
                raw = b"".join(pieces)
            if not raw:
                return
            yield raw
            start += len(raw)
