"""Listen at a few places in a channel, to find its DC offset and its scale."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from chestpiece.audio.track import CHUNK_VALUES, Channel, Multichannel, Track
from chestpiece.samples import Samples

SPOT_S = 8
MOST_SPOTS = 5
FURTHEST_S = 1800
"""To seek in an MP3 is to read all that comes before."""
MOST_SPOT_VALUES = 1 << 22
MOST_PROBES = 256
"""Chunks that are searched for the peak: all of a night at 2 kHz."""
OFFSET_SHARE = 0.1
"""A mean under this share of the sound's spread is left in, so that ordinary files keep their exact samples."""
LOUDEST_USUAL = 8.0
"""Float samples may pass full scale a little. Well above it, they are in some other unit, such as integer steps."""
QUIETEST_USUAL = 2.0**-14
"""A lower peak comes from another unit too, such as 16-bit samples in a 32-bit file."""
LARGEST_STEP = 2.0**32


def survey(channel: Channel) -> tuple[float, float]:
    """The offset, and the gain: a power of two, which changes no digit."""
    track = channel.track
    (heard,) = listen(track, [channel.column], MOST_SPOTS, share=1 / 4)
    if not (sounding := [x for x in heard if np.ptp(x)] or heard):
        return 0.0, 1.0
    offset = float(np.median([x.mean(dtype=np.float64) for x in sounding]))
    if abs(offset) < OFFSET_SHARE * np.median([x.std(dtype=np.float64) for x in sounding]):
        offset = 0.0
    peak = max(_peak(x, offset) for x in sounding)
    is_faint = peak < QUIETEST_USUAL and any((x * 2**15 % 1).any() for x in sounding)
    if track.seeks_quickly and (is_faint or not track.bounded):
        # Bytes that are no samples read as floats of every size. Such a chunk says nothing of the scale.
        probes = (x[np.isfinite(x)] for x in (chunk[:, channel.column] for chunk in _probes(track)))
        peak = max([peak, *(_peak(x, offset) for x in probes if len(x) and 0 < np.ptp(x / 2) < LARGEST_STEP)])
    if peak > LOUDEST_USUAL or (is_faint and 0 < peak < QUIETEST_USUAL):
        return offset, 0.5 / 2 ** max(-100, math.ceil(math.log2(peak)))  # with room above the peak
    return offset, 1.0


def listen(track: Track, columns: Sequence[int], most: int, share: float = 1) -> list[list[Samples]]:
    """For each column, short parts from all through the track, which together cover up to that share of it."""
    length = min(round(SPOT_S * track.rate_hz), MOST_SPOT_VALUES // track.channels)
    parts = _spots(track, length, most, share)
    heard = [_sane(parts, column) for column in columns]
    if any(np.ptp(x) for own in heard for x in own) or not (parts := _first_sounding(track, length, columns)):
        return heard
    return [_sane(parts, column) for column in columns]


def _spots(track: Track, length: int, most: int, share: float) -> list[Multichannel]:
    frames = track.frames or 0
    frames = frames if track.seeks_quickly else min(frames, round(FURTHEST_S * track.rate_hz))
    count = min(most, 1 + int(share * frames // length))
    # A short file is heard at its middle: recordings often open with silence.
    starts = [max(0, (2 * i + 1) * frames // (2 * count) - length // 2) for i in range(count)]
    found = [chunks for start in starts if (chunks := take(track.chunks(start), length))]
    # A file that is cut off may hold nothing at any of those places.
    return [np.concatenate(chunks) for chunks in found or [take(track.chunks(0), length)] if chunks]


def _first_sounding(track: Track, length: int, columns: Sequence[int]) -> list[Multichannel]:
    """The first few chunks in which one of those columns is not flat, for when the spots fell on silence."""
    found = []
    for chunk in _probes(track) if track.seeks_quickly else ():
        values = np.nan_to_num(chunk[:, columns], posinf=0, neginf=0)
        moving = np.flatnonzero((values[1:] != values[:-1]).any(axis=1))
        if len(moving):
            found.append(chunk[moving[0] + 1 : moving[-1] + 1][:length])
        if len(found) == MOST_SPOTS:
            break
    return found


def take(chunks: Iterable[Multichannel], count: int) -> list[Multichannel]:
    """The chunks that hold the first `count` frames, cut to that length."""
    taken = []
    for chunk in chunks:
        taken.append(chunk[:count])
        count -= len(chunk)
        if count <= 0:
            break
    return taken


def _probes(track: Track) -> Iterator[Multichannel]:
    frames, length = track.frames or 0, CHUNK_VALUES // track.channels
    for start in range(0, frames, max(length, frames // MOST_PROBES)):
        if chunks := take(track.chunks(start), length):
            yield np.concatenate(chunks) if len(chunks) > 1 else chunks[0]


def _sane(chunks: Iterable[Multichannel], column: int) -> list[Samples]:
    return [x for chunk in chunks if len(x := chunk[np.abs(chunk[:, column]) <= LARGEST_STEP, column])]


def _peak(x: Samples, offset: float) -> float:
    """The loudest sample, a few wild ones apart."""
    size = np.abs(x - offset)
    return float(np.percentile(size, 99.9, method="lower") if size.max() > LOUDEST_USUAL else size.max())
