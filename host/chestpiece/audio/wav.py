"""WAV and RF64, also where a recorder left the header unfinished or several files were joined end to end."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

from chestpiece.audio.chunk_list import CUT_OFF, LARGEST_TRAILER_BYTES, MENDED, UNREAD, ChunkList, FileChunk, tag_bytes
from chestpiece.audio.pcm import Pcm
from chestpiece.audio.spliced import Piece
from chestpiece.audio.track import InputContents, Multichannel, Track, check_channels, start_in_comment
from chestpiece.errors import ChestpieceError
from chestpiece.times import read_start

INTEGER, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
CODINGS = {
    (INTEGER, 1): "u1",
    **{(INTEGER, width): f"i{width}" for width in (2, 3, 4, 8)},
    **{(FLOAT, width): f"f{width}" for width in (4, 8)},
}
"""By format tag and bytes a sample."""
BYTE_ORDERS = {b"RIFF": "<", b"RF64": "<", b"BW64": "<", b"RIFX": ">"}
PLAIN_HEADER_BYTES = 44
MOST_TAG_BYTES = 1 << 16
ORIGINATION = slice(320, 338)
"""The date and time within a bext chunk (EBU Tech 3285). Any character may part their numbers."""
GUANO = re.compile(r"^\s*Timestamp\s*:\s*(\S+(?: \d\S+)?)", re.MULTILINE)


@dataclass(frozen=True)
class _Wave:
    """One RIFF form. A file that was joined by `cat` or `copy /b` holds several."""

    order: str
    tags: dict[bytes, bytes]
    """The chunks that are not sound."""
    sound: list[FileChunk]
    mended: bool
    end: int

    @property
    def form(self) -> tuple[str, bytes]:
        return self.order, self.tags[b"fmt "][:16]


def open_wav(path: Path) -> InputContents | None:
    with open(path, "rb") as file:
        waves = list(_waves(file))
        size_bytes = file.seek(0, 2)
    if not waves:
        return None
    first, warnings = waves[0], []
    alike = next((count for count, wave in enumerate(waves) if wave.form != first.form), len(waves))
    sound = [entry for wave in waves[:alike] for entry in wave.sound]
    if any(wave.mended for wave in waves[:alike]):
        warnings.append(MENDED)
    if len(sound) > 1:
        warnings.append(f"It is {len(sound)} recordings joined end to end. They were read as one, without gaps.")
    if alike < len(waves) or size_bytes - waves[-1].end > LARGEST_TRAILER_BYTES:
        warnings.append(UNREAD.format(size_bytes - waves[alike - 1].end))
    layout = _layout(first.tags[b"fmt "].ljust(26, b"\0")[:26], first.order)
    if layout is None:
        return _compressed(path, first, sound, warnings)
    rate_hz, channels, coding = layout
    check_channels(channels)
    pcms = [Pcm(path, entry.offset, channels, coding) for entry in sound]
    lengths = [pcm.frames_in(entry.size) for pcm, entry in zip(pcms, sound, strict=True)]

    def chunks(start: int) -> Iterator[Multichannel]:
        for pcm, length in zip(pcms, lengths, strict=True):
            yield from pcm.chunks(max(0, start), length)
            start -= length

    return InputContents(
        [Track(rate_hz, channels, sum(lengths), chunks, bounded="f" not in coding)], warnings, _start(first)
    )


def open_headless(path: Path, rate_hz: float | None) -> InputContents | None:
    """A recorder that lost power may leave zeros in the room that it kept for the header."""
    with open(path, "rb") as file:
        if path.suffix.lower() != ".wav" or file.read(PLAIN_HEADER_BYTES) != bytes(PLAIN_HEADER_BYTES):
            return None
    if rate_hz is None:
        raise ChestpieceError(
            "its header was never written, but sound seems to follow. To read that as 16-bit mono, give --rate HZ."
        )
    pcm = Pcm(path, PLAIN_HEADER_BYTES, 1, "<i2")
    frames = pcm.frames_in(path.stat().st_size - PLAIN_HEADER_BYTES)
    track = Track(rate_hz, 1, frames, lambda start: pcm.chunks(start, frames), bounded=True)
    return InputContents([track], [f"Its header was never written. It was read as 16-bit mono at {rate_hz:g} Hz."])


def _waves(file: BinaryIO) -> Iterator[_Wave]:
    at = 0
    while wave := _wave(file, at + tag_bytes(file, at)):
        yield wave
        at = wave.end


def _wave(file: BinaryIO, at: int) -> _Wave | None:
    file.seek(at)
    riff = file.read(12)
    order = BYTE_ORDERS.get(riff[:4])
    if order is None or riff[8:] != b"WAVE":
        return None
    chunks, size_bytes, at = ChunkList(order + "4sI"), file.seek(0, 2), at + 12
    tags: dict[bytes, bytes] = {}
    sound, mended = [], False
    entries = chunks.walk(file, at)
    while (entry := next(entries, None)) and entry.name not in BYTE_ORDERS:
        if entry.name == b"data":
            if b"ds64" in tags and entry.size == 0xFFFFFFFF:
                entry = entry._replace(size=int.from_bytes(tags[b"ds64"][8:16], "little", signed=True))
            stated, entry = entry.size, entry._replace(size=chunks.true_size(file, entry))
            mended |= entry.size != stated
            sound.append(entry)
            if entry.size > size_bytes - entry.offset:
                at = size_bytes
                break
            entries = chunks.walk(file, chunks.after(file, entry))
        elif entry.size > size_bytes - entry.offset or (sound and entry.name[:3] in (b"ID3", b"TAG")):
            break
        else:
            file.seek(entry.offset)
            tags[entry.name] = tags.get(entry.name, b"")[:MOST_TAG_BYTES] + file.read(min(entry.size, MOST_TAG_BYTES))
        at = chunks.after(file, entry)
    return _Wave(order, tags, sound, mended, at + tag_bytes(file, at)) if sound and b"fmt " in tags else None


def _layout(fmt: bytes, order: str) -> tuple[int, int, str] | None:
    """None if the sound is compressed."""
    tag, channels, rate_hz, byte_rate, block_bytes, bits, subformat = struct.unpack(order + "HHIIHH8xH", fmt)
    width = (bits + 7) // 8
    # The block size is often wrong. It counts only where it tells of 24 bits kept in 4 bytes.
    if bits == 24 and block_bytes == 4 * channels and byte_rate == rate_hz * block_bytes:
        width = 4
    coding = CODINGS.get((subformat if tag == EXTENSIBLE else tag, width))
    return (rate_hz, channels, order + coding) if coding else None


def _compressed(path: Path, wave: _Wave, sound: list[FileChunk], warnings: list[str]) -> InputContents | None:
    """FFmpeg decodes it, behind a header with the true length."""
    from chestpiece.audio.ffmpeg import open_spliced

    fmt, size = wave.tags[b"fmt "], min(sum(entry.size for entry in sound), 0xFFFFFFFF)
    head = struct.pack(
        wave.order + "4sI4s4sI", b"RIFF" if wave.order == "<" else b"RIFX", 0, b"WAVE", b"fmt ", len(fmt)
    )
    pieces: list[Piece] = [head + fmt + bytes(len(fmt) % 2) + struct.pack(wave.order + "4sI", b"data", size)]
    pieces += [range(entry.offset, entry.offset + entry.size) for entry in sound]
    if sound[-1].offset + sound[-1].size > path.stat().st_size:
        warnings.append(CUT_OFF)
    contents = open_spliced(path, pieces, warnings)
    return contents and replace(contents, started=_start(wave))


def _start(wave: _Wave) -> datetime | None:
    """Those that can state a UTC offset come first."""
    guano, comment, broadcast = (wave.tags.get(name, b"").decode("latin-1") for name in (b"guan", b"LIST", b"bext"))
    started = read_start(match[1]) if (match := GUANO.search(guano)) else None
    return started or start_in_comment(comment) or read_start(re.sub(r"\D", "", broadcast[ORIGINATION]))
