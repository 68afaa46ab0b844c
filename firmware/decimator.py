"""44.1 kHz I2S words in, band-passed 2 kHz samples out, in 32-bit fixed point.

    44,100 Hz -> 3-tap mean, thrice -> 14,700 Hz -> 3-tap mean, five times -> 4,900 Hz
              -> 48-tap polyphase low-pass, 20/49 -> 2,000 Hz -> 20 Hz high-pass -> gain -> 16 bits

The gain comes last, so all 24 bits count and nothing outside the band can clip. A PC's viper has 64-bit
words and loads ptr32 unsigned: `(v << wide) >> wide` gives it the chip's value, and is a no-op on the chip.
Viper keeps only the first two locals in registers, and spills any bracketed term, which shapes the loops.
It takes no `-> None`, hence `-> object`.
"""

import sys
from array import array

import micropython
from micropython import const

from coefficients import DAMPING, TAPS, TUNING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from _viper import ptr16, ptr32, uint

BLOCK_FRAMES = const(882)  # 20 ms
BLOCK_SAMPLES = const(40)

_THIRDS = const(294)
_NINTHS = const(98)
_THIRDS_KEPT = const(8)  # history that each stage needs from the block before
_NINTHS_KEPT = const(47)
_MIDDLE = const(0x800000)  # the first two stages work in offset binary, which needs no sign handling
_MIDDLE_THIRDS = const(_MIDDLE * 27 // 32)
_MIDDLE_NINTHS = const(_MIDDLE_THIRDS // 64 * 243)
_WIDE = 32 if sys.maxsize >> 31 else 0


@micropython.viper
def to_thirds(words: ptr32, thirds: ptr32, state: ptr32) -> object:
    """Taps 1 3 6 7 6 3 1, on the top 24 bits of each word. It can work in place."""
    end = int(words) + 4 * BLOCK_FRAMES
    carried = state[0]
    previous = state[1]
    while int(words) != end:
        a = int(uint(words[0]) >> 8) ^ _MIDDLE
        b = int(uint(words[1]) >> 8) ^ _MIDDLE
        c = int(uint(words[2]) >> 8) ^ _MIDDLE
        thirds[0] = ((a + a + b) * 3 + c + carried) >> 5
        carried = (b + b + a + c + c) * 3 + c + previous
        previous = c
        words = ptr32(int(words) + 12)
        thirds = ptr32(int(thirds) + 4)
    state[0] = carried
    state[1] = previous
    return None


@micropython.viper
def to_ninths(x: ptr32, ninths: ptr32) -> object:
    """Taps 1 5 15 30 45 51 45 30 15 5 1, whose sum needs all 32 bits.

    Each result is stored as a signed high part and 12 low bits, so that its products fit a word.
    """
    for i in range(2 * _NINTHS_KEPT):
        ninths[i] = ninths[i + 2 * _NINTHS]
    ninths = ptr32(int(ninths) + 8 * _NINTHS_KEPT)
    for _ in range(_NINTHS):
        total = (x[4] + x[6]) * 3 + x[3] + x[3] + x[7] + x[7] + x[2] + x[8]
        total = (total * 3 + x[1] + x[9]) * 5 + x[0] + x[10] + x[5] * 51
        total = int(uint(total) >> 6) - _MIDDLE_NINTHS
        ninths[0] = total >> 12
        ninths[1] = total & 0xFFF
        x = ptr32(int(x) + 12)
        ninths = ptr32(int(ninths) + 8)
    start = ptr32(int(x) - 4 * _THIRDS)
    for i in range(_THIRDS_KEPT):
        start[i] = x[i]
    return None


@micropython.viper
def resample(x: ptr32, h: ptr32, out: ptr32, wide: int) -> object:
    """The polyphase low-pass. Full scale comes out as 2**27."""
    window = int(x)
    table = int(h)
    phase = 0
    for i in range(BLOCK_SAMPLES):
        if phase == 0:
            h = ptr32(table)
        x = ptr32(window)
        end = window + 8 * 48
        high = 0
        low = 0
        while int(x) != end:
            high += (
                x[0] * h[0] + x[2] * h[1] + x[4] * h[2] + x[6] * h[3] + x[8] * h[4] + x[10] * h[5]
                + x[12] * h[6] + x[14] * h[7] + x[16] * h[8] + x[18] * h[9] + x[20] * h[10] + x[22] * h[11]
                + x[24] * h[12] + x[26] * h[13] + x[28] * h[14] + x[30] * h[15] + x[32] * h[16] + x[34] * h[17]
                + x[36] * h[18] + x[38] * h[19] + x[40] * h[20] + x[42] * h[21] + x[44] * h[22] + x[46] * h[23]
            )  # fmt: skip
            low += (
                x[1] * h[0] + x[3] * h[1] + x[5] * h[2] + x[7] * h[3] + x[9] * h[4] + x[11] * h[5]
                + x[13] * h[6] + x[15] * h[7] + x[17] * h[8] + x[19] * h[9] + x[21] * h[10] + x[23] * h[11]
                + x[25] * h[12] + x[27] * h[13] + x[29] * h[14] + x[31] * h[15] + x[33] * h[16] + x[35] * h[17]
                + x[37] * h[18] + x[39] * h[19] + x[41] * h[20] + x[43] * h[21] + x[45] * h[22] + x[47] * h[23]
            )  # fmt: skip
            x = ptr32(int(x) + 8 * 24)
            h = ptr32(int(h) + 4 * 24)
        out[i] = ((high << wide) >> (wide + 2)) + ((low << wide) >> (wide + 14))
        phase += 49
        while phase >= 20:
            phase -= 20
            window += 8
    return None


@micropython.viper
def finish(x: ptr32, state: ptr32, out: ptr16, first: int, tuning: int, damping: int, shift: int, wide: int) -> object:
    """The high-pass (a state-variable filter, which stays accurate at so low a corner), gain and saturation."""
    low = (state[2] << wide) >> wide
    band = (state[3] << wide) >> wide
    for i in range(BLOCK_SAMPLES):
        # Coefficients have 13 fraction bits. Each product is taken in two halves to fit a word.
        low += (band >> 13) * tuning + (((band & 0x1FFF) * tuning + 0x1000) >> 13)
        high = ((x[i] << wide) >> wide) - low - (band >> 13) * damping - (((band & 0x1FFF) * damping + 0x1000) >> 13)
        band += (high >> 13) * tuning + (((high & 0x1FFF) * tuning + 0x1000) >> 13)
        sample = ((high >> (shift - 1)) + 1) >> 1
        if sample > 32767:
            sample = 32767
        elif sample < -32768:
            sample = -32768
        out[first + i] = sample
    state[2] = low
    state[3] = band
    return None


class Decimator:
    def __init__(self, gain_db: int) -> None:
        self._shift = 12 - gain_db // 6
        self._state = array("i", [_MIDDLE * 17, _MIDDLE, 0, 0])  # as after silence
        # The first stage overwrites its input, just behind the second's history, which a small heap is glad of.
        self._thirds = bytearray(4 * (_THIRDS_KEPT + BLOCK_FRAMES))
        self._thirds[: 4 * _THIRDS_KEPT] = int(_MIDDLE_THIRDS).to_bytes(4, "little") * _THIRDS_KEPT
        self.words = memoryview(self._thirds)[4 * _THIRDS_KEPT :]
        self._ninths = bytearray(8 * (_NINTHS_KEPT + _NINTHS))
        self._resampled = bytearray(4 * BLOCK_SAMPLES)

    def run(self, out: bytearray, first: int) -> None:
        """Uses up the block of I2S `words`, for BLOCK_SAMPLES 16-bit samples, from sample `first` of `out` on."""
        to_thirds(self.words, self.words, self._state)
        to_ninths(self._thirds, self._ninths)
        resample(self._ninths, TAPS, self._resampled, _WIDE)
        finish(self._resampled, self._state, out, first, TUNING, DAMPING, self._shift, _WIDE)
