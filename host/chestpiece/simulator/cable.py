"""The USB cable: joins the board's console to a pseudo-terminal."""

import os
import pty
import tty
from contextlib import suppress
from pathlib import Path

from chestpiece.simulator.board import Board

CTRL_C = b"\x03"
BOOT_CHATTER = (
    b"ESP-ROM:esp32s3\r\nrst:0x1 (POWERON),boot:0x8 (SPI_FAST_FLASH_BOOT)\r\n\xff\x00~}\x7e\x85 entry 0x403c98d4\r\n"
)


class Cable:
    def __init__(self, port: Path) -> None:
        self._port = port
        self._ends: tuple[int, int] | None = None
        self._chatter = b""

    def set_plugged(self, plugged: bool) -> None:
        if plugged and not self._ends:
            self._ends = near, far = pty.openpty()
            tty.setraw(far)
            os.set_blocking(near, False)
            self._port.symlink_to(os.ttyname(far))
            self._chatter = BOOT_CHATTER
        elif self._ends and not plugged:
            self._port.unlink()
            for end in self._ends:
                os.close(end)
            self._ends = None

    def carry(self, board: Board) -> bool:
        """Moves what is waiting each way, and says whether the host sent Ctrl-C."""
        said, heard = board.console_out.read(65536) or b"", b""
        if self._ends:
            with suppress(BlockingIOError):
                heard = os.read(self._ends[0], 4096)
            if heard:  # the port is open now, so the host cannot flush the chatter away unseen
                said, self._chatter = self._chatter + said, b""
            with suppress(BlockingIOError):
                os.write(self._ends[0], said)
        board.console_in.write(heard.replace(CTRL_C, b""))
        return CTRL_C in heard
