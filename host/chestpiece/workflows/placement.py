"""Find where another instrument's file lies in a night."""

import hashlib
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from chestpiece.analysis.agreement.alignment import AlignedBy, Alignment, align
from chestpiece.analysis.agreement.pulse import offset_by_pulse
from chestpiece.analysis.agreement.series import BeatSeries
from chestpiece.analysis.night import Night
from chestpiece.audio.wfdb import header_of
from chestpiece.errors import ChestpieceError
from chestpiece.references.reader import read_reference
from chestpiece.references.reference import Period, Placed, Reference
from chestpiece.times import DAY_S

FEWEST_BEATS = 20
TICK_MS = 1000 / 1024
"""Bluetooth's own unit for an interval, which some apps pass on as it is."""
SAME_OFFSET_S = 0.1
SMALLEST_UNIX_S = 1e8
DIGEST_BYTES = 1 << 24


class Leader(NamedTuple):
    """A file that is placed already, and whose clock others share."""

    reference: Reference
    placed: Placed


def read_for(night: Night, path: Path, ecg: str | None = None) -> Reference:
    return read_reference(path, ecg, Period(night.clock, night.duration_s) if night.clock else None)


def place(reference: Reference, night: Night, source: Path, offset_s: float | None = None) -> Placed:
    """By the offset, by the beats, by an oximeter's pulse, or else by the clocks. `source` is the night's input."""
    measured, warnings, own = reference.measured, reference.reading.warnings, header_of(source) or source
    s1 = BeatSeries.from_times(night.heart.beats.s1_s if night.heart else np.empty(0))
    if offset_s is None and own.exists() and any(file.exists() and file.samefile(own) for file in reference.files):
        return _checked(reference, night, Alignment.fixed(night.from_s, 0), AlignedBy.SAME_FILE)
    reference, by_beats = _by_beats(reference, s1)
    if offset_s is not None:
        offset_s = _own_seconds(offset_s, reference, night.started)
        if measured.r_peaks and not (by_beats and abs(by_beats.offset_s - offset_s) < SAME_OFFSET_S):
            fit = f"fit the night's at an offset of {by_beats.offset_s:.2f} s" if by_beats else "do not fit the night's"
            warnings.append(f"Its intervals {fit}, so the figures hold only if the given offset is right.")
        return _checked(reference, night, Alignment.fixed(offset_s), AlignedBy.GIVEN_OFFSET)
    if by_beats:
        return _checked(reference, night, by_beats, AlignedBy.INTERVALS)
    if measured.r_peaks:
        raise ChestpieceError(_why_unlike(source, s1, reference.files[0], measured.r_peaks))
    if measured.oximetry and (by_pulse_s := offset_by_pulse(s1, measured.oximetry)) is not None:
        return _checked(reference, night, Alignment.fixed(by_pulse_s), AlignedBy.PULSE)
    if reference.night_s is not None:
        return _checked(reference, night, Alignment.fixed(reference.night_s), AlignedBy.START_TIMES)
    if reference.clock_time:
        raise ChestpieceError(
            f"{reference.files[0]} has clock times, such as {reference.clock_time!r}, but the night's start is not "
            "known. Put it in the night's name, as in night_2026-03-01_23-30-00, or give it with --offset, in seconds "
            "since midnight. If they are times since the start, give --offset 0."
        )
    warnings.append("It is taken to start at the same moment as the night. If it does not, give --offset.")
    return _checked(reference, night, Alignment.fixed(0), AlignedBy.ASSUMED_START)


