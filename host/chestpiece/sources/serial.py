"""A board on a USB cable, for bench work."""

import asyncio
import threading
from collections.abc import AsyncIterator, Sequence
from contextlib import ExitStack, asynccontextmanager

from serial import Serial

from chestlink import frames
from chestlink.stuffing import Unstuffer, stuff
from chestpiece.errors import ChestpieceError
from chestpiece.sources.board import BoardConnection, talk_to_board
from chestpiece.sources.clock import Clock
from chestpiece.sources.handshake import ENROL, Claim
from chestpiece.sources.keyring import KnownBoard
from chestpiece.sources.serial_port import PORT_ERRORS, open_port
from chestpiece.sources.source import Unreachable
from chestpiece.sources.wire import Wire

BAUD = 115200
READ_S = 0.1
WRITE_S = 1.0
BOOT_TRIES = 3  # opening a port resets some boards, which then need a few seconds
OPENING_ERRORS: tuple[type[Exception], ...] = (*PORT_ERRORS, ValueError)


class SerialSource:
    def __init__(self, port: str, boards: Sequence[KnownBoard], clock: Clock, claim: Claim | None = None) -> None:
        self._claim = claim or Claim()
        self._port = port
        self._boards = list(boards)
        self._clock = clock

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[BoardConnection]:
        async with self._open() as wire:
            if not self._boards:
                raise ChestpieceError(f"This laptop has no board's key. {ENROL}")
            await _await_boot(wire)
            async with talk_to_board(wire, self._boards, self._claim) as connection:
                self._boards = [board for board in self._boards if board.id == connection.device.id] or self._boards
                yield connection

    @asynccontextmanager
    async def _open(self) -> AsyncIterator[Wire]:
        opened = ExitStack()
        try:
            port = opened.enter_context(open_port(self._port, baudrate=BAUD, timeout=READ_S, write_timeout=WRITE_S))
        except OPENING_ERRORS as error:
            raise Unreachable(
                f"Cannot open the serial port {self._port} ({error}). Check the cable, close other programs that "
                "use the port, and on Linux join the dialout group. `chestpiece devices` lists the ports."
            ) from error

        async def write(frame: bytes, _response: bool) -> None:
            line = bytearray(2 * len(frame) + 2)
            try:
                port.write(line[: stuff(bytearray(frame), len(frame), line)])
            except OSError as error:
                raise Unreachable("The USB cable was unplugged.") from error

        wire, closing = Wire(self._clock, write), threading.Event()
        reader = threading.Thread(target=_read, args=(port, wire, asyncio.get_running_loop(), closing), daemon=True)
        reader.start()
        try:
            yield wire
        finally:
            closing.set()
            reader.join()
            opened.close()


async def _await_boot(wire: Wire) -> None:
    for _ in range(BOOT_TRIES):
        await wire.send(frames.HELLO, bytes(16))
        try:
            async with asyncio.timeout(1.5):
                await wire.receive(frames.CHALLENGE)
        except TimeoutError:
            continue
        return


def _read(port: Serial, wire: Wire, loop: asyncio.AbstractEventLoop, closing: threading.Event) -> None:
    unstuffer = Unstuffer(frames.LONGEST_BYTES)
    try:
        while not closing.is_set():
            for byte in port.read(port.in_waiting or 1):
                if frame := unstuffer.feed(byte):
                    loop.call_soon_threadsafe(wire.deliver, frame)
    except OSError:
        loop.call_soon_threadsafe(wire.fail, "The USB cable was unplugged.")
