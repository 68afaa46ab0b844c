"""What our own EDF+ export says in its annotations and its range, so that it reads back as the night it was."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from chestpiece.audio.edf_header import EdfHeader
from chestpiece.audio.track import Annotation, InputContents, Multichannel, frames_of

EQUIPMENT = "chestpiece"
SOUND_LABEL = "Sound chest"
GAP_PREFIX = "not received: "
"""EDF has no NaN, so a gap is silence with an annotation."""
END = "Recording ends"
"""One of the standard's own texts. Silence fills up the last record after it."""
LOW_PASS = "LP:{:g}Hz"
"""In the prefiltering field, for sound that came at a rate too low for some of the figures."""


def is_export(header: EdfHeader) -> bool:
    return EQUIPMENT in header.recording.split() and header.signals[0].label == SOUND_LABEL


def restore(contents: InputContents, header: EdfHeader) -> InputContents:
    """With the sound at its first scale and length, and its gaps missing again."""
    sound, signal, annotations = contents.tracks[0], header.signals[0], contents.annotations()
    top = abs(signal.physical_min)
    scale = np.float32(2.0 ** round(math.log2(top)) if 1e-30 < top < 1e30 else 1)
    gaps = [
        Annotation(start_s, end_s, text.removeprefix(GAP_PREFIX))
        for start_s, end_s, text in annotations
        if text.startswith(GAP_PREFIX)
    ]
    spans = frames_of(gaps, sound.rate_hz)
    ends = [round(mark.start_s * sound.rate_hz) for mark in annotations if mark.text == END]
    frames = max(0, min([sound.frames or 0, *ends]))

    def chunks(at: int) -> Iterator[Multichannel]:
        for stored in sound.chunks(at):
            if at >= frames:
                return
            chunk = stored[: frames - at] * scale
            for start, end in spans[(spans[:, 1] > at) & (spans[:, 0] < at + len(chunk))] - at:
                chunk[max(0, start) : end] = np.nan
            at += len(chunk)
            yield chunk

    low_pass = re.fullmatch(r"LP:(\d+(?:\.\d+)?)Hz", signal.prefiltering)
    first_rate_hz = 2 * float(low_pass[1]) if low_pass else None
    restored = replace(sound, frames=frames, chunks=chunks, bounded=bool(scale <= 1), first_rate_hz=first_rate_hz)
    return replace(contents, tracks=[restored, *contents.tracks[1:]], gaps=sorted([*contents.gaps, *gaps]))
