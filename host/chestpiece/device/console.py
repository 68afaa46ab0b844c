"""MicroPython's USB console, through mpremote."""

import errno
import hashlib
import io
import json
import struct
import time
from contextlib import redirect_stdout, suppress
from pathlib import PurePosixPath
from types import TracebackType
from typing import Any, Self

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from chestpiece.device.contents import PARTIAL_FILE
from chestpiece.device.image import MPY_VERSION, is_recent
from chestpiece.device.ports import Port
from chestpiece.device.settings import CHIPS, PSRAM_HEAP_BYTES
from chestpiece.errors import ChestpieceError
from chestpiece.sources.serial_port import PORT_ERRORS

ANSWER_S = 2.0  # for the prompt after one Ctrl-C
PROBE_S = 5.0  # opening the port can reset a board, and a Ctrl-C during its boot is lost
FIRST_BOOT_S = 30.0  # includes formatting the file system, and a new USB device on Windows
RETRY_S = 0.2
STALL_S = 10.0
PATIENT_WATCHDOG_MS = 3_600_000
DIRECTORY_MODE = 0x4000
# mpremote unpacks what it reads without checking that all of it came.
LINK_ERRORS = (TransportError, struct.error, *PORT_ERRORS)


class Console:
    """A stopped board. Leaving the `with` block closes the port, and words any failure for the user."""

    def __init__(self, transport: Any) -> None:
        self._link = transport
        self._link.exec("import gc, os, sys")
        python, self.release, self.machine, self._mpy = self._link.eval(
            "(sys.implementation.name, os.uname().release, os.uname().machine, getattr(sys.implementation, '_mpy', 0))"
        )
        self.is_circuitpython: bool = python == "circuitpython"
        """A new FeatherS3 runs it. Its prompt answers like MicroPython's, but mpremote cannot list its files."""
        chip = self.machine.rpartition(" with ")[2].replace("-", "").lower()
        self.board: str | None = chip if chip in CHIPS else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        if isinstance(error, ChestpieceError):  # the link is sound, so the board need not stay stopped
            with suppress(*LINK_ERRORS):
                self.reset()
        _close(self._link)
        if isinstance(error, OSError) and error.errno == errno.ENOSPC:
            raise ChestpieceError("The board's flash is full. Delete files of your own from it with mpremote.")
        if isinstance(error, TransportExecError):
            last_line = str(error.error_output).strip().rpartition("\n")[2]
            raise ChestpieceError(f"The board reports {last_line!r}. Run `chestpiece flash` again.")
        if isinstance(error, (*LINK_ERRORS, SyntaxError)):  # mpremote parses replies as Python.
            raise ChestpieceError(
                f"The board stopped answering ({error}). Check the cable and run the same command again."
            )

    def can_run_firmware(self) -> bool:
        loads = (self._mpy & 0xFF, self._mpy >> 8 & 3) == MPY_VERSION
        return loads and self.board is not None and is_recent(self.release)

    def has_psram(self) -> bool:
        return bool(self._link.eval("gc.mem_free()") > PSRAM_HEAP_BYTES)

    def files(self, folder: str = "") -> list[str]:
        """The paths of all files."""
        found = []
        for entry in self._link.fs_listdir(folder):
            path = str(PurePosixPath(folder, entry.name))
            found += self.files(path) if entry.st_mode & DIRECTORY_MODE else [path]
        return found

    def read(self, path: str) -> bytes:
        """Empty if there is no such file. It is verified, or a key that lost a byte on the way would be replaced."""
        try:
            content = bytes(self._link.fs_readfile(path))
        except FileNotFoundError:
            return b""
        if not self._holds(path, content):
            raise ChestpieceError(f"{path} came from the board damaged. Try another cable, and run this again.")
        return content

    def write(self, path: str, content: bytes) -> None:
        """The file is afterwards either as it was or verified, wherever this is interrupted."""
        if self._holds(path, content):
            return
        for folder in reversed(PurePosixPath(path).parents[:-1]):
            with suppress(FileExistsError):
                self._link.fs_mkdir(str(folder))
        self._link.fs_writefile(PARTIAL_FILE, content)
        if not self._holds(PARTIAL_FILE, content):
            raise ChestpieceError(f"{path} reached the board damaged. Try another cable, and run this again.")
        self._link.exec(f"os.rename({PARTIAL_FILE!r}, {path!r})")

    def remove(self, path: str) -> None:
        with suppress(FileNotFoundError):
            self._link.fs_rmfile(path)

    def identity(self) -> dict[str, Any]:
        """What the installed firmware says about itself."""
        self._link.exec("import identity")
        return dict(json.loads(self._link.eval("identity.describe().encode()")))

    def set_clock(self) -> bool:
        """To this laptop's time and UTC offset. False if the board has no clock."""
        if self.board != "esp32s3" or "clock.mpy" not in self.files():
            return False
        self._link.exec("import clock")
        now = time.time()
        return bool(self._link.eval(f"clock.Clock({self.board!r}).set({round(now)}, {time.localtime(now).tm_gmtoff})"))

    def calm_watchdog(self) -> None:
        """Firmware that crashed has left its watchdog running, which would reset the board in mid-copy."""
        self._link.exec(f"import machine; machine.WDT(timeout={PATIENT_WATCHDOG_MS})")

    def resume(self) -> None:
        """Starts the board's program again, and keeps the USB device."""
        self._link.exit_raw_repl()
        self._link.serial.write(b"\x04")

    def reset(self) -> None:
        """A full reset, which also frees the radio and ends the lengthened watchdog."""
        if self.is_circuitpython:  # which has no `machine`
            return self.resume()
        # The pause lets the board acknowledge the command before its USB device goes.
        self._link.exec_raw_no_follow("import machine, time; time.sleep_ms(200); machine.reset()")

    def leave_circuitpython(self) -> None:
        """Asks for the chip's ROM bootloader, which not every release of CircuitPython can start."""
        with suppress(*LINK_ERRORS):  # The USB device may go before it acknowledges.
            self._link.exec_raw_no_follow(
                "import microcontroller as m; m.on_next_reset(m.RunMode.BOOTLOADER); m.reset()"
            )

    def _holds(self, path: str, content: bytes) -> bool:
        try:
            return bool(self._link.fs_hashfile(path, "sha256") == hashlib.sha256(content).digest())
        except FileNotFoundError:
            return False


def open_console(port: Port, just_flashed: bool = False) -> Console | None:
    """Stops the board's program. None means that neither MicroPython nor CircuitPython answered."""
    deadline = time.monotonic() + (FIRST_BOOT_S if just_flashed else PROBE_S)
    link = None
    while time.monotonic() < deadline:
        try:
            # The port stays open between tries, or each would reset a board that is still booting.
            link = link or SerialTransport(port.follow(), timeout=ANSWER_S)
            link.serial.write_timeout = STALL_S
            with redirect_stdout(io.StringIO()):  # mpremote prints what it could not understand.
                link.enter_raw_repl(timeout_overall=ANSWER_S)
            return Console(link)
        except TransportExecError:
            break  # Some other Python, which lacks what we asked about.
        except TransportError:
            pass
        except LINK_ERRORS:
            _close(link)
            link = None
        time.sleep(RETRY_S)
    _close(link)
    return None


def _close(link: Any) -> None:
    if link is not None:
        with suppress(*PORT_ERRORS):
            link.close()
        link.serial.close()
