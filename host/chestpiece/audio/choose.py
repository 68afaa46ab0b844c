"""Which of a file's channels holds the heart. One is taken and never a mix, which would cancel an inverted copy."""

import re
from collections.abc import Callable, Sequence
from itertools import groupby

import numpy as np

from chestpiece.audio.resample import resample
from chestpiece.audio.survey import listen
from chestpiece.audio.tables.time_column import typical_step
from chestpiece.audio.track import HIGHEST_RATE_HZ, LOWEST_RATE_HZ, Channel, check_limits
from chestpiece.errors import ChestpieceError
from chestpiece.samples import Samples

HeartScore = Callable[[list[Samples]], float]
"""From 0 to 1: how well a heart is heard in those parts of a channel."""

HEART_SOUND = re.compile(r"pcg|(?<!micro)phono|heart.?s(?:ou)?nd|steth|herz(?:t|sch)", re.IGNORECASE)
SOUND = re.compile(r"sound|audio|mic(?!ros\b|rosec|rov)|mikro|sn(?:or|d)|schnarch|trach|acoust", re.IGNORECASE)
ROOM = re.compile(r"ambi|room|noise|environ|background|^ref|^aux", re.IGNORECASE)
NOT_SOUND = re.compile(
    r"e[ckeom]g|ppg|pleth|s[ap]o2|resp|flow|thora|abdo|\bchin|\bleg|pulse|pressure|\babp|acc(?:el|[ _-]?[xyz]\b)|gyro"
    r"|status|trigger|marker|label|time|^(?:t|fs|rate|index)$",
    re.IGNORECASE,
)
ELECTRODE = re.compile(r"(?:ML)?I{1,3}|a?V[RLF1-6]|(?:Fp|[FCPOTE])[\dz](?:[-:_ ].*)?", re.IGNORECASE)
"""In a table, V1 is only R's name for the first column."""
MOST_SPOTS = 8
MOST_LISTED = 24
HEARD = 0.1
"""An ECG scores under 0.05, and a poor recording of a heart some 0.4."""
AS_GOOD = 0.1
COUNTER_SHARE = 0.8
"""Of a counter's steps, at least this many are equal, also if it has only 3 bits."""
LEVEL_FRAME_S = 0.05
"""About the length of a heart sound."""
BETTER_BY = 2.0
"""A later channel must be this much livelier to be preferred, so that copies of one sound give the first."""


