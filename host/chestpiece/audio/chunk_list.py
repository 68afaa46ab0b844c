"""The list of named chunks that WAV, Wave64, AIFF and CAF files consist of, and how far their sound really goes.

A recorder writes the lengths last, so after a crash they are stale. libsndfile and FFmpeg believe a length that is too
short, and so drop the rest of the night without a word.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

MOST_CHUNKS = 1000
"""Real files have a dozen. Without a bound, a file of zeros would be walked 8 bytes at a time."""
PLACEHOLDER_REACH_BYTES = 1 << 16
"""Recorders that do not yet know the length write a size this close to 2 or 4 GiB."""
WRAP_BYTES = 1 << 32
SLACK_BYTES = 8
LARGEST_TRAILER_BYTES = 1 << 12
"""After a well-known chunk, up to this much that is no chunk is taken for a broken tag."""
NAME = re.compile(rb"\w[ -~]{3}")
WELL_KNOWN = (b"LIST", b"id3 ", b"ID3 ", b"guan", b"bext", b"iXML", b"cue ", b"JUNK")
MENDED = "The length in its header is wrong or unfinished. All its sound was read."
CUT_OFF = "It is cut off. What is there was read."
UNREAD = "Its last {:,} bytes were not read. If it was joined from several files, analyse those with --join."


class FileChunk(NamedTuple):
    name: bytes
    offset: int
    """Of its content."""
    size: int


@dataclass(frozen=True)
class ChunkList:
    head_format: str
    """For `struct`: a chunk's name and size."""
    alignment: int = 2
    size_includes_head: bool = False

    @property
    def head_bytes(self) -> int:
        return struct.calcsize(self.head_format)

    def walk(self, file: BinaryIO, at: int) -> Iterator[FileChunk]:
        for _ in range(MOST_CHUNKS):
            file.seek(at)
            head = file.read(self.head_bytes)
            if len(head) < self.head_bytes:
                return
            name, size = struct.unpack(self.head_format, head)
            entry = FileChunk(name[:4], at + self.head_bytes, size - self.head_bytes * self.size_includes_head)
            yield entry
            if not 0 <= entry.size <= file.seek(0, 2):
                return
            at = self.after(file, entry)

    def after(self, file: BinaryIO, entry: FileChunk) -> int:
        """Zeros follow a chunk up to the next aligned place, unless the writer forgot them."""
        end, padding = entry.offset + entry.size, -entry.size % self.alignment
        file.seek(end)
        return end + padding if not any(file.read(padding)) or self._is_chunk(file, end + padding, end) else end

    def true_size(self, file: BinaryIO, sound: FileChunk) -> int:
        """The stated size of the sound, unless that is a placeholder or more sound follows it."""
        held = file.seek(0, 2) - sound.offset
        if sound.size < 0 or (sound.size > held and _is_placeholder(sound.size)):
            return held
        # A 32-bit size starts again from 0 at each 4 GiB.
        for size in range(sound.size, held + 1, WRAP_BYTES):
            if self._ends_well(file, self.after(file, sound._replace(size=size))):
                return size
        return max(held, sound.size)

    def _ends_well(self, file: BinaryIO, at: int) -> bool:
        """Whether only chunks and tags follow. Four samples can spell a name, but not a size that fits as well."""
        end, known = file.seek(0, 2), False
        for entry in self.walk(file, at):
            if entry.name in (b"RIFF", b"RF64"):
                return True
            known |= entry.name in WELL_KNOWN
            if not NAME.fullmatch(entry.name) or not 0 <= entry.size <= end - entry.offset:
                break
            at = self.after(file, entry)
        file.seek(at)
        is_tag = file.read(9).lstrip(b"\0").startswith((b"ID3\2", b"ID3\3", b"ID3\4", b"APETAGEX"))
        file.seek(max(0, end - 128))
        is_tag |= file.read(3) == b"TAG" and end - at <= 128 + SLACK_BYTES
        return is_tag or end - at < (LARGEST_TRAILER_BYTES if known else SLACK_BYTES)

    def _is_chunk(self, file: BinaryIO, at: int, rather_than: int) -> bool:
        file.seek(rather_than)
        names = file.read(at - rather_than + 4)
        return not NAME.match(names) and bool(NAME.match(names[-4:]))


def tag_bytes(file: BinaryIO, at: int) -> int:
    """The size of the ID3 tag that a music player may have put there. It is coded in 7 bits a byte."""
    file.seek(at)
    head = file.read(10)
    return 10 + sum(byte << 7 * place for place, byte in enumerate(head[:5:-1])) if head[:3] == b"ID3" else 0


def _is_placeholder(size: int) -> bool:
    return any(abs(size - top) <= PLACEHOLDER_REACH_BYTES for top in (0x7F000000, 2**31, 2**32, 2**63))
