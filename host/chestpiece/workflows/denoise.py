"""From a file or a recording's folder to a denoised audio file."""

from pathlib import Path

import numpy as np

from chestpiece.analysis.heart.denoise import denoise_blocks
from chestpiece.files import writing_file
from chestpiece.inputs.sound import gain_of
from chestpiece.processes import Progress
from chestpiece.results.sound import HEADROOM, fitting_gain, writing_sound
from chestpiece.samples import RATE_HZ
from chestpiece.workflows.origin import Origin
from chestpiece.workflows.warning import warn

BITS = 24
"""A quiet recording has few bits to spare."""


def denoise_into(origin: Origin, output: Path, method: str, progress: Progress) -> str:
    """Says what it wrote."""
    opened = origin.open()
    sound, length_s, changed_s = opened.sound, 0.0, 0.0
    with writing_file(output, opened.input_id) as draft:
        gain = fitting_gain(sound.blocks(), BITS, HEADROOM)
        scale = gain * gain_of(sound)  # of the output against the input
        with writing_sound(draft, gain, BITS, f"gain={scale!r}" * (scale != 1)) as write:
            for original, cleaned in denoise_blocks(sound.blocks(), method):
                write(cleaned)
                length_s += len(original) / RATE_HZ
                changed_s += int(np.count_nonzero(np.isfinite(original) & (original != cleaned))) / RATE_HZ
                progress(length_s / sound.duration_s if sound.duration_s else 0)
    warn(*sound.warnings, about=opened.name)
    if not changed_s:
        warn("no heartbeat could be followed, so the sound is unchanged.", about=opened.name)
    how = method if scale == 1 else f"{method}, scaled by {scale:g}"
    return f"{opened.name}: {changed_s:.1f} of {length_s:.1f} s denoised ({how}) -> {output}"
