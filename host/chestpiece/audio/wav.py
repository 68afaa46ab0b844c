"""Uncompressed WAV and RF64, also where a recorder left the header wrong or unfinished.

libsndfile and FFmpeg believe a length that is too short, and so drop the rest of the night without a word.
"""

import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from chestpiece.audio.pcm import Pcm
from chestpiece.audio.track import Track

INTEGER, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
CODINGS = {
    (INTEGER, 1): "u1",
    (INTEGER, 2): "i2",
    (INTEGER, 3): "i3",
    (INTEGER, 4): "i4",
    (FLOAT, 4): "f4",
    (FLOAT, 8): "f8",
}
"""By format tag and bytes a sample."""
BYTE_ORDERS = {b"RIFF": "<", b"RF64": "<", b"BW64": "<", b"RIFX": ">"}
MOST_CHUNKS = 1000
"""Real files have a dozen. Without a bound, a file of zeros would be walked 8 bytes at a time."""
PLACEHOLDER_REACH_BYTES = 1 << 16
"""Recorders that do not yet know the length write a size this close to 2 or 4 GiB."""
TRAILER = re.compile(rb"\0?([A-Za-z0-9_][ -~]{3})(.{4})", re.DOTALL)


def open_wav(path: Path) -> Track | None:
    """None if the file is anything but uncompressed WAV."""
    with open(path, "rb") as file:
        file.seek(_tag_bytes(file.read(10)))
        riff = file.read(12)
        order = BYTE_ORDERS.get(riff[:4])
        if order is None or riff[8:] != b"WAVE":
            return None
        chunks = {name: (offset, size) for name, offset, size in _walk(file, order)}
        if b"fmt " not in chunks or b"data" not in chunks:
            return None
        file.seek(chunks[b"fmt "][0])
        layout = _layout(file.read(26).ljust(26, b"\0"), order)
        if layout is None:
            return None
        offset, stated = chunks[b"data"]
        if b"ds64" in chunks and stated == 0xFFFFFFFF:
            file.seek(chunks[b"ds64"][0] + 8)
            stated = int.from_bytes(file.read(8), "little", signed=True)
        size = _true_size(file, order, offset, stated)
    rate_hz, channels, coding = layout
    pcm = Pcm(path, offset, channels, coding)
    frames = pcm.frames_in(size)
    mended = () if size == stated else ("The length in its header is wrong or unfinished. All its sound was read.",)
    return Track(rate_hz, channels, frames, lambda start: pcm.chunks(start, frames), mended)


def _tag_bytes(head: bytes) -> int:
    """The size of the ID3 tag that a music player may have put in front. It is coded in 7 bits a byte."""
    return 10 + sum(byte << 7 * place for place, byte in enumerate(head[:5:-1])) if head[:3] == b"ID3" else 0


def _walk(file: BinaryIO, order: str) -> Iterator[tuple[bytes, int, int]]:
    """The name, offset and size of each chunk, until both the format and the data are found."""
    wanted = {b"fmt ", b"data"}
    for _ in range(MOST_CHUNKS):
        head = file.read(8)
        if len(head) < 8 or not wanted:
            return
        name, size = struct.unpack(order + "4sI", head)
        offset = file.tell()
        wanted.discard(name)
        yield name, offset, size
        file.seek(offset + size)
        # A chunk of odd size is followed by a zero, which some writers forget.
        if size % 2 and file.read(1) != b"\0":
            file.seek(offset + size)


def _layout(fmt: bytes, order: str) -> tuple[int, int, str] | None:
    tag, channels, rate_hz, byte_rate, block_bytes, bits, subformat = struct.unpack(order + "HHIIHH8xH", fmt)
    width = (bits + 7) // 8
    # The block size is often wrong. It counts only where it tells of 24 bits kept in 4 bytes.
    if bits == 24 and block_bytes == 4 * channels and byte_rate == rate_hz * block_bytes:
        width = 4
    coding = CODINGS.get((subformat if tag == EXTENSIBLE else tag, width))
    return (rate_hz, channels, order + coding) if coding and channels else None


def _true_size(file: BinaryIO, order: str, offset: int, stated: int) -> int:
    """The stated size of the data, unless it is a placeholder or more sound follows it."""
    held = file.seek(0, 2) - offset
    if stated < 0 or (stated > held and any(abs(stated - top) <= PLACEHOLDER_REACH_BYTES for top in (2**31, 2**32))):
        return held
    if held - stated < 8:
        return stated
    file.seek(offset + stated)
    after = file.read(9)
    chunk = TRAILER.match(after)
    is_chunk = chunk is not None and struct.unpack(order + "I", chunk[2])[0] <= held - stated
    return stated if is_chunk or after.lstrip(b"\0").startswith((b"ID3", b"TAG")) else held
