"""The kinds of file that are read.

To add one, write a function that returns its `InputContents`, or None for a file of another kind.
Then add a row to FORMATS.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from chestpiece.audio.edf import open_edf
from chestpiece.audio.tables.arrays import open_matlab, open_numpy
from chestpiece.audio.tables.delimited import open_table
from chestpiece.audio.track import Annotation, InputContents, check_rate
from chestpiece.audio.wav import open_headless, open_wav
from chestpiece.audio.wfdb import header_of, open_wfdb
from chestpiece.errors import ChestpieceError
from chestpiece.times import start_in_name


class EmptyFileError(ChestpieceError):
    """A recorder whose battery is weak leaves such a file."""


class Format(NamedTuple):
    name: str
    suffixes: str
    """Of the files that are taken from a folder. A file that is named outright is judged by its content."""
    open: Callable[..., InputContents | None]
    """Takes the path. If `takes_rate`, it also takes the rate in Hz that the user gave, or None."""
    takes_rate: bool = False
    """Such a file need not state its rate, and may hold any numbers, so a folder's are looked into first."""


def _open_ffmpeg(path: Path) -> InputContents | None:
    from chestpiece.audio.ffmpeg import open_ffmpeg

    return open_ffmpeg(path)


FORMATS = (
    Format("WAV", ".wav .wave .rf64 .bwf", open_wav),
    Format("WAV without its header", "", open_headless, takes_rate=True),
    Format("EDF, BDF", ".edf .bdf .rec", open_edf),
    Format("WFDB", ".hea", open_wfdb),
    Format("NumPy", ".npy .npz", open_numpy, takes_rate=True),
    Format("MATLAB", ".mat", open_matlab, takes_rate=True),
    Format("CSV or text", ".csv .tsv .txt .log", open_table, takes_rate=True),
    # Last, because FFmpeg finds an MP3 frame in almost anything.
    Format(
        "FLAC, MP3, M4A, Ogg, AIFF and video",
        ".flac .mp3 .m4a .m4b .aac .ogg .oga .opus .aif .aiff .aifc .caf .au .w64 .wv .wma .amr .mka "
        ".mp4 .m4v .mov .mkv .webm .3gp .3gpp .avi .wmv",
        _open_ffmpeg,
    ),
)


def format_by_suffix(path: Path) -> Format | None:
    return next((each for each in FORMATS if path.suffix.lower() in each.suffixes.split()), None)


def open_contents(path: str | Path, rate_hz: float | None = None) -> InputContents:
    """Every signal in a file, each at its own rate. `rate_hz` outranks the one that the file states."""
    path = Path(path)
    with blaming(str(path)):
        path = header_of(path) or path
        if not path.exists():
            raise ChestpieceError("there is no such file. Check its name and folder.")
        if not path.is_file():
            raise ChestpieceError("it is not an ordinary file. Name an audio file.")
        if _is_blank(path):
            raise EmptyFileError("the file is empty, or holds only zeros. Copy or record it again.")
        for each in FORMATS:
            if contents := each.open(path, rate_hz) if each.takes_rate else each.open(path):
                if rate_hz is not None and not each.takes_rate:
                    contents = _at_rate(contents, rate_hz)
                return replace(contents, started=contents.started or start_in_name(path.stem))
        names = ", ".join(each.name for each in FORMATS if each.suffixes)
        raise ChestpieceError(f"it is not audio that can be read, or its header is damaged. These are read: {names}.")


def _is_blank(path: Path) -> bool:
    with open(path, "rb") as file:
        return not any(block.strip(b"\0") for block in iter(lambda: file.read(1 << 16), b""))


def _at_rate(contents: InputContents, rate_hz: float) -> InputContents:
    """The signals of a file share a clock, so the fastest gets the rate, and the others keep their share of it."""
    check_rate(rate_hz)
    rates_hz = {track.rate_hz for track in contents.tracks}
    if rate_hz in rates_hz or not (stated_hz := max(rates_hz, default=0)):
        return contents
    contents.warnings.append(f"It states a rate of {stated_hz:g} Hz, but was read at {rate_hz:g} Hz as asked.")
    tracks = [replace(track, rate_hz=track.rate_hz * rate_hz / stated_hz) for track in contents.tracks]
    stretch = stated_hz / rate_hz
    gaps = [Annotation(start_s * stretch, end_s * stretch, cause) for start_s, end_s, cause in contents.gaps]
    return replace(contents, tracks=tracks, gaps=gaps)


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Puts the input's name in front of an error's message. The readers leave it out."""
    try:
        yield
    except ChestpieceError as error:
        raise ChestpieceError(f"{name}: {error}") from error
    except OSError as error:
        raise ChestpieceError(f"{name}: it cannot be read ({error.strerror}). Check its permissions.") from error
