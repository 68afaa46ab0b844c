"""The chip's ROM bootloader, through esptool."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from esptool import cmds
from esptool.util import FatalError, flash_size_bytes

from chestpiece.device.contents import SECTOR_BYTES
from chestpiece.device.image import Image
from chestpiece.device.ports import BOOT_BUTTONS, Port
from chestpiece.device.settings import CHIPS
from chestpiece.errors import ChestpieceError
from chestpiece.sources.serial_port import PORT_ERRORS

FAST_BAUD = 460_800  # what MicroPython's instructions use
CONNECT_ATTEMPTS = 4  # one for each of esptool's reset sequences
REPLUG_S = 2.0
SMALLEST_FLASH_BYTES = 4 << 20
# The ESP32-S3's PSRAM_CAP eFuse. Its 8 and 16 MB packages are octal, and need an image of their own.
PSRAM_MB = {1: 8, 2: 2, 3: 16, 4: 4}
OCTAL_FROM_MB = 8
# esptool ends its packet reader with StopIteration once a read has failed.
LINK_ERRORS = (FatalError, StopIteration, *PORT_ERRORS)


class Bootloader:
    def __init__(self, rom: Any) -> None:
        boards = {name: board for board, name in CHIPS.items()}
        if rom.CHIP_NAME not in boards:
            raise ChestpieceError(
                f"This board has an {rom.CHIP_NAME}. The firmware needs an ESP32-S3 or a plain ESP32: "
                "hardware/README.md names a board with each."
            )
        if rom.secure_download_mode or rom.get_secure_boot_enabled() or rom.get_flash_encryption_enabled():
            raise ChestpieceError("This chip is locked by secure boot or flash encryption. Use another board.")
        self.board = boards[rom.CHIP_NAME]
        self._psram_mb = PSRAM_MB.get(rom.get_psram_cap(), 0) if self.board == "esp32s3" else 0
        self.octal_psram = self._psram_mb >= OCTAL_FROM_MB
        self._chip = cmds.run_stub(rom)
        self._chip.change_baud(FAST_BAUD)
        cmds.attach_flash(self._chip)
        self._flash_size = cmds.detect_flash_size(self._chip)
        if self._flash_size is None or flash_size_bytes(self._flash_size) < SMALLEST_FLASH_BYTES:
            raise ChestpieceError(
                f"MicroPython needs 4 MB of flash, and this board shows {self._flash_size or 'none'}. "
                "Check the wiring for shorts, or use another board."
            )
        self._chip.flash_set_parameters(flash_size_bytes(self._flash_size))

    def describe(self) -> str:
        kind = "octal" if self.octal_psram else "quad"
        psram = f"{self._psram_mb} MB of {kind} PSRAM" if self._psram_mb else "no PSRAM inside the chip"
        return f"an {CHIPS[self.board]} with {self._flash_size} of flash and {psram}"

    def read_sector(self, address: int) -> bytes:
        return bytes(self._chip.read_flash(address, SECTOR_BYTES))

    def write(self, image: Image, erase: bool) -> None:
        """Writes and verifies the image. Without `erase`, the file system stays."""
        cmds.write_flash(self._chip, [(image.address, image.data)], erase_all=erase)


@contextmanager
def open_bootloader(port: Port) -> Iterator[Bootloader]:
    """Leaves the chip running whatever its flash then holds."""
    with _connect(port) as rom:
        try:
            yield Bootloader(rom)
        except LINK_ERRORS as error:
            raise ChestpieceError(
                f"esptool stopped: {error}\nCheck the cable, and run `chestpiece flash` again: it mends a "
                "half-written board. If this repeats, try a shorter cable and no hub."
            ) from error
        finally:
            with suppress(*LINK_ERRORS):  # Native USB vanishes in the middle of a reset.
                _reset(rom)


def _connect(port: Port) -> Any:
    try:
        return cmds.detect_chip(port.follow(), connect_attempts=CONNECT_ATTEMPTS)
    except LINK_ERRORS:
        # On native USB the first try can start the bootloader, which then appears as a new device.
        time.sleep(REPLUG_S)
    try:
        return cmds.detect_chip(port.follow(), connect_attempts=CONNECT_ATTEMPTS)
    except LINK_ERRORS as error:
        raise ChestpieceError(
            f"No ESP32 answers on {port.name} ({str(error).partition(chr(10))[0]})\n"
            f"Check the cable and the board's switch. On a FeatherS3, {BOOT_BUTTONS}. Then run this again."
        ) from error


def _reset(rom: Any) -> None:
    rom.flush_input()
    if CHIPS["esp32s3"] == rom.CHIP_NAME:
        # A reset over native USB does not read BOOT again, so the chip would stay in its bootloader:
        # https://github.com/espressif/esptool/issues/970
        rom.write_reg(rom.RTC_CNTL_OPTION1_REG, 0, rom.RTC_CNTL_FORCE_DOWNLOAD_BOOT_MASK)
        cmds.reset_chip(rom, "watchdog-reset")
    else:
        cmds.reset_chip(rom, "hard-reset")
