"""The battery-backed clock, a PCF8523. It keeps UTC, and the laptop's UTC offset in two alarm registers."""

from time import gmtime, mktime

from machine import I2C, Pin
from micropython import const

from pins import CARD_PINS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ADDRESS = const(0x68)
_CONTROL_3 = const(2)  # then seconds, minutes, hours, day, weekday, month, year, minute alarm, hour alarm
_NO_SWITCH_OVER = const(0xE0)  # to the coin cell, as after any loss of power
_HAS_STOPPED = const(0x80)  # in the seconds
_ALARM_OFF = const(0x80)
_QUARTER_HOUR_S = const(900)
_WESTMOST_QUARTERS = const(48)
_EPOCH_S = 946_684_800 if gmtime(0)[0] == 2000 else 0  # MicroPython's, in Unix time


class Clock:
    def __init__(self, board: str) -> None:
        self._bus = I2C(0, sda=Pin(CARD_PINS[board]["sda"]), scl=Pin(CARD_PINS[board]["scl"]))

    def read(self) -> "tuple[int, int | None] | None":
        """Unix seconds and the UTC offset, or None without a clock. One that lost power ticks on, with no offset."""
        try:
            raw = self._bus.readfrom_mem(_ADDRESS, _CONTROL_3, 10)
        except OSError:
            return None
        second, minute, hour, day, _, month, _, low, high = [_from_bcd(each & 0x7F) for each in raw[1:]]
        fields: Any = (2000 + _from_bcd(raw[7]), month, day, hour, minute, second, 0, 0)
        is_lost = raw[0] & _NO_SWITCH_OVER or raw[1] & _HAS_STOPPED
        return mktime(fields) + _EPOCH_S, None if is_lost else (60 * high + low - _WESTMOST_QUARTERS) * _QUARTER_HOUR_S

    def set(self, unix_s: int, offset_s: int) -> bool:
        """False without a clock, or for a time that it cannot hold."""
        high, low = divmod(offset_s // _QUARTER_HOUR_S + _WESTMOST_QUARTERS, 60)
        if not (946_684_800 <= unix_s < 4_102_444_800 and 0 <= high <= 1):  # the years 2000 to 2099
            return False
        year, month, day, hour, minute, second = gmtime(unix_s - _EPOCH_S)[:6]
        fields = (0, second, minute, hour, day, 0, month, year - 2000, low, high)
        raw = bytearray(bytes(each // 10 << 4 | each % 10 for each in fields))
        raw[8] |= _ALARM_OFF
        raw[9] |= _ALARM_OFF
        try:
            self._bus.writeto_mem(_ADDRESS, _CONTROL_3, raw)
        except OSError:
            return False
        return True


def iso_time(unix_ms: int, offset_s: int) -> str:
    fields = gmtime(unix_ms // 1000 + offset_s - _EPOCH_S)[:6]
    zone = "{}{:02}:{:02}".format("-" if offset_s < 0 else "+", *divmod(abs(offset_s) // 60, 60))
    return "{:04}-{:02}-{:02}T{:02}:{:02}:{:02}".format(*fields) + f".{unix_ms % 1000:03}{zone}"


def _from_bcd(byte: int) -> int:
    return (byte >> 4) * 10 + (byte & 15)
