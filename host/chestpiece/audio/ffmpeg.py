"""FLAC, MP3, M4A, Ogg, AIFF, compressed WAV and the sound of videos, through the FFmpeg that PyAV carries.

libsndfile is not used for these: read block by block through soundfile, it garbles an MP3 at each block's edge.
"""

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer

from chestpiece.audio.chunk_list import CUT_OFF, MENDED, UNREAD
from chestpiece.audio.mend import appended_bytes, length_patches
from chestpiece.audio.pcm import full_scale
from chestpiece.audio.spliced import Piece, Spliced, patched
from chestpiece.audio.track import (
    CHUNK_VALUES,
    LONGEST_H,
    InputContents,
    Multichannel,
    Track,
    check_channels,
    check_length,
    missing,
    start_in_comment,
)
from chestpiece.errors import ChestpieceError

CONTAINERS = "aac,aiff,amr,asf,au,avi,caf,flac,matroska,mov,mp3,ogg,w64,wav,wv"
"""FFmpeg also opens playlists, which would have it fetch other files and URLs."""
UNSTAMPED = ("aac", "amr", "mp3")
"""Bare frames, whose times FFmpeg gets by counting them. A lost frame moves all that follow."""
PREROLL_S = 1.0
"""An MP3 frame draws on the frames before it, so a seek lands this much early."""
SHORTEST_GAP_S = 0.02
"""Smaller steps in the time stamps are rounding."""
LARGEST_OGG_PAGE_BYTES = 65_307
LARGEST_MP3_FRAME_BYTES = 1441
"""At 320 kbit/s and 32 kHz. FFmpeg hands on what is no frame as a part of the next packet."""
LENIENT_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
"""Before version 19, PyAV refuses a file whose tags are not UTF-8 unless it is told otherwise."""
DAMAGED = "It is damaged at about"


def open_ffmpeg(path: Path) -> InputContents | None:
    with open(path, "rb") as file:
        patches, appended = length_patches(file), appended_bytes(file)
    warnings = [MENDED] if patches else [UNREAD.format(appended)] if appended else []
    return open_spliced(path, patched(path.stat().st_size, patches), warnings)


def open_spliced(path: Path, pieces: Sequence[Piece], warnings: list[str]) -> InputContents | None:
    """A track for each stream of sound in the file that those pieces make."""
    try:
        with _opened(path, pieces) as container:
            if container.streams.video and not container.streams.audio and container.format.name != "mp3":
                raise ChestpieceError("it is a video without sound. Check that the microphone was on.")
            indices = [at for at, stream in enumerate(container.streams.audio) if stream.codec_context is not None]
            kind, started = container.format.name, start_in_comment(" ".join(container.metadata.values()))
        if not indices:
            return None
        check_channels(len(indices))
        tracks = [_Stream(path, pieces, index, warnings).track() for index in indices]
    except av.FFmpegError:
        return None
    if kind == "ogg" and not _ogg_is_closed(path):
        warnings.append(CUT_OFF)
    return InputContents(tracks, warnings, started)


@contextmanager
def _opened(path: Path, pieces: Sequence[Piece]) -> Iterator[InputContainer]:
    # Given an open file with no name, FFmpeg judges by content and cannot take a colon for a protocol.
    options = {"format_whitelist": CONTAINERS}
    with Spliced(path, pieces) as file, av.open(file, "r", options=options, **LENIENT_TAGS) as container:
        yield container


