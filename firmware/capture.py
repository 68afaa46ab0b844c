"""The sample path: microphone -> decimator -> backlog. Nothing here allocates once it runs."""

from array import array

from micropython import const

from backlog import RECORD_SAMPLES, Backlog
from decimator import BLOCK_SAMPLES, Decimator
from microphone import Microphone

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SETTLING_BLOCKS = const(6)  # after a break in its input, the high-pass rings down from full scale in 120 ms


class Capture:
    def __init__(self, microphone: Microphone, decimator: Decimator) -> None:
        self._microphone = microphone
        self._decimator = decimator
        self.samples: Any = array("h", bytes(2 * RECORD_SAMPLES))
        self.block_at = 0  # where the latest block lies in them
        self._count = 0
        self._index = -_SETTLING_BLOCKS * BLOCK_SAMPLES  # of the first of those samples
        self._settling = _SETTLING_BLOCKS
        self.end_index: int | None = None

    def now(self) -> int:
        """The index of the sample that the microphone is taking."""
        return self._index + self._count + self._microphone.lag_samples()

    def step(self, backlog: Backlog) -> None:
        """Waits for the next 20 ms of sound, and keeps it."""
        lost = self._microphone.read()
        if self.end_index is not None:
            self._index += lost + BLOCK_SAMPLES
            return
        if lost:
            self._flush(backlog)
            if self._settling:  # overloaded: one longer gap buys a run of whole blocks
                lost += self._microphone.catch_up()
            self._index += lost
            self._settling = _SETTLING_BLOCKS
        self.block_at = self._count
        self._decimator.run(self.samples, self._count)
        if self._settling:
            self._settling -= 1
            self._index += BLOCK_SAMPLES
            return
        self._count += BLOCK_SAMPLES
        if self._count == RECORD_SAMPLES:
            self._flush(backlog)

    def stop(self, backlog: Backlog) -> None:
        """Ends the stream's audio. Its clock runs on."""
        self._flush(backlog)
        self.end_index = self._index

    def _flush(self, backlog: Backlog) -> None:
        if self._count:
            backlog.append(self._index, self.samples, self._count)
            self._index += self._count
            self._count = 0
