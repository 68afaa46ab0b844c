"""Reads a night's audio.wav: as the recorder wrote it, or as an audio editor has saved it since."""

from pathlib import Path

import numpy as np

from chestpiece.errors import ChestpieceError
from chestpiece.samples import RATE_HZ, Samples
from chestpiece.storage import wav


class Sound:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._layout = layout = wav.locate_samples(path)
        self.length_samples = layout.samples if layout else _count_converted(path)
        self.declared_samples = layout.declared_samples if layout else 0
        self.is_as_written = layout is not None and layout.offset_bytes == wav.HEADER_BYTES
        """Whether the recorder could append to it."""

    def read(self, start: int, end: int) -> Samples:
        if self._layout is None:
            return _read_converted(self._path, start, end)
        offset = self._layout.offset_bytes + start * wav.SAMPLE_BYTES
        samples = np.fromfile(self._path, "<i2", end - start, offset=offset).astype(np.float32)
        samples /= wav.FULL_SCALE
        return samples


def _count_converted(path: Path) -> int:
    import soundfile

    try:
        with path.open("rb") as file, soundfile.SoundFile(file) as sound:
            if (sound.samplerate, sound.channels) == (RATE_HZ, 1) and sound.frames < 2**40:  # more means unknown
                return int(sound.frames)
    except soundfile.SoundFileError:
        pass
    raise _changed(path)


def _read_converted(path: Path, start: int, end: int) -> Samples:
    import soundfile

    try:
        with path.open("rb") as file:
            return np.asarray(soundfile.read(file, end - start, start, dtype="float32", fill_value=np.nan)[0])
    except soundfile.SoundFileError as error:
        raise _changed(path) from error


def _changed(path: Path) -> ChestpieceError:
    return ChestpieceError(
        f"{path} is no longer plain {RATE_HZ} Hz mono sound, so it does not match the night's journal. "
        "Name the file itself instead of its folder."
    )