@dataclass(frozen=True)
class _Stream:
    path: Path
    pieces: Sequence[Piece]
    index: int
    """Among the streams of sound."""
    warnings: list[str]

    def track(self) -> Track:
        with _opened(self.path, self.pieces) as container:
            stream, kind = container.streams.audio[self.index], container.format.name
            # Only a decoded frame is sure of its form: HE-AAC, for one, announces half its rate.
            form = next(self._decode(container, watchful=False), None) or stream.codec_context
            rate_hz, channels = form.sample_rate, form.layout.nb_channels
            bounded = form.format is not None and not form.format.name.startswith(("flt", "dbl"))
            check_channels(channels)
            length_s = float(stream.duration * stream.time_base) if stream.duration and stream.time_base else None
            # These have no length field, but for the MP3 tag that also gives a start time. FFmpeg guesses.
            guessed = kind in UNSTAMPED and not (kind == "mp3" and stream.start_time)
            if length_s is None or guessed:
                length_s, guessed = self._end_s(container) or length_s, True
            is_quick = kind == "flac" or stream.codec_context.name.startswith("pcm")
        frames = None if length_s is None else round(length_s * rate_hz)
        chunks = partial(self._chunks, rate_hz, channels)
        return Track(rate_hz, channels, frames, chunks, (), bounded, seeks_quickly=is_quick, length_is_guessed=guessed)

    def _end_s(self, container: InputContainer) -> float | None:
        """The last time stamp. A seek finds it far sooner than decoding would."""
        stream, end_s = container.streams.audio[self.index], None
        tick_s, origin = float(stream.time_base or 1), stream.start_time or 0
        with suppress(av.FFmpegError):
            container.seek(origin + int((LONGEST_H * 3600 + 60) / tick_s), stream=stream)
        with suppress(av.FFmpegError):
            for packet in container.demux(stream):
                if packet.pts is not None:
                    end_s = (packet.pts + (packet.duration or 0) - origin) * tick_s
                    check_length(end_s)
        return end_s

    def _decode(self, container: InputContainer, watchful: bool) -> Iterator[av.AudioFrame]:
        """Skips what cannot be decoded. Unless `watchful` that is no news, as after a seek."""
        stream, kind = container.streams.audio[self.index], container.format.name
        stream.codec_context.thread_count = 1
        if kind == "flac":
            # Not for MP3, whose checksums some encoders get wrong.
            stream.codec_context.options = {"err_detect": "crccheck+explode"}
        damaged = False
        with suppress(av.FFmpegError):
            for packet in container.demux(stream):
                try:
                    frames = packet.decode()
                except av.FFmpegError:
                    damaged = True
                    continue
                damaged |= kind == "mp3" and packet.size > LARGEST_MP3_FRAME_BYTES
                # Only if sound follows: a tag at the end does not decode either.
                if damaged and frames and watchful and kind in UNSTAMPED:
                    self._note_damage(frames[0].time or 0)
                    watchful = False
                yield from frames

    def _note_damage(self, at_s: float) -> None:
        if not any(warning.startswith(DAMAGED) for warning in self.warnings):
            self.warnings.append(f"{DAMAGED} {at_s:.0f} s. Sound was lost there, so later times may be too early.")

    def _chunks(self, rate_hz: int, channels: int, start: int) -> Iterator[Multichannel]:
        """A seek can fail or land late, as in the last frames of a FLAC. It is then tried from further back."""
        preroll_s = PREROLL_S
        while True:
            seek_s = max(0, start / rate_hz - preroll_s)
            with closing(self._runs_from(rate_hz, seek_s)) as runs:
                first = list(islice(runs, 1))
                if not seek_s or (first and first[0][0] <= start):
                    for at, chunk in chain(first, runs):
                        check_length(at / rate_hz)
                        yield from missing(at - start, channels)
                        if at + len(chunk) > start:
                            yield chunk[max(0, start - at) :]
                            start = at + len(chunk)
                    return
            preroll_s *= 16

    def _runs_from(self, rate_hz: int, seek_s: float) -> Generator[tuple[int, Multichannel], None, None]:
        with _opened(self.path, self.pieces) as container:
            stream = container.streams.audio[self.index]
            tick_s, origin = float(stream.time_base or 1 / rate_hz), stream.start_time or 0
            try:
                if seek_s:
                    container.seek(origin + int(seek_s / tick_s), stream=stream)
            except av.FFmpegError:
                return
            frames = self._decode(container, watchful=not seek_s)
            yield from _runs(frames, origin, tick_s * rate_hz, None if seek_s else 0)


def _runs(
    frames: Iterator[av.AudioFrame], origin: int, frames_per_tick: float, at: int | None
) -> Iterator[tuple[int, Multichannel]]:
    """Joins codec frames into chunks, each with its place. Converting them one by one would double the time."""
    fifo, held, enough = av.AudioFifo(), 0, 0
    for frame in frames:
        count = frame.samples
        stamp = None if frame.pts is None else round((frame.pts - origin) * frames_per_tick)
        if at is None:
            at = stamp or 0
        late = 0 if stamp is None else stamp - at - held
        if late >= count and late >= SHORTEST_GAP_S * frame.sample_rate:
            if held:
                yield at, _drain(fifo)
            at, held = at + held + late, 0
        frame.pts = None
        try:
            fifo.write(frame)
        except ValueError as error:
            raise ChestpieceError(
                "its rate or channels change part of the way through. Split it there, or save it again as one WAV."
            ) from error
        held += count
        enough = enough or CHUNK_VALUES // frame.layout.nb_channels
        if held >= enough:
            yield at, _drain(fifo)
            at, held = at + held, 0
    if held:
        yield at or 0, _drain(fifo)


def _drain(fifo: av.AudioFifo) -> Multichannel:
    frame = fifo.read()
    assert frame is not None
    values = full_scale(frame.to_ndarray())
    return values.T if frame.format.is_planar else values.reshape(frame.samples, -1)


def _ogg_is_closed(path: Path) -> bool:
    """Ogg states no length, but flags its last page."""
    with open(path, "rb") as file:
        file.seek(max(0, path.stat().st_size - LARGEST_OGG_PAGE_BYTES))
        page = file.read().rpartition(b"OggS")[2]
    return len(page) > 1 and bool(page[1] & 4)
