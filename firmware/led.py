"""The LED. It shows that all is well at bedtime, and then lets the wearer sleep."""

from machine import Pin
from micropython import const

from pins import LED_ON, PINS

_STEP_BLOCKS = const(5)  # 100 ms
_CYCLE_BLOCKS = const(250)
_STREAMING_BLOCKS = const(3000)  # for which it stays lit: a minute of streaming,
_RECORDING_BLOCKS = const(9000)  # or three of recording on the card, in which to place the chest piece
_LIT_AFTER_BLOCKS = const(30_000)  # ten minutes of neither, so that a lost link does not wake anyone
# A bit for each step of 2.5 s in which the LED is lit
_WAITING = const(0b11111)
_STREAMING = const(0b1)
_LOW_BATTERY = const(0b10101)


class Led:
    def __init__(self, board: str) -> None:
        self._pin = Pin(PINS[board]["led"], Pin.OUT)
        self._on = LED_ON[board]
        self._block = self._kept_blocks = self._idle_blocks = 0
        self.is_dark = False

    def step(self, is_streaming: bool, is_low: bool, heart: "bool | None" = None, has_trouble: bool = False) -> None:
        """Called once a block. `heart` is the light that shows it, or None unless the card is recording."""
        self._block = (self._block + 1) % _CYCLE_BLOCKS
        step, is_kept = self._block // _STEP_BLOCKS, is_streaming or heart is not None
        self._kept_blocks += is_kept
        self._idle_blocks = 0 if is_kept else self._idle_blocks + 1
        if self._idle_blocks > _LIT_AFTER_BLOCKS:
            self._kept_blocks, self.is_dark = 0, False
        elif self._kept_blocks > (_STREAMING_BLOCKS if heart is None and not has_trouble else _RECORDING_BLOCKS):
            self.is_dark = True
        if has_trouble:
            is_lit = step % 2 == 0
        elif heart is not None and not is_low:
            is_lit = heart
        else:
            is_lit = bool((_LOW_BATTERY if is_low else _STREAMING if is_streaming else _WAITING) >> step % 25 & 1)
        self.show(is_lit and not self.is_dark)

    def show(self, is_lit: bool) -> None:
        self._pin.value(self._on if is_lit else 1 - self._on)
