"""One night from several inputs."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from pathlib import Path

from chestpiece.analysis.clock import TimeOfDay
from chestpiece.audio import Audio
from chestpiece.audio.formats import EmptyFileError
from chestpiece.audio.stitched import NightPart
from chestpiece.audio.track import LONGEST_H
from chestpiece.errors import ChestpieceError
from chestpiece.inputs.opening import open_input
from chestpiece.inputs.sound import Single, Stitched, clock_of
from chestpiece.samples import RATE_HZ

START_PRECISION_S = 1.0
"""Most start times are cut to whole seconds, so parts that miss each other by less than this follow without a break."""
MOST_NAMED_OVERLAPS = 10


def join(paths: Sequence[Path], channel: int | str | None, rate_hz: float | None) -> Stitched:
    """In order of their start times. Those that have none follow in the order of their names."""
    sounds, empty = _open_parts(sorted(paths, key=natural_order), channel, rate_hz)
    _agree_on_channel_and_gain([sound for sound in sounds if isinstance(sound, Audio)])
    starts_s, warnings = _starts_s(sounds)
    parts: list[NightPart[Single]] = []
    overlaps, reached = [], 0
    for start_s, sound in sorted(
        zip(starts_s, sounds, strict=True), key=lambda each: math.inf if each[0] is None else each[0]
    ):
        is_adjacent = start_s is None or abs(start_s - reached / RATE_HZ) < START_PRECISION_S
        at = reached if start_s is None or is_adjacent else round(start_s * RATE_HZ)
        stop = at + sound.length_samples
        if at < reached:
            overlaps.append(
                f"{sound.name} overlaps {parts[-1].sound.name} by {(min(stop, reached) - at) / RATE_HZ:.1f} s. "
                "For that time, the earlier part was analysed."
            )
        if stop > reached or not parts:
            parts.append(NightPart(sound, at, max(at, reached), stop))
            reached = stop
        if reached > LONGEST_H * 3600 * RATE_HZ:
            raise ChestpieceError(
                f"{sound.path}: it ends more than the limit of {LONGEST_H} hours after {parts[0].sound.name} starts. "
                "Join only the parts of one night."
            )
    if len(overlaps) > MOST_NAMED_OVERLAPS:
        overlaps[MOST_NAMED_OVERLAPS:] = [f"{len(overlaps) - MOST_NAMED_OVERLAPS} more parts overlap."]
    if between := sum(later.start - part.stop for part, later in pairwise(parts)):
        warnings.append(f"Between its parts, {between / RATE_HZ:.1f} s were not recorded, and count as gaps.")
    clock = _clock(parts if any(each is not None for each in starts_s) else parts[:1])
    return Stitched(parts, reached, clock, first_path=parts[0].sound.path, own_warnings=empty + warnings + overlaps)


def natural_order(path: Path) -> list[list[str | int]]:
    """part2 before part10, and night.wav before night (2).wav."""
    words = (re.split(r"(\d+)", name.casefold()) for name in (*path.parent.parts, path.stem, path.suffix))
    return [[int(word) if index % 2 else word for index, word in enumerate(each)] for each in words]


def _open_parts(
    paths: Sequence[Path], channel: int | str | None, rate_hz: float | None
) -> tuple[list[Single], list[str]]:
    """A recorder whose battery dies leaves its last part empty."""
    sounds: list[Single] = []
    warnings: list[str] = []
    for path in paths:
        try:
            sounds.append(open_input(path, channel, rate_hz))
        except ChestpieceError as error:
            if not isinstance(error.__cause__, EmptyFileError) or len(warnings) == len(paths) - 1:
                raise
            warnings.append(f"{path.name} is empty, and was left out.")
    return sounds, warnings


def _agree_on_channel_and_gain(sounds: Sequence[Audio]) -> None:
    """A part in which the sleeper was up must not change microphones, nor a quiet part the scale."""
    groups = defaultdict(list)
    for sound in sounds:
        groups[sound.channel_names, sound.path and sound.path.suffix.lower()].append(sound)
    for alike in groups.values():
        votes = [sound.channel.number for sound in alike if not sound.channel_is_guessed]
        for sound in alike if votes else ():
            sound.use_channel(max(sorted(set(votes)), key=votes.count))
        gain = min(sound.gain for sound in alike)
        for sound in alike:
            sound.gain = gain


def _starts_s(sounds: Sequence[Single]) -> tuple[list[float | None], list[str]]:
    """Seconds after the earliest start. An editor that splits a file gives each part the same, which tells nothing."""
    zone = next((sound.started.tzinfo for sound in sounds if sound.started and sound.started.tzinfo), None)
    starts = [sound.started and sound.started.replace(tzinfo=sound.started.tzinfo or zone) for sound in sounds]
    known = [each for each in starts if each]
    if len(known) > 1 and len(set(known)) == 1:
        warning = (
            "Its parts all give the same start time, so they were joined in the order of their names, without gaps."
        )
        return [None] * len(sounds), [warning]
    undated = ", ".join(sound.name for sound in sounds if known and not sound.started)
    warning = f"Parts with no start time ({undated}) were put last, in the order of their names and without gaps."
    return [(each - min(known)).total_seconds() if each else None for each in starts], [warning] if undated else []


def _clock(parts: Sequence[NightPart[Single]]) -> TimeOfDay | None:
    readings: list[tuple[float, datetime]] = []
    for part in parts:
        if clock := clock_of(part.sound):
            own = clock.since((part.start - part.at) / RATE_HZ).readings
            readings += [(at_s + part.start / RATE_HZ, shown) for at_s, shown in own]
    zone = next((shown.tzinfo for _, shown in readings if shown.tzinfo), None)
    readings = [(at_s, shown.replace(tzinfo=shown.tzinfo or zone)) for at_s, shown in readings]
    return TimeOfDay(tuple(sorted(readings))) if readings else None
