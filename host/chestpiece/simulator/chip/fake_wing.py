"""The Adalogger FeatherWing on the virtual chip: a microSD card on SPI, byte by byte, and a PCF8523 on I2C.

Transfers keep the GIL, as machine.SPI's do. A sector is written whole or not at all, which no real card promises.
"""

import json
import random
import struct

import bench
import fake_time
import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SECTOR_BYTES = 512
_ENODEV = 19
# Estimates, in microseconds
_CALL_US = 30
_START_UP_US = 200_000
_READ_US = 500
_WRITE_US = (1000, 4000)
_SLOW_US = 500_000
_SLOW_SHARE = 0.04
_LONGEST_POLL_US = 2000  # one poll of a busy card stands for many

_wing: "Any" = bench.config["wing"]


class SPI:
    def __init__(self, bus: int, **pins: object) -> None:
        self._image: Any = _wing and _wing["image"] and open(_wing["image"], "r+b")  # noqa: SIM115
        self._is_out = not self._image or _wing["is_out"]
        self._state = "off"  # then "idle", "ready", "token" and "data"
        self._answer, self._data = b"", b""
        self._hz = self._sector = self._writes = self._ready_at_us = self._busy_until_us = 0
        bench.handlers.update({messages.CARD_STALL: self._on_stall, messages.CARD_OUT: self._on_out})

    def init(self, baudrate: int) -> None:
        self._hz = baudrate

    def write(self, data: "bytes | bytearray | memoryview") -> None:
        bench.now_us += _CALL_US + 8_000_000 * len(data) // self._hz
        if self._is_out or bench.now_us < self._busy_until_us:
            return
        if self._state == "data":
            self._store(data)
        elif self._state == "token":
            self._state = "data" if data[-1] == 0xFE else "token"
        elif len(data) == 6 and data[0] >> 6 == 1:
            self._answer = b"\xff" + self._obey(data[0] & 63, struct.unpack_from(">I", data, 1)[0], data[5])

    def readinto(self, into: "bytearray | memoryview", _fill: int) -> None:
        bench.now_us += _CALL_US + 8_000_000 * len(into) // self._hz
        if self._answer:
            into[:], self._answer = self._answer[: len(into)], self._answer[len(into) :]
        elif bench.now_us < self._busy_until_us and not self._is_out:
            into[0] = 0xFF if self._data else 0
            bench.now_us = min(self._busy_until_us, bench.now_us + _LONGEST_POLL_US)
        elif self._data:
            into[0], self._answer, self._data = 0xFE, self._data + b"\0\0", b""
        else:
            into[:] = b"\xff" * len(into)

    def _obey(self, command: int, argument: int, crc: int) -> bytes:
        if command == 0 and crc == 0x95 and self._hz <= 400_000:
            self._state, self._ready_at_us, self._data = "idle", bench.now_us + _START_UP_US, b""
        if command == 41 and self._state == "idle" and argument >> 30 and bench.now_us > self._ready_at_us:
            self._state = "ready"
        if self._state == "off":
            return b""
        if command == 17 and self._state == "ready":
            self._image.seek(argument * _SECTOR_BYTES)
            self._data, self._busy_until_us = self._image.read(_SECTOR_BYTES), bench.now_us + _READ_US
        elif command == 24 and self._state == "ready":
            self._state, self._sector = "token", argument
        elif command not in (0, 8, 41, 55, 58):
            return b"\x05"
        return bytes([self._state == "idle"]) + {8: b"\0\0\x01\xaa", 58: b"\xc0\xff\x80\0"}.get(command, b"")

    def _store(self, data: "bytes | bytearray | memoryview") -> None:
        self._writes += 1
        if self._writes == _wing["cut_at_write"]:
            bench.halt(messages.DEEP_SLEEP)
        self._image.seek(self._sector * _SECTOR_BYTES)
        self._image.write(data)
        is_slow = _wing["is_slow"] and random.random() < _SLOW_SHARE
        self._busy_until_us = bench.now_us + (
            min(_SLOW_US, random.randrange(2 * _SLOW_US)) if is_slow else random.randint(*_WRITE_US)
        )
        self._state, self._answer = "ready", b"\xff\xff\xe5"

    def _on_stall(self, length_ms: int, _second: int, _data: bytes) -> None:
        self._busy_until_us = bench.now_us + length_ms * 1000

    def _on_out(self, is_out: int, _second: int, _data: bytes) -> None:
        if is_out:
            self._state, self._answer, self._data = "off", b"", b""
        self._is_out = is_out or not self._image


class I2C:
    """The clock's state outlives the process, in a file: how far it is ahead of the world, and its other registers."""

    def __init__(self, bus: int, **pins: object) -> None:
        self._path = _wing and _wing["clock"]

    def readfrom_mem(self, address: int, first: int, count: int) -> bytes:
        with open(self._find(address, first)) as file:
            ahead_s, control, stopped, *alarms = json.load(file)
        year, month, day, hour, minute, second = fake_time.gmtime(int(ahead_s + _world_s()))[:6]
        time = [each // 10 * 16 + each % 10 for each in (second, minute, hour, day, 0, month, year - 2000)]
        return bytes([control, time[0] | stopped] + time[1:] + alarms)[:count]

    def writeto_mem(self, address: int, first: int, raw: bytes) -> None:
        path = self._find(address, first)
        second, minute, hour, day, _, month, year = [(each >> 4) * 10 + (each & 15) for each in raw[1:8]]
        ahead_s = fake_time.mktime((2000 + year, month, day, hour, minute, second, 0, 0)) - _world_s()
        with open(path, "w") as file:
            json.dump([ahead_s, raw[0], 0, raw[8], raw[9]], file)

    def _find(self, address: int, first: int) -> str:
        if not self._path or (address, first) != (0x68, 2):
            raise OSError(_ENODEV)
        return str(self._path)


def _world_s() -> float:
    return float(_wing["boot_s"] + bench.now_us / 1e6)
