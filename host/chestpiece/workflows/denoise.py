"""From a file or a recording's folder to a denoised audio file."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile as sf

from chestpiece.analysis.heart.denoise import denoise_blocks
from chestpiece.errors import ChestpieceError
from chestpiece.files import writing_file
from chestpiece.inputs.sound import gain_of
from chestpiece.processes import Progress
from chestpiece.results.level import HEADROOM, fitting_gain, to_steps
from chestpiece.samples import RATE_HZ
from chestpiece.workflows.origin import Origin

BITS = 24
"""A quiet recording has few bits to spare."""


@dataclass(frozen=True)
class Denoised:
    name: str
    duration_s: float
    changed_s: float
    gain: float
    """The output's samples are the input's times this."""
    warnings: tuple[str, ...]


def denoise_into(origin: Origin, output: Path, method: str, progress: Progress) -> Denoised:
    opened = origin.open()
    sound, length, changed, kind = opened.sound, 0, 0, output.suffix[1:].upper()
    with writing_file(output, opened.input_id) as draft:
        gain = fitting_gain(sound.blocks(), BITS, HEADROOM)
        total_gain = gain * gain_of(sound)
        try:
            with sf.SoundFile(_for_libsndfile(draft), "w", RATE_HZ, 1, f"PCM_{BITS}", format=kind) as out:
                if total_gain != 1:
                    out.comment = f"gain={total_gain!r}"
                for original, cleaned in denoise_blocks(sound.blocks(), method):
                    out.write(to_steps(cleaned, gain, BITS) << 32 - BITS)
                    length += len(original)
                    changed += int(np.count_nonzero(np.isfinite(original) & (original != cleaned)))
                    progress(length / RATE_HZ / sound.duration_s if sound.duration_s else 0)
        except sf.LibsndfileError as error:
            raise ChestpieceError(f"Cannot write {output}: {error.error_string} Check the free space.") from error
    return Denoised(opened.name, length / RATE_HZ, changed / RATE_HZ, total_gain, tuple(sound.warnings))


def _for_libsndfile(path: Path) -> str | bytes:
    """soundfile cannot encode a name that is not UTF-8. On Windows it takes any, as text."""
    return str(path) if os.name == "nt" else os.fsencode(path)
