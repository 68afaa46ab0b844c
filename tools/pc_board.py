"""Runs pieces of the firmware under real MicroPython on this computer."""

import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from chestpiece.simulator.board import install
from chestpiece.simulator.micropython import run_script
from chestpiece.simulator.plan import Plan

BLOCK_FRAMES, BLOCK_SAMPLES = 882, 40

_DECIMATE = """
import sys
from decimator import BLOCK_FRAMES, BLOCK_SAMPLES, Decimator
decimator, out = Decimator({gain_db}), bytearray(2 * BLOCK_SAMPLES)
with open("input", "rb") as file:
    while file.readinto(decimator.words) == 4 * BLOCK_FRAMES:
        decimator.run(out, 0)
        sys.stdout.buffer.write(out)
"""


def run_micropython(script: str, data: bytes = b"") -> bytes:
    """The script runs among the board's files, with `data` in a file called "input". Gives what it printed."""
    with tempfile.TemporaryDirectory() as scratch:
        flash = Path(scratch)
        install(flash, Plan())
        (flash / "input").write_bytes(data)
        (flash / "script.py").write_text(script, encoding="utf-8")
        return run_script("-X", "heapsize=16M", "script.py", cwd=flash)


def i2s_words(sound: NDArray[np.float64]) -> NDArray[np.int32]:
    """Full scale is 1. The microphone's 24 bits stand at the top of each word."""
    return np.clip(np.rint(sound * 2**23), -(2**23), 2**23 - 1).astype(np.int32) << 8


def decimate(words: NDArray[np.int32], gain_db: int = 0) -> NDArray[np.int16]:
    return np.frombuffer(run_micropython(_DECIMATE.format(gain_db=gain_db), words.tobytes()), np.int16)
