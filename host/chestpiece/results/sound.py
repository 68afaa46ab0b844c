"""Sound as whole numbers, at a gain that neither clips it nor rounds it away."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile as sf
from numpy.typing import NDArray

from chestpiece.samples import RATE_HZ, Samples

HEADROOM = 2.0
"""For 24 bits, which can spare one. A denoiser or a player's resampler overshoots the peak."""
ENOUGH_STEPS = 2**14
"""A peak of this many steps fills 16 bits."""


def fitting_gain(blocks: Iterable[Samples], bits: int, headroom: float = 1.0) -> float:
    """A power of two. It is 1 wherever that loses nothing that matters, as with a recording's own 16 bits."""
    top, low, high, is_exact = 2 ** (bits - 1), 0.0, 0.0, True
    for block in blocks:
        steps = np.nan_to_num(block) * top
        low, high = min(low, float(steps.min(initial=0))), max(high, float(steps.max(initial=0)))
        is_exact = is_exact and np.array_equal(steps, np.round(steps))
    peak = max(-low, high)
    if not peak or (-top <= low and high <= top and (is_exact or peak >= ENOUGH_STEPS)):
        return 1.0
    return float(2.0 ** math.floor(math.log2((top - 1) / peak / headroom)))


def to_steps(block: Samples, gain: float, bits: int) -> NDArray[np.int32]:
    """What is missing becomes silence."""
    top = 2 ** (bits - 1)
    return np.asarray(np.clip(np.round(np.nan_to_num(block) * np.float32(gain * top)), -top, top - 1), np.int32)


@contextmanager
def writing_sound(path: Path, gain: float, bits: int, comment: str = "") -> Iterator[Callable[[Samples], object]]:
    """Yields what appends to a WAV or FLAC file. Raises OSError."""
    name = str(path) if os.name == "nt" else os.fsencode(path)  # soundfile cannot encode a name that is not UTF-8
    path.parent.mkdir(exist_ok=True)
    try:
        with sf.SoundFile(name, "w", RATE_HZ, 1, f"PCM_{bits}", format=path.suffix[1:].upper()) as file:
            if comment:
                file.comment = comment
            yield lambda block: file.write(to_steps(block, gain, bits) << 32 - bits)
    except sf.LibsndfileError as error:
        raise OSError(error.error_string.rstrip(".")) from error
