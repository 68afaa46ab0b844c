"""The signals of a WFDB record, PhysioNet's format.

The `wfdb` package would bring pandas and Matplotlib along, and loads a record whole.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from chestpiece.audio.pcm import PACKED_12, Pcm
from chestpiece.audio.track import (
    CHUNK_VALUES,
    MOST_SIGNALS,
    InputContents,
    Multichannel,
    Track,
    check_channels,
    unreadable,
)
from chestpiece.errors import ChestpieceError
from chestpiece.text import decode
from chestpiece.times import read_start

CODINGS = {16: "<i2", 24: "<i3", 32: "<i4", 61: ">i2", 80: "u1", 160: "<u2", 212: PACKED_12}
DEFAULT_RATE_HZ = 250
"""What the format assumes where a header names no rate."""
LONGEST_HEADER_BYTES = 1 << 18
MOST_FRAME_VALUES = 4 * CHUNK_VALUES
PADDING_BYTES = 1024
"""Some writers fill up a file's last block, and a WAV may end in tags."""
RECORD_LINE = re.compile(
    r"[^\s/]+\s+(\d{1,6})(?:\s+(\d+[.,]?\d*(?:[eE][+-]?\d{1,2})?)(?:[/(]\S*)?(?:\s+(\d{1,20})\S*\s*(.*))?)?"
)
SIGNAL_LINE = re.compile(
    r"(\S+)\s+(\d{1,3})(?:x([1-9]\d{0,6}))?(?::(\d{1,9}))?(?:\+(\d{1,12}))?(?:(?:\s+[-+.\d]\S*){0,6}(?:\s+(.*))?)"
)


@dataclass(frozen=True)
class WfdbSignal:
    file: str
    format: int
    per_frame: int
    skew_frames: int
    offset_bytes: int
    name: str


def header_of(path: Path) -> Path | None:
    """The header of the record that is named by its header, by its .dat file, or without a suffix."""
    if path.suffix.lower() == ".hea":
        candidates = [path]
    elif path.suffix.lower() == ".dat":
        candidates = [path.with_suffix(".hea"), path.with_suffix(".HEA")]
    else:
        candidates = [] if path.exists() else [Path(f"{path}.hea")]
    return next((header for header in candidates if header.is_file()), None)


def open_wfdb(path: Path) -> InputContents | None:
    if path.suffix.lower() != ".hea":
        return None
    with open(path, "rb") as file:
        text = decode(file.read(LONGEST_HEADER_BYTES))
    lines = [line for line in map(str.strip, text.splitlines()) if line and not line.startswith("#")]
    record = RECORD_LINE.fullmatch(lines[0]) if lines else None
    count = int(record[1]) if record else 0
    if count:
        check_channels(count, MOST_SIGNALS)
    found = [match for line in lines[1 : 1 + count] if (match := SIGNAL_LINE.fullmatch(line))]
    if record is None or not 0 < count == len(found):
        raise ChestpieceError("it is not the header of a single-segment WFDB record. Name an audio file or a segment.")
    signals = [WfdbSignal(m[1], int(m[2]), int(m[3] or 1), int(m[4] or 0), int(m[5] or 0), m[6] or "") for m in found]
    if sum(signal.per_frame for signal in signals) > MOST_FRAME_VALUES:
        raise ChestpieceError(f"its frames are over the limit of {MOST_FRAME_VALUES:,} samples. Check its header.")
    rate_hz = float(record[2].replace(",", ".")) if record[2] else DEFAULT_RATE_HZ
    frames, start, warnings = int(record[3] or 0), record[4] or "", list[str]()
    tracks = [_track(path.parent, signals, index, rate_hz, frames, warnings) for index in range(count)]
    # The format lets a time leave out its hours.
    started = read_start("0:" * (start.count(":") == 1) + " ".join(start.split()[:2]), is_day_first=True)
    files = [path, *(path.parent / signal.file for signal in signals)]
    return InputContents(tracks, list(dict.fromkeys(warnings)), started, files=files)


def _track(
    folder: Path, signals: list[WfdbSignal], index: int, frame_rate_hz: float, stated_frames: int, warnings: list[str]
) -> Track:
    """`stated_frames` is 0 if the header gives no length."""
    signal = signals[index]
    path, rate_hz = folder / signal.file, frame_rate_hz * signal.per_frame
    if signal.format not in CODINGS:
        fault = f"its signal is in WFDB format {signal.format}, which is not read. Convert it to 16."
        return unreadable(signal.name, fault, rate_hz)
    if not path.is_file():
        return unreadable(signal.name, f"its signal file {signal.file} is missing. Put it beside the header.", rate_hz)
    widths = [other.per_frame if other.file == signal.file else 0 for other in signals]
    pcm, first = Pcm(path, signal.offset_bytes, sum(widths), CODINGS[signal.format]), sum(widths[:index])
    size_bytes, stop = path.stat().st_size - signal.offset_bytes, stated_frames + signal.skew_frames
    if not stated_frames or pcm.frames_in(size_bytes - PADDING_BYTES) > stop:
        stop = pcm.frames_in(size_bytes)
        if stated_frames:
            warnings.append(f"{signal.file} is longer than its header says. All of it was read.")

    def chunks(start: int) -> Iterator[Multichannel]:
        frame, skip = divmod(start, signal.per_frame)
        for chunk in pcm.chunks(frame + signal.skew_frames, stop):
            values = chunk[:, first : first + signal.per_frame].reshape(-1, 1)[skip:]
            # The lowest value marks an invalid sample, unless the file is a WAV, where it is a clipped one.
            yield values if path.suffix.lower() == ".wav" else np.where(values == -1, np.float32("nan"), values)
            skip = 0

    frames = max(0, stop - signal.skew_frames) * signal.per_frame
    return Track(rate_hz, 1, frames, chunks, [signal.name], bounded=True)
