"""Open a file, an array or a recording's folder, at the channel in which a heart is heard."""

from pathlib import Path

import numpy as np

from chestpiece.analysis.clips import ClipLabeller
from chestpiece.audio import open_audio
from chestpiece.audio.formats import blaming
from chestpiece.audio.track import check_length
from chestpiece.errors import ChestpieceError
from chestpiece.inputs.sound import Single
from chestpiece.samples import CLIP_SAMPLES, SHORTEST_CLIP_SAMPLES, Samples
from chestpiece.storage import Recording, is_recording

MOST_SCORED_PARTS = 3
"""A channel is judged by its best parts, since a sleeper who is awake or out of bed spoils the others."""


def open_input(path: Path, channel: int | str | None = None, rate_hz: float | None = None) -> Single:
    if not path.is_dir():
        return open_audio(path, channel, rate_hz, heart_score)
    if not is_recording(path):
        raise ChestpieceError(f"{path}: this folder is not a recording, as it has no recording.json. Name the sound.")
    if channel not in (None, 1, "1"):
        raise ChestpieceError(f"{path}: a recording has one channel. Leave out --channel.")
    recording = Recording.open(path)
    with blaming(str(path)):
        check_length(recording.duration_s)
    return recording


def heart_score(parts: list[Samples]) -> float:
    """The quality that the analysis would give those parts as clips."""
    labeller = ClipLabeller()
    found = [labeller.add(part[None, :CLIP_SAMPLES])[0] for part in parts if len(part) >= SHORTEST_CLIP_SAMPLES]
    qualities = sorted(each.quality * each.label.has_heart for each in found)
    return float(np.mean(qualities[-MOST_SCORED_PARTS:])) if found else 0.0
