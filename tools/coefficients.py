"""Design the firmware's filters, and write firmware/coefficients.py.

python -m tools.coefficients
"""

import textwrap
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import signal, special

from chestpiece.samples import RATE_HZ, Floats

TARGET = Path(__file__).resolve().parent.parent / "firmware" / "coefficients.py"

INPUT_HZ = 44100
HIGH_PASS_HZ = 20
CUTOFF_HZ = (
    960  # the -6 dB point: halfway between the band's top and the first frequency that folds into it, less a little
)
KAISER_BETA = 7.0
PHASES, STEP, TAPS = 20, 49, 48  # 4,900 Hz * 20 / 49 = 2,000 Hz
DELAY_SAMPLES = 10  # of the whole low-pass chain, at the output rate
FIRST_STAGES_DELAY = 10  # in input samples, from the 4,900 Hz sample p back to input sample 9 p
# What the two integer stages, with their shifts, make of a full-scale 2**23.
FIRST_STAGES_FULL_SCALE = 2**23 * 27 / 32 * 243 / 64
TAP_SCALE = 2**27 / FIRST_STAGES_FULL_SCALE * 2**14
HIGH_PASS_SCALE = 2**13


def droop(frequency_hz: Floats) -> Floats:
    """The response of the two stages that come before the polyphase filter."""

    def three_tap_mean(rate_hz: float) -> Floats:
        return np.asarray((1 + 2 * np.cos(2 * np.pi * frequency_hz / rate_hz)) / 3)

    return np.asarray(three_tap_mean(INPUT_HZ) ** 3 * three_tap_mean(INPUT_HZ / 3) ** 5)


def kernel(offsets: Floats) -> Floats:
    """A Kaiser-windowed low-pass that undoes the droop, at offsets given in input samples."""
    frequencies = (np.arange(CUTOFF_HZ) + 0.5).astype(float)
    ideal = np.cos(2 * np.pi * offsets[:, None] * frequencies / INPUT_HZ) @ (1 / droop(frequencies))
    half_width = DELAY_SAMPLES * INPUT_HZ / RATE_HZ - FIRST_STAGES_DELAY - 9
    inside = np.clip(1 - (offsets / half_width) ** 2, 0, None)
    return np.asarray(ideal * (special.i0(KAISER_BETA * np.sqrt(inside)) - 1))


def high_pass() -> tuple[int, int, float]:
    """Tuning and damping of a state-variable filter with Butterworth's poles, and the gain that it lacks."""
    numerator, (_, a1, a2) = signal.butter(2, HIGH_PASS_HZ, "highpass", fs=RATE_HZ)
    tuning = np.sqrt(1 + a1 + a2)
    return round(tuning * HIGH_PASS_SCALE), round((1 - a2) / tuning * HIGH_PASS_SCALE), numerator[0]


def taps(gain: float) -> NDArray[np.int64]:
    """A row for each of 20 outputs in turn, oldest sample first."""
    rows, total = [], round(TAP_SCALE * gain)
    for output in range(PHASES):
        positions = output * STEP // PHASES + np.arange(1 - TAPS, 1)
        offsets = 9 * positions - FIRST_STAGES_DELAY - (output - DELAY_SAMPLES) * INPUT_HZ / RATE_HZ
        exact = kernel(offsets.astype(float))
        exact *= total / exact.sum()
        # Rows must have one sum, or a microphone's DC offset would come out as a 100 Hz buzz.
        row = np.floor(exact).astype(np.int64)
        row[np.argsort(row - exact, kind="stable")[: total - row.sum()]] += 1
        rows.append(row)
    return np.array(rows)


def source() -> str:
    tuning, damping, gain = high_pass()
    rows = "\n".join(
        textwrap.fill(", ".join(map(str, row)) + ",", 120, initial_indent="    ", subsequent_indent="    ")
        for row in taps(gain)
    )
    return f'''"""Written by `python -m tools.coefficients`. Do not edit."""

from array import array

TUNING = {tuning}
DAMPING = {damping}

# fmt: off
TAPS = array("i", [
{rows}
])
'''


if __name__ == "__main__":
    TARGET.write_text(source(), encoding="utf-8")
