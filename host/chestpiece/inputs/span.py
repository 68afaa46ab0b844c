"""The span of an input that --from and --to choose."""

from dataclasses import replace
from datetime import datetime, time

from chestpiece.analysis.night import Night
from chestpiece.audio.stitched import NightPart
from chestpiece.errors import ChestpieceError
from chestpiece.inputs.sound import AudioInput, Stitched, clock_of
from chestpiece.samples import RATE_HZ
from chestpiece.times import Moment


def cut(sound: AudioInput, start: Moment | None, end: Moment | None) -> Stitched:
    """A span that reaches beyond the input is the part of it that the input has."""
    length = sound.length_samples
    whole = (
        sound if isinstance(sound, Stitched) else Stitched([NightPart(sound, 0, 0, length)], length, clock_of(sound))
    )
    start_s = max(0.0, seconds_in(whole, 0.0 if start is None else start, 0))
    end_s = whole.duration_s if end is None else min(whole.duration_s, seconds_in(whole, end, start_s))
    first, last = round(min(start_s, whole.duration_s) * RATE_HZ), round(end_s * RATE_HZ)
    if last <= first:
        raise ChestpieceError(f"nothing of it lies between --from and --to. {_extent(whole)}")
    parts = [part.within(first, last) for part in whole.parts if part.stop > first and part.start < last]
    if not parts:
        raise ChestpieceError(f"no part was being recorded between --from and --to. {_extent(whole)}")
    clock = whole.clock and whole.clock.since(first / RATE_HZ)
    return replace(whole, parts=parts, length_samples=last - first, clock=clock, from_s=first / RATE_HZ)


def seconds_in(whole: Stitched | Night, moment: Moment, after_s: float) -> float:
    if not isinstance(moment, time | datetime):
        return moment
    if whole.clock is None:
        raise ChestpieceError(
            "The night's start time is unknown, so a clock time cannot be found in it. Give an offset such as 1h30m "
            "or +1:30:00, or put the start in its name, as in night_2026-03-01_23-30-00."
        )
    return whole.clock.find(moment, after_s, whole.duration_s)


def _extent(whole: Stitched) -> str:
    if whole.clock is None:
        return f"It lasts {whole.duration_s:.0f} s."
    first, last = whole.clock.at(0), whole.clock.at(whole.duration_s)
    return f"It lasts {whole.duration_s:.0f} s, from {first:%Y-%m-%d %H:%M:%S} to {last:%H:%M:%S}."