def follow(leader: Leader, path: Path, night: Night, source: Path) -> Placed:
    """A file that belongs to another, as a scoring does to its study, shares that one's clock if it can."""
    study = leader.reference.study
    reference = read_reference(path, night=study) if study else read_for(night, path)
    if study and reference.night_s is not None:
        lead_s = reference.night_s
    elif reference.clock_time or (reference.night_s is not None and not leader.reference.is_record):
        return place(reference, night, source)
    else:
        lead_s = 0.0
    if leader.reference.is_record:  # nothing was scored beyond the study
        first_s, last_s = np.add(leader.reference.measured.scored_s, lead_s).tolist()
        own_s = reference.measured.scored_s
        measured = replace(reference.measured, scored_s=(max(first_s, own_s[0]), min(last_s, own_s[1])))
        reference = replace(reference, measured=measured)
    return _checked(reference, night, leader.placed.alignment.moved(reference_s=lead_s), leader.placed.aligned_by)


def _by_beats(reference: Reference, s1: BeatSeries) -> tuple[Reference, Alignment | None]:
    if not (r_peaks := reference.measured.r_peaks):
        return reference, None
    if (alignment := align(s1, r_peaks)) or not reference.may_be_ticks:
        return reference, alignment
    if not (alignment := align(s1, r_peaks := r_peaks.scaled(TICK_MS))):
        return reference, None
    reading = reference.reading
    reading.columns = {name: use.replace("(milliseconds)", "(1/1024 s)") for name, use in reading.columns.items()}
    reading.warnings.append("Its intervals fit the night's only in Bluetooth's unit of 1/1024 s, and were read so.")
    return replace(reference, measured=replace(reference.measured, r_peaks=r_peaks)), alignment


def _own_seconds(offset_s: float, reference: Reference, started: datetime | None) -> float:
    """The offset is the reference's time at the night's start, also as Unix seconds or as seconds since midnight."""
    if reference.unix_s and offset_s > SMALLEST_UNIX_S:
        return offset_s - reference.unix_s
    if reference.clock_time and started:
        start_s = (started - started.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()
        lead_s = (offset_s - start_s + DAY_S / 2) % DAY_S - DAY_S / 2
        return lead_s if abs(lead_s) < offset_s else offset_s
    return offset_s


def _why_unlike(source: Path, s1: BeatSeries, path: Path, r_peaks: BeatSeries) -> str:
    for name, beats in ((source, s1), (path, r_peaks)):
        if len(beats) < FEWEST_BEATS:
            return f"{name} has only {len(beats)} heartbeats, too few to align by. Give --offset."
    return (
        f"{source} and {path} do not seem to be the same heart at the same time: their intervals do not match. Check "
        "the two files. If they are right, the beat may be too even or the overlap too short to align by, and "
        "--offset sets the alignment."
    )


def _checked(reference: Reference, night: Night, alignment: Alignment, aligned_by: AlignedBy) -> Placed:
    """Counts what lies outside the night, and refuses a file of which nothing lies within it."""
    measured, warnings, path = reference.measured, reference.reading.warnings, reference.files[0]
    inside = measured.on_night(alignment, night.duration_s)
    total, kept = (len(each.events.names) if each.events else 0 for each in (measured, inside))
    has_beats = measured.r_peaks and len(alignment.beats_in_night(measured.r_peaks, night.duration_s)[0])
    diary_misses = measured.stages and measured.stages.is_diary and not (inside.stages and len(inside.stages.asleep_s))
    if (total and not kept and not has_beats) or diary_misses or not (has_beats or set(inside.holds) - {"beats"}):
        what = f"none of its {total:,} events falls" if total and not kept else "nothing of it falls"
        raise ChestpieceError(
            f"{path}: {what} in the night, when aligned by {aligned_by} at an offset of {alignment.offset_s:.0f} s. "
            "Check that they are of the same night, or give --offset."
        )
    if total > kept:
        warnings.append(f"{total - kept:,} of its {total:,} events lie outside the night, and were left out.")
        measured = measured if kept else replace(measured, events=None)
    warnings += [
        f"Its {part} lies outside the night."
        for part in ("oximetry", "body position")
        if part in measured.holds and part not in inside.holds
    ]
    with open(path, "rb") as file:
        digest = hashlib.sha256(file.read(DIGEST_BYTES) + str(path.stat().st_size).encode()).hexdigest()
    return Placed(path.name, digest, measured, reference.reading, alignment, aligned_by)
