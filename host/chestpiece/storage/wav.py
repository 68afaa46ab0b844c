"""The layout of audio.wav.

No library is used because the file has to be valid at every moment, and to open whatever a power cut
has made of its header.
"""

import os
import struct
from pathlib import Path
from typing import NamedTuple

from chestpiece.samples import RATE_HZ

NAME = "audio.wav"
SAMPLE_BYTES = 2
FULL_SCALE = 32768
_FORMAT = struct.pack("<HHIIHH", 1, 1, RATE_HZ, RATE_HZ * SAMPLE_BYTES, SAMPLE_BYTES, 16)
HEADER_BYTES = 44
UNKNOWN_BYTES = 0x7FFF0000  # programs that write to a pipe declare this much or more
OTHER_FORMATS = (b"fLaC", b"OggS", b"ID3", b"FORM", b"RF64", b"RIFX", b"riff", b"caff", b".snd", b"\x1aE\xdf\xa3")


def header(samples: int) -> bytes:
    size = samples * SAMPLE_BYTES
    return struct.pack(
        "<4sI4s4sI16s4sI", b"RIFF", HEADER_BYTES - 8 + size, b"WAVE", b"fmt ", len(_FORMAT), _FORMAT, b"data", size
    )


class Layout(NamedTuple):
    offset_bytes: int
    samples: int
    declared_samples: int
    """By the header, or 0 if that does not say."""


def locate_samples(path: Path) -> Layout | None:
    """None if it has been saved in another format.

    The file's length outranks its header, which is one write behind after a kill. An audio editor
    may have added chunks.
    """
    with path.open("rb") as file:
        if (head := file.read(12)).startswith(OTHER_FORMATS) or head[4:8] == b"ftyp":
            return None
        if head[:4] == b"RIFF":
            while len(chunk := file.read(8)) == 8:
                kind, length = struct.unpack("<4sI", chunk)
                start = file.tell()
                if kind == b"fmt " and not _FORMAT[2:].startswith(file.read(len(_FORMAT))[2:]):
                    return None
                file.seek(start + length + length % 2)
                if kind == b"data":
                    tagged = file.read(4) in (b"LIST", b"id3 ", b"ID3 ")
                    # Measured after the header was read, so that a growing file never seems shorter than that says.
                    present = length if tagged else file.seek(0, os.SEEK_END) - start
                    declared = length if length < UNKNOWN_BYTES else 0
                    return Layout(start, present // SAMPLE_BYTES, declared // SAMPLE_BYTES)
        return Layout(HEADER_BYTES, max(0, file.seek(0, os.SEEK_END) - HEADER_BYTES) // SAMPLE_BYTES, 0)
