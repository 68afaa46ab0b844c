"""The cell, USB power, and the chip's temperature."""

import esp32
from machine import ADC, Pin
from micropython import const

from chestlink import frames
from pins import BATTERY_DIVIDER, PINS, USB_SENSE

_NO_CELL_MV = const(2500)  # a protected cell has cut off above this, so the pin sees none
_EMPTY_READINGS = const(6)  # in a row: neither noise nor a burst of the radio may end a night


class Power:
    def __init__(self, board: str) -> None:
        self._adc = ADC(Pin(PINS[board]["battery"]), atten=ADC.ATTN_11DB)
        self._divider = BATTERY_DIVIDER[board]
        self._usb = _usb_pin(board)
        self._smoothed_mv = self._read_mv()
        self._empty_readings = 0
        self.measure()

    def measure(self) -> None:
        """Called every few seconds."""
        read_mv = self._read_mv()
        self._smoothed_mv += (read_mv - self._smoothed_mv) >> 2
        self.battery_mv = self._smoothed_mv if self._smoothed_mv > _NO_CELL_MV else 0
        self.is_low = 0 < self.battery_mv < frames.LOW_BATTERY_MV
        self.supply = frames.SUPPLY_UNKNOWN
        if self._usb:
            self.supply = frames.SUPPLY_USB if self._usb.value() else frames.SUPPLY_BATTERY
        is_spent = _NO_CELL_MV < read_mv < frames.EMPTY_BATTERY_MV and self.supply != frames.SUPPLY_USB
        self._empty_readings = self._empty_readings + 1 if is_spent else 0
        self.is_empty = self._empty_readings >= _EMPTY_READINGS
        self.temperature_c = _temperature_c()

    def _read_mv(self) -> int:
        try:
            return self._adc.read_uv() // 1000 * self._divider
        except OSError:  # the chip has no calibration in its eFuses
            return 0


def _usb_pin(board: str) -> "Pin | None":
    try:
        # Pulled down for boards on which nothing is wired to it.
        return Pin(USB_SENSE[board], Pin.IN, Pin.PULL_DOWN) if board in USB_SENSE else None
    except ValueError:  # octal PSRAM has the pin
        return None


def _temperature_c() -> int:
    try:
        if hasattr(esp32, "mcu_temperature"):
            celsius = int(esp32.mcu_temperature())
        else:
            celsius = (esp32.raw_temperature() - 32) * 5 // 9  # the plain ESP32's, in Fahrenheit and uncalibrated
    except OSError:
        return frames.NO_TEMPERATURE
    return celsius if frames.NO_TEMPERATURE < celsius < 128 else frames.NO_TEMPERATURE
