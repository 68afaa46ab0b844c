"""Text files, in whatever encoding an editor, a spreadsheet or a terminal saved them."""

from pathlib import Path
from typing import TextIO

UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
WESTERN = "cp1252"
"""What Excel writes as "CSV". A table has too few letters to tell one code page from another, so no other is tried."""
SAMPLE_BYTES = 1 << 16


def encoding_of(raw: bytes) -> str:
    import chardet

    found = chardet.detect(raw, max_bytes=len(raw) + 1, include_encodings=(*UNICODE, WESTERN))
    return found["encoding"] or "utf-8"


def decode(raw: bytes) -> str:
    return raw.decode(encoding_of(raw), "replace")


def open_text(path: Path) -> TextIO:
    """A file of any size, in the encoding of its start."""
    with open(path, "rb") as file:
        return open(path, encoding=encoding_of(file.read(SAMPLE_BYTES)), errors="replace")
