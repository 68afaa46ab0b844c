"""Hears whether there is a heart, for the LED: the low sounds' envelope must repeat 40 to 176 times a minute.

Every value stays a small integer, so nothing allocates. The thresholds were chosen on folds 0 to 2 of the corpus.
"""

from array import array

from micropython import const

_BLOCK_SAMPLES = const(40)
_SHORTEST_LAG = const(17)  # in blocks of 20 ms
_LONGEST_LAG = const(75)
_HISTORY = const(128)
_MOST_SWING = const(1400)  # whose square, summed 256 times, is still a small integer
_FOUND_PERCENT = const(42)  # of the autocorrelation at no lag
_LOST_PERCENT = const(33)
_SHALLOWEST = const(12)  # the envelope's mean over its swing; mains hum repeats too, but is flatter


class Pulse:
    def __init__(self) -> None:
        self._swings = array("i", bytes(4 * _HISTORY))
        self._correlations = array("i", bytes(4 * (_LONGEST_LAG + 1)))
        self._first = self._second = self._root = self._smooth = self._mean = self._energy = self._at = 0
        self.is_heard = False
        self.is_beating = False  # whether a heart sound is under way

    def hear(self, samples: "array[int]", start: int) -> None:
        root = self._envelope(samples, start) << 4
        self._smooth += (root - self._smooth) >> 1 if self._mean else root
        self._mean += (self._smooth - self._mean) >> 3 if self._mean else root
        swing = max(-_MOST_SWING, min(_MOST_SWING, (self._smooth - self._mean) >> 4))
        swings, correlations, best = self._swings, self._correlations, 0
        at = self._at = (self._at + 1) % _HISTORY
        swings[at] = swing
        energy = self._energy = self._energy + swing * swing - (self._energy >> 8)  # forgets in 5 s
        for lag in range(_SHORTEST_LAG, _LONGEST_LAG + 1):
            correlations[lag] += swing * swings[at - lag] - (correlations[lag] >> 8)
            best = max(best, correlations[lag])
        is_deep = energy >> 8 > (self._mean // (16 * _SHALLOWEST)) ** 2
        self.is_heard = is_deep and best > energy // 100 * (_LOST_PERCENT if self.is_heard else _FOUND_PERCENT)
        self.is_beating = swing > 0 and swing * swing > energy >> 8

    def _envelope(self, samples: "array[int]", start: int) -> int:
        """The square root of the level below about 90 Hz, so that one knock does not outweigh many beats."""
        first, second, level = self._first, self._second, 0
        for i in range(start, start + _BLOCK_SAMPLES):
            first += ((samples[i] << 6) - first) >> 2
            second += (first - second) >> 2
            level += abs(second)
        self._first, self._second = first, second
        root = self._root + 1
        for _ in range(6):  # Newton's method, from the last block's
            root = (root + level // root + 1) >> 1
        self._root = root
        return root