def find_channel(channels: Sequence[Channel], wanted: int | str) -> Channel:
    """By its number, by its name, or by a part of its name that no other has. Case does not count."""
    text = str(wanted).strip().casefold()
    for matches in (
        [channel for channel in channels if text.isdecimal() and channel.number == int(text[:9])],
        [channel for channel in channels if channel.name == wanted],
        [channel for channel in channels if channel.name.casefold() == text],
        [channel for channel in channels if not text.isdecimal() and text in channel.name.casefold()],
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise ChestpieceError(f"several channels fit {wanted!r}. Choose one by its number: {_listed(matches)}.")
    names = f" They are: {_listed(channels)}." if any(channel.name for channel in channels) else ""
    raise ChestpieceError(f"it has no channel {wanted}. Channels count from 1, and it has {len(channels)}.{names}")


def choose_channel(channels: Sequence[Channel], heart_score: HeartScore | None) -> tuple[Channel, bool]:
    """Of those in which a heart is heard, the one whose name promises most, then the clearest, then the liveliest.

    Also returns whether it is a guess, because no heart was heard in any.
    """
    candidates = _candidates(channels)
    if len(candidates) == 1:
        return candidates[0], False
    heard = _listen(candidates)
    candidates = [channel for channel in candidates if not _counts(heard[channel.number])] or candidates
    if len(candidates) == 1:
        return candidates[0], False
    scores = {each.number: heart_score(_at_2_khz(each, heard)) if heart_score else 0.0 for each in candidates}
    best = max(scores.values())
    if best >= HEARD:
        candidates = [channel for channel in candidates if scores[channel.number] >= best / 2]
    candidates = _best(candidates, lambda channel: _promise(channel.name), within=0)
    candidates = _best(candidates, lambda channel: scores[channel.number], within=AS_GOOD)
    swings = np.array([_swing(heard[channel.number], channel.rate_hz) for channel in candidates])
    return candidates[int(np.argmax(swings * BETTER_BY >= swings.max()))], heart_score is not None and best < HEARD


def _candidates(channels: Sequence[Channel]) -> list[Channel]:
    if not channels:
        raise ChestpieceError("it holds annotations, but no signal. Name the file with the recording.")
    sounds = [channel for channel in channels if _may_be_sound(channel)]
    fast = [channel for channel in sounds if LOWEST_RATE_HZ <= channel.rate_hz <= HIGHEST_RATE_HZ]
    if not fast and (named := [channel for channel in sounds if len(channels) == 1 or _promise(channel.name) > 0]):
        check_limits(named[0].track)
    if not fast:
        raise ChestpieceError(
            f"none of its channels ({_listed(channels)}) is a sound of {LOWEST_RATE_HZ} Hz or more, by its name and "
            "rate. If one is, choose it with --channel."
        )
    readable = [channel for channel in fast if channel.track.fault is None]
    promised = max(fast, key=lambda channel: _promise(channel.name))
    return readable if promised in readable or (readable and _promise(promised.name) < 2) else [promised]


def _may_be_sound(channel: Channel) -> bool:
    is_electrode = channel.track.bounded and ELECTRODE.fullmatch(channel.name)
    return _promise(channel.name) > 0 or not (is_electrode or NOT_SOUND.search(channel.name))


def _promise(name: str) -> int:
    return -1 if ROOM.search(name) else 2 if HEART_SOUND.search(name) else 1 if SOUND.search(name) else 0


def _best(channels: list[Channel], measure: Callable[[Channel], float], within: float) -> list[Channel]:
    top = max(map(measure, channels))
    return [channel for channel in channels if measure(channel) >= top - within]


def _listen(channels: Sequence[Channel]) -> dict[int, list[Samples]]:
    """Parts of each channel at its own rate, by its number."""
    heard = {}
    for _, group in groupby(channels, lambda channel: id(channel.track)):
        members = list(group)
        check_limits(members[0].track)
        found = listen(members[0].track, [channel.column for channel in members], MOST_SPOTS)
        heard.update({channel.number: parts for channel, parts in zip(members, found, strict=True)})
    return heard


def _counts(parts: list[Samples]) -> bool:
    """Whether it is a time or a row number, which may wrap around. Its sawtooth could pass for a beat."""
    if not parts or len(parts[0]) < 2:
        return False
    steps = np.diff(parts[0])
    counts_up = np.median(steps) > 0 and np.mean(steps == np.median(steps)) > COUNTER_SHARE
    return bool(counts_up) or typical_step(parts[0].astype(np.float64)) is not None


def _at_2_khz(channel: Channel, heard: dict[int, list[Samples]]) -> list[Samples]:
    parts = (part - part.mean() for part in heard[channel.number])
    return [np.concatenate(list(resample([part / (np.abs(part).max() or 1)], channel.rate_hz))) for part in parts]


def _swing(parts: list[Samples], rate_hz: float) -> float:
    """A dead channel may hiss or hum loudly, but its level does not rise and fall as a heart's does."""
    frame, swing = round(LEVEL_FRAME_S * rate_hz), 0.0
    for part in (part for part in parts if len(part) >= frame):
        levels = part[: len(part) // frame * frame].reshape(-1, frame).std(axis=1, dtype=np.float64)
        quiet, loud = np.percentile(levels, [20, 95])
        swing += (loud - quiet) ** 2 / (loud + 1e-30)
    return swing


def _listed(channels: Sequence[Channel]) -> str:
    return ", ".join(map(str, channels[:MOST_LISTED])) + (" and more" if len(channels) > MOST_LISTED else "")
