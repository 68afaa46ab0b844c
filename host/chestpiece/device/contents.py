"""What a board holds, which decides whether it may be erased without asking."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache
from typing import Any

from littlefs import LittleFS, LittleFSError, UserContext

from chestpiece.device.image import Image
from chestpiece.device.settings import KEY_FILE, SETTINGS_FILE, has_id

SECTOR_BYTES = 4096
ERASED = b"\xff" * SECTOR_BYTES
PROJECT_NAME = b"micropython\0"  # in the description that opens an ESP-IDF application
BOOT_FILE = "boot.py"
PARTIAL_FILE = "chestpiece.part"


@dataclass(frozen=True)
class Contents:
    ours: bool = False
    foreign: str | None = None
    """What an erase would destroy, in words."""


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
    if files and PROJECT_NAME in read_sector(image.app_address):
        return files
    sectors = [image.app_address] if files else [image.app_address, image.address, image.files_address]
    return Contents(ours=bool(files and files.ours), foreign=None if all(map(harmless, sectors)) else "another program")


def _judge_file_system(read_sector: Callable[[int], bytes], address: int) -> Contents | None:
    flash = _RemoteFlash(read_sector, address)
    files = LittleFS(flash, mount=False, block_size=SECTOR_BYTES, block_count=0, filename_encoding="latin-1")

    def read(name: str) -> bytes:
        with files.open(name, "rb") as file:
            return bytes(file.read())

    try:
        files.mount()
        return judge_files(files.listdir("/"), read)
    except (LittleFSError, OSError):
        return None
    finally:
        if flash.failure:
            raise flash.failure


class _RemoteFlash(UserContext):
    """Gives littlefs the few sectors that it asks for."""

    def __init__(self, read_sector: Callable[[int], bytes], address: int) -> None:
        self._read_sector = read_sector
        self._address = address
        self.failure: BaseException | None = None

    def read(self, cfg: Any, block: int, off: int, size: int) -> bytearray:
        # An exception cannot cross littlefs's C code, and a failed read must not pass for an empty board.
        if self.failure is None:
            try:
                return bytearray(self._read_sector(self._address + block * SECTOR_BYTES)[off : off + size])
            except BaseException as error:
                self.failure = error
        return bytearray(ERASED[:size])
