"""Finding the board's USB port, and finding it again after a reset."""

import errno
import os
import sys

from serial.tools import list_ports

from chestpiece.errors import ChestpieceError
from chestpiece.sources.serial_port import PORT_ERRORS, open_port

# USB vendors: Espressif, Adafruit, and the makers of the usual bridges (Silicon Labs, WCH, FTDI).
BOARD_VENDORS = {0x303A, 0x239A, 0x10C4, 0x1A86, 0x0403}
OPEN_ERRORS: tuple[type[Exception], ...] = (*PORT_ERRORS, ValueError)
BOOT_BUTTONS = "hold BOOT, press and release RST, release BOOT"
PERMISSION_CURE = "Run `sudo usermod -aG dialout $USER` (the group is uucp on Arch), then log out and in again."


class Port:
    """A board's port. An ESP32-S3 is one USB device in its bootloader and another in MicroPython, so the name moves."""

    def __init__(self, requested: str | None) -> None:
        self.name = requested or _only_board()
        _check_access(self.name)
        self._bystanders = set(board_ports()) - {self.name, os.path.realpath(self.name)}

    def follow(self) -> str:
        """The name that the board has now."""
        boards = board_ports()
        newcomers = set(boards) - self._bystanders
        if self.name not in boards and not os.path.exists(self.name) and len(newcomers) == 1:
            self.name = newcomers.pop()
        return self.name


def board_ports() -> dict[str, str]:
    return {port.device: port.description for port in list_ports.comports() if port.vid in BOARD_VENDORS}


def _only_board() -> str:
    boards = board_ports()
    if len(boards) == 1:
        return next(iter(boards))
    if boards:
        listing = "".join(f"\n  {name}  {description!r}" for name, description in sorted(boards.items()))
        raise ChestpieceError(f"Several ports could be the board. Unplug the others, or name one with --port:{listing}")
    others = sorted(port.device for port in list_ports.comports() if port.vid is not None)
    raise ChestpieceError(
        "No board is on USB. Plug it in and switch it on.\n"
        "  If a light is on, the cable may be a charge-only one: try a cable that you know carries data.\n"
        f"  A FeatherS3 may need its bootloader: {BOOT_BUTTONS}.\n"
        "  A HUZZAH32 may need Silicon Labs' CP210x driver on Windows or macOS."
        + (f"\n  If it is {' or '.join(others)}, name that with --port." if others else "")
    )


def _check_access(name: str) -> None:
    try:
        with open_port(name):
            pass
    except OPEN_ERRORS as error:
        raise ChestpieceError(f"{name} {_why_closed(error)}") from error


def _why_closed(error: Exception) -> str:
    # On Windows pyserial gives no errno, only the name of the exception in its text.
    code = getattr(error, "errno", None)
    if code == errno.ENOENT or "FileNotFoundError" in str(error):
        return "does not exist. Leave out --port, or see `chestpiece devices` for the ports that do."
    if code in (errno.EBUSY, errno.EAGAIN) or (sys.platform == "win32" and "PermissionError" in str(error)):
        return "is in use. Close `chestpiece record`, Thonny or any serial monitor, and try again."
    if code in (errno.EACCES, errno.EPERM):
        return f"may not be opened by this user. {PERMISSION_CURE}"
    return f"cannot be opened as a serial port ({error}). Check the cable, or see `chestpiece devices`."
