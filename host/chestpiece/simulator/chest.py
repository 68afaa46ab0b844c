"""What the virtual microphone hears, as the I2S words that it would put out."""

from collections.abc import Iterable, Iterator

import numpy as np
import soxr
from numpy.typing import NDArray

from chestpiece.audio import open_audio
from chestpiece.samples import RATE_HZ, Samples
from chestpiece.simulator.plan import GAIN_DB, Plan
from chestpiece.simulator.sleeper import sleep_sounds

MICROPHONE_HZ = 44100
FULL_SCALE = 2**23
TOO_LOUD = 40


class Chest:
    """Frames count from the moment the world began. It is silent until `cue`, and only ever moves forward."""

    def __init__(self, plan: Plan) -> None:
        level = FULL_SCALE / 2 ** (GAIN_DB // 6) * (TOO_LOUD if "clipping" in plan.defects else 1)
        if plan.defects & {"no-data-line", "wrong-channel"}:
            level = 0
        if plan.file:
            audio = open_audio(plan.file)
            self._blocks = _as_words(audio.native_blocks(), audio.rate_hz, level)
        else:
            self._blocks = _as_words(sleep_sounds(plan.seed), RATE_HZ, level)
        self.cue: int | None = None
        """The frame at which the sound begins."""
        self._words = np.zeros(0, np.int32)
        self._start = 0  # of those words, within the sound

    def hear(self, first_frame: int, count: int) -> bytes:
        out = np.zeros(count, "<i4")
        if self.cue is not None and first_frame + count > self.cue:
            start, end = max(0, first_frame - self.cue), first_frame + count - self.cue
            while self._start + len(self._words) < end and (block := next(self._blocks, None)) is not None:
                # The chip fetches ahead, and after an overrun asks again from a little earlier.
                past = min(len(self._words), max(0, start - count - self._start))
                self._words, self._start = np.concatenate([self._words[past:], block]), self._start + past
            words = self._words[start - self._start : end - self._start]
            out[count - (end - start) :][: len(words)] = words
        return out.tobytes()


def _as_words(blocks: Iterable[Samples], rate_hz: float, level: float) -> Iterator[NDArray[np.int32]]:
    def words(samples: Samples) -> NDArray[np.int32]:
        return np.asarray(np.clip(np.rint(samples * level), -FULL_SCALE, FULL_SCALE - 1), np.int32) << 8

    resampler, step = soxr.ResampleStream(rate_hz, MICROPHONE_HZ, 1), round(rate_hz)
    for block in blocks:
        for at in range(0, len(block), step):
            yield words(resampler.resample_chunk(np.nan_to_num(block[at : at + step])))
    yield words(resampler.resample_chunk(np.zeros(0, np.float32), last=True))
