"""A microSD card in SPI mode, as a block device for VfsFat.

machine.SDCard would keep the GIL while the card is busy, which can be for longer than the microphone's buffers last.
This calls `meanwhile` instead, whenever it waits. Nothing allocates.
"""

from time import ticks_diff, ticks_ms

from machine import SPI, Pin
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

NO_CARD = const(6)  # ENXIO
_EIO = const(5)

_SECTOR_BYTES = const(512)
_START_HZ = const(400_000)
_FULL_HZ = const(10_000_000)  # well under a card's 25 MHz, for the sake of loose wires
_PATIENCE_MS = const(2000)
_IOCTL_SECTOR_BYTES = const(5)

# From the SD Association's Physical Layer Simplified Specification, chapter 7
_GO_IDLE = const(0)
_CHECK_VOLTAGE = const(8)
_READ = const(17)
_WRITE = const(24)
_INITIALISE = const(41)
_APPLICATION = const(55)
_READ_OCR = const(58)
_IDLE = const(1)
_DATA_TOKEN = const(0xFE)
_ACCEPTED = const(5)


class SdCard:
    """Any failure raises OSError. Shut it then, since what FatFs still holds may be meant for another card."""

    def __init__(self, spi: SPI, select: Pin, meanwhile: "Callable[[], None]") -> None:
        self._spi, self._select, self._meanwhile = spi, select, meanwhile
        self._byte, self._command = bytearray(1), bytearray(6)
        self.is_shut = False  # the collector closes forgotten files, at any time
        spi.init(baudrate=_START_HZ)
        select.value(1)
        spi.write(b"\xff" * 10)
        if self._ask(_GO_IDLE, 0, 0x95) != _IDLE:
            raise OSError(NO_CARD)
        capacity = 0x4000 if self._ask(_CHECK_VOLTAGE, 0x1AA, 0x87) == _IDLE else 0  # a card of version 1 refuses it
        self._take(4)
        start_ms = ticks_ms()
        while self._ask(_APPLICATION, 0) > _IDLE or self._ask(_INITIALISE, 0, 1, capacity):
            _insist(ticks_diff(ticks_ms(), start_ms) < _PATIENCE_MS)
        _insist(self._ask(_READ_OCR, 0) <= _IDLE)
        self._shift = 0 if self._take(1) & 0x40 else 9  # up to 2 GB, a card counts in bytes
        self._take(3)
        spi.init(baudrate=_FULL_HZ)

    def readblocks(self, sector: int, data: bytearray) -> int:
        if self.is_shut:
            return -_EIO
        for at in range(0, len(data), _SECTOR_BYTES):
            _insist(not self._ask(_READ, sector + at // _SECTOR_BYTES << self._shift))
            _insist(self._wait(False) == _DATA_TOKEN)
            self._spi.readinto(data if len(data) == _SECTOR_BYTES else memoryview(data)[at : at + _SECTOR_BYTES], 0xFF)
            self._take(2)
        return 0

    def writeblocks(self, sector: int, data: bytearray) -> int:
        if self.is_shut:
            return -_EIO
        for at in range(0, len(data), _SECTOR_BYTES):
            _insist(not self._ask(_WRITE, sector + at // _SECTOR_BYTES << self._shift))
            self._spi.write(b"\xff\xfe")
            self._spi.write(data if len(data) == _SECTOR_BYTES else memoryview(data)[at : at + _SECTOR_BYTES])
            _insist(self._take(3) & 0x1F == _ACCEPTED)
            self._wait(True)
        return 0

    def ioctl(self, operation: int, _argument: int) -> int:
        return _SECTOR_BYTES if operation == _IOCTL_SECTOR_BYTES else 0

    def _ask(self, command: int, argument: int, crc: int = 1, high_half: int = 0) -> int:
        """The card's first byte in answer, or 0xFF if there is none."""
        self._select.value(1)
        self._take(1)
        self._select.value(0)
        self._wait(True)
        words, high_half = self._command, high_half | argument >> 16
        words[0], words[1], words[2] = 0x40 | command, high_half >> 8, high_half & 0xFF
        words[3], words[4], words[5] = argument >> 8 & 0xFF, argument & 0xFF, crc
        self._spi.write(words)
        for _ in range(10):
            if self._take(1) < 0x80:
                break
        return self._byte[0]

    def _wait(self, until_high: bool) -> int:
        """A card holds its line low while it is busy, and high until it has data."""
        start_ms = ticks_ms()
        while True:
            self._meanwhile()
            if (self._take(1) == 0xFF) == until_high:
                return self._byte[0]
            _insist(ticks_diff(ticks_ms(), start_ms) < _PATIENCE_MS)

    def _take(self, count: int) -> int:
        """The last of so many bytes."""
        for _ in range(count):
            self._spi.readinto(self._byte, 0xFF)
        return self._byte[0]


def _insist(is_well: bool) -> None:
    if not is_well:
        raise OSError(_EIO)
