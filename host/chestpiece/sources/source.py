"""What every source offers. An index counts 2 kHz samples from the start of a stream."""

from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from chestpiece.errors import ChestpieceError


class Unreachable(ChestpieceError):
    """The device cannot be reached now, or no longer. Trying again may help."""

    is_promising = False
    """Whether the device was heard, so that only the link to it failed."""


@dataclass(frozen=True)
class Device:
    id: str
    name: str
    stream: str
    """Changes when the indices start again, as after a reboot."""
    restart_cause: str
    """What a gap before this stream is put down to."""
    firmware: str | None = None
    gain_db: int | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    """All that a board said about itself: see IDENTITY in docs/dev/protocol.md."""
    keeps_backlog: bool = True
    """A sound card does not, so what it missed is not worth waiting for."""


@dataclass(frozen=True)
class Block:
    index: int
    samples: NDArray[np.int16]


@dataclass(frozen=True)
class StreamGap:
    index: int
    length: int
    cause: str
    estimated: bool


@dataclass(frozen=True)
class Reading:
    """The device was taking sample `index` at the laptop's `elapsed_s`, give or take half the round trip."""

    index: int
    elapsed_s: float
    round_trip_s: float
    oldest_index: int = 0


@dataclass(frozen=True)
class Status:
    battery_mv: int | None
    overruns: int
    load_percent: int
    backlog_percent: int
    free_kib: int
    on_usb: bool | None = None
    """None where the board cannot sense it."""
    temperature_c: int | None = None
    """Of the chip, not of the skin."""
    shutdown_cause: str | None = None
    """Set once the board has stopped sampling, and only waits for its backlog to be fetched."""
    end_index: int | None = None
    """With `shutdown_cause`: the stream has no audio from here on."""
    card: str | None = None
    """One of "recording", "missing", "not FAT32", "full" and "failing". None if the board has no card slot."""
    card_room_s: float | None = None
    """How much more sound the card can take, while it is recording."""
    clock_was_lost: bool | None = None
    """Whether the board's clock had lost the time at switch-on. None if it has no clock."""


Event = Block | StreamGap | Reading | Status


class Connection(Protocol):
    """The coroutines raise Unreachable when the link is lost."""

    @property
    def device(self) -> Device: ...

    async def read_clock(self) -> Reading:
        """Only before `start`. After it, readings arrive as events."""

    async def release(self) -> None:
        """Says that the night is over for good, so that another laptop may record at once."""

    async def start(self, index: int) -> None:
        """From here on, blocks and gaps follow each other from `index` without a break or an overlap."""

    async def receive(self) -> Event: ...

    def confirm(self, index: int) -> None:
        """Lets the device forget all that lies before `index`."""


class Source(Protocol):
    def connect(self) -> AbstractAsyncContextManager[Connection]:
        """One try. Once a device has answered, later tries take only that one."""
