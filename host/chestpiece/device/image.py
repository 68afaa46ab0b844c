"""The MicroPython image: which one, where it comes from, and whether it suits the chip."""

import hashlib
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.request import urlopen

from esptool.bin_image import LoadFirmwareImage
from esptool.targets import CHIP_DEFS
from esptool.util import FatalError
from rich.progress import Progress

from chestpiece.device.settings import CHIPS
from chestpiece.errors import ChestpieceError
from chestpiece.sources.keyring import home

MICROPYTHON = "1.28.0"
RELEASE_DATE = "20260406"
OLDEST_RELEASE = (1, 28)
MPY_VERSION = (6, 3)  # of releases from 1.23 on: "MicroPython .mpy files" in its reference
DOWNLOADS = "https://micropython.org/resources/firmware/"
# As other projects publish them for their mirrors, which agree. None was found for the SPIRAM_OCT image.
SHA256 = {
    "ESP32_GENERIC-20260406-v1.28.0.bin": "cd7820d02c35d34dd403b44263129c6a511b350aea8446c229890753fe240784",
    "ESP32_GENERIC_S3-20260406-v1.28.0.bin": "8c6039d40024cae3c6b04bb434f77901548f5487df9789af15548c54f9e11d7f",
}
NETWORK_TIMEOUT_S = 30
LARGEST_IMAGE_BYTES = 8 << 20  # the official ones are under 2 MiB

# ESP-IDF's partition table. An entry holds magic, type, subtype, address, size, label and flags.
TABLE_ADDRESS = 0x8000
TABLE_BYTES = 0xC00
ENTRY = struct.Struct("<2sBBII16sI")
ENTRY_MAGIC = b"\xaa\x50"
APP_TYPE = 0


@dataclass(frozen=True)
class Image:
    data: bytes
    release: str
    address: int
    app_address: int
    files_address: int
    """Where this MicroPython keeps its file system."""


def pinned_name(board: str, octal_psram: bool = False) -> str:
    build = {"esp32": "ESP32_GENERIC", "esp32s3": "ESP32_GENERIC_S3"}[board]
    return f"{build}{'-SPIRAM_OCT' if octal_psram else ''}-{RELEASE_DATE}-v{MICROPYTHON}.bin"


def is_recent(release: str) -> bool:
    return tuple(int(number) for number in re.findall(r"\d+", release)[:2]) >= OLDEST_RELEASE


def read_image(path: Path, board: str) -> Image:
    try:
        with path.open("rb") as file:
            return _parse(file.read(LARGEST_IMAGE_BYTES + 1), board, path.name)
    except OSError as error:
        raise ChestpieceError(f"Cannot read {path}: {error.strerror}. Check the name after --image.") from error
    except ValueError as error:
        raise ChestpieceError(f"{path} {error}. Leave out --image, or use {DOWNLOADS}{pinned_name(board)}") from error


def fetch_image(board: str, octal_psram: bool) -> Image:
    """The pinned image, downloaded once."""
    name = pinned_name(board, octal_psram)
    kept = home() / "images" / name
    with suppress(OSError, ValueError):
        return _parse(kept.read_bytes(), board, name)
    cure = "Check the network and try again, or fetch it elsewhere and pass it with --image."
    try:
        image = _parse(_download(DOWNLOADS + name), board, name)
    except (OSError, HTTPException) as error:
        raise ChestpieceError(f"Cannot download {DOWNLOADS}{name} ({error}). {cure}") from error
    except ValueError as error:
        raise ChestpieceError(f"What came from {DOWNLOADS}{name} {error}. {cure}") from error
    with suppress(OSError):  # It is then downloaded again next time.
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_bytes(image.data)
    return image


def _download(url: str) -> bytes:
    data = bytearray()
    with urlopen(url, timeout=NETWORK_TIMEOUT_S) as response, Progress() as progress:
        task = progress.add_task("Downloading MicroPython", total=response.length)
        while len(data) <= LARGEST_IMAGE_BYTES and (piece := response.read(1 << 16)):
            data += piece
            progress.advance(task, len(piece))
    return bytes(data)


def _parse(data: bytes, board: str, name: str) -> Image:
    """Raises ValueError with words that can follow the file's name."""
    if len(data) > LARGEST_IMAGE_BYTES:
        raise ValueError(f"is over {LARGEST_IMAGE_BYTES >> 20} MiB, which no MicroPython image is")
    chip = CHIP_DEFS[board]
    chip_id = _program(data, board, "is not a whole ESP32 image (.bin)").chip_id
    if chip_id != chip.IMAGE_CHIP_ID:
        names = {getattr(other, "IMAGE_CHIP_ID", None): other.CHIP_NAME for other in CHIP_DEFS.values()}
        raise ValueError(f"is for the {names.get(chip_id, 'wrong chip')}, and this board has an {CHIPS[board]}")
    address = chip.BOOTLOADER_FLASH_OFFSET
    partitions = list(_partitions(data[TABLE_ADDRESS - address :][:TABLE_BYTES]))
    apps = [start for kind, start, _, _ in partitions if kind == APP_TYPE]
    if not apps:
        raise ValueError("lacks a bootloader or a partition table: it is only a part of an image")
    _program(data[apps[0] - address :], board, "is cut short or damaged")
    banner = re.search(rb"MicroPython v(\d+\.\d+\.\d+)", data)
    if not banner:
        raise ValueError("is not a release of MicroPython")
    release = banner[1].decode()
    if not is_recent(release):
        raise ValueError(f"is MicroPython {release}, and the firmware needs {MICROPYTHON}")
    if name in SHA256 and hashlib.sha256(data).hexdigest() != SHA256[name]:
        raise ValueError("is not the official image of that name: its SHA-256 differs")
    # Without a "vfs" partition, MicroPython takes all the flash after the last one.
    files = [start for _, start, _, label in partitions if label == b"vfs"] or [max(end for _, _, end, _ in partitions)]
    return Image(data, release, address, apps[0], files[0])


def _program(data: bytes, board: str, complaint: str) -> Any:
    """The bootloader or application at the start of `data`, checked against the sums that it carries."""
    try:
        program = LoadFirmwareImage(board, data)
    except (FatalError, RuntimeError, TypeError, struct.error) as error:
        raise ValueError(complaint) from error
    digest_differs = program.append_digest and program.stored_digest != program.calc_digest
    if digest_differs or program.checksum != program.calculate_checksum():
        raise ValueError(complaint)
    return program


def _partitions(table: bytes) -> Iterator[tuple[int, int, int, bytes]]:
    """Type, start, end and label of each."""
    for magic, kind, _, start, size, label, _ in ENTRY.iter_unpack(table[: len(table) - len(table) % ENTRY.size]):
        if magic != ENTRY_MAGIC:
            return
        yield kind, start, start + size, label.rstrip(b"\0")
