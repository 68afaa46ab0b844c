"""What a board holds, which decides whether it may be erased without asking."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec

from chestpiece.device.image import Image
from chestpiece.device.settings import KEY_FILE, SETTINGS_FILE, has_id

SECTOR_BYTES = 4096
ERASED = b"\xff" * SECTOR_BYTES
BANNER = re.compile(rb"MicroPython [^\0]{1,60} on \d{4}-")  # its images name no project in their description
FIRST_SEGMENT_LENGTH = slice(28, 32)  # in an ESP-IDF application's header; that segment holds the constants
LONGEST_SEGMENT_BYTES = 1 << 20
BOOT_FILE = "boot.py"
PARTIAL_FILE = "chestpiece.part"


@dataclass(frozen=True)
class Contents:
    ours: bool = False
    foreign: str | None = None
    """What an erase would destroy, in words."""


UNREAD = Contents(foreign="data that cannot be looked at without littlefs-python (a chest piece would get a new key)")


def judge_files(names: Collection[str], read: Callable[[str], bytes]) -> Contents:
    if {KEY_FILE, "identity.mpy"} <= set(names) or (SETTINGS_FILE in names and has_id(read(SETTINGS_FILE))):
        return Contents(ours=True)
    theirs = set(names) - {PARTIAL_FILE}
    # MicroPython itself makes a boot.py of nothing but comments.
    if BOOT_FILE in theirs and all(line.strip()[:1] in b"#" for line in read(BOOT_FILE).splitlines()):
        theirs.remove(BOOT_FILE)
    listing = ", ".join(repr(name) for name in sorted(theirs)[:8]) + (" and more" if len(theirs) > 8 else "")
    return Contents(foreign=f"MicroPython with other files ({listing})" if theirs else None)


def judge_flash(read_sector: Callable[[int], bytes], image: Image) -> Contents:
    """Looks through the bootloader, so it also knows a chest piece whose MicroPython is half written."""
    read_sector = cache(read_sector)
    files = _judge_file_system(read_sector, image.files_address)
    if files and files.foreign:
        return files

    def harmless(address: int) -> bool:
        """Erased, as on a blank board, or already this image, as after an interruption."""
        return read_sector(address) in (ERASED, image.data[address - image.address :][:SECTOR_BYTES])

    # A file system outlives the MicroPython that made it, so the application must be looked at too.
    sectors = [image.app_address] if files else [image.app_address, image.address, image.files_address]
    is_known = all(map(harmless, sectors)) or (files and _is_micropython(read_sector, image.app_address))
    return Contents(ours=bool(files and files.ours), foreign=None if is_known else "another program")


def _is_micropython(read_sector: Callable[[int], bytes], address: int) -> bool:
    length = min(int.from_bytes(read_sector(address)[FIRST_SEGMENT_LENGTH], "little"), LONGEST_SEGMENT_BYTES)
    starts = range(address, address + length, SECTOR_BYTES)
    return any(BANNER.search(read_sector(start) + read_sector(start + SECTOR_BYTES)) for start in starts)


def _judge_file_system(read_sector: Callable[[int], bytes], address: int) -> Contents | None:
    if find_spec("littlefs") is None:  # it has no wheels for the newest Python
        return None if read_sector(address) == read_sector(address + SECTOR_BYTES) == ERASED else UNREAD
    from chestpiece.device.file_system import look_at_files

    return look_at_files(lambda sector: read_sector(address + sector * SECTOR_BYTES), SECTOR_BYTES, judge_files)
