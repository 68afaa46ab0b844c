"""Keep other instruments' data with a night: add it, list it, shift it and remove it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from chestpiece.analysis.agreement.alignment import AlignedBy, Alignment
from chestpiece.analysis.agreement.measured import Measured
from chestpiece.analysis.attached.scored import Scored
from chestpiece.analysis.night import Night
from chestpiece.errors import ChestpieceError
from chestpiece.files import locked
from chestpiece.inputs.span import seconds_in
from chestpiece.processes import Progress
from chestpiece.references.attachments import read_attachments, store_attachments
from chestpiece.references.names import POSITION, POSITION_NAMES, meaning
from chestpiece.references.reader import is_record
from chestpiece.references.reference import Placed, Reading
from chestpiece.references.scoring import awake_around
from chestpiece.results.stored import NoResultsError
from chestpiece.times import Moment
from chestpiece.workflows.analyze import current_night
from chestpiece.workflows.nights import find_night
from chestpiece.workflows.origin import Origin
from chestpiece.workflows.placement import Leader, follow, place, read_for
from chestpiece.workflows.publishing import follow_edits, publish
from chestpiece.workflows.results import Results, holds_results, results_of
from chestpiece.workflows.warning import warn

DIARY = "diary"


@dataclass(frozen=True)
class Changes:
    files: Sequence[Path] = ()
    offset_s: float | None = None
    ecg: str | None = None
    positions: Mapping[str, str] = field(default_factory=dict)
    """What a sensor's codes stand for."""
    sleep: tuple[Moment, Moment] | None = None
    shifts_s: Mapping[str, float] = field(default_factory=dict)
    removed: Sequence[str] = ()


def attach(
    path: Path, changes: Changes, out: Path, progress: Progress | None = None
) -> tuple[Results, list[Placed], list[Placed]]:
    """All the changes are made, or none. A night without results is analysed first.

    Gives its results, all that is attached now, and what of that is new.
    """
    results = _results(path, out, progress)
    night = results.automatic
    added = _place_files(changes, night, next(iter(results.inputs), path))
    added += [_diary(night, *changes.sleep)] if changes.sleep else []
    with locked(results.home):
        before, warnings = read_attachments(night, results.home)
        warn(*warnings)
        removed = [_named(before, name) for name in changes.removed]
        for new in added:  # the same file again, perhaps corrected or renamed
            same = (old for old in before if old.digest == new.digest or _are_versions(old, new))
            removed += [old for old in same if all(old is not each for each in removed)]
        kept = [each for each in before if all(each is not other for other in removed)] + added
        for name, by_s in changes.shifts_s.items():
            old = _named(kept, name)
            new = replace(old, alignment=old.alignment.moved(by_s), shift_s=old.shift_s + by_s)
            kept = [new if each is old else each for each in kept]
        if added or removed or changes.shifts_s:
            warn(*store_attachments(night, results.home, kept, removed))
    for each in results, *results_of(results.inputs, out, results.input_id):
        follow_edits(each.folder)
    return Results(results.folder), kept, added


def _results(path: Path, out: Path, progress: Progress | None) -> Results:
    results = Results(find_night(path, out).folder)
    with suppress(NoResultsError):
        if results.automatic.heart and (results.is_current or (holds_results(path) and not results.recording)):
            return results
    night, opened = current_night(Origin(path), out, {"clips_only": False}, progress)
    warn(*night.warnings)
    return Results(publish(night, opened, out)[1])


def _place_files(changes: Changes, night: Night, source: Path) -> list[Placed]:
    """Scorings and hypnograms follow a sleep study that is attached together with them."""
    references = [read_for(night, path, changes.ecg if is_record(path) else None) for path in changes.files]
    study = next((each for each in references if each.is_record), None)
    leader = Leader(study, place(study, night, source, changes.offset_s)) if study else None
    added = {}
    for path, reference in zip(changes.files, references, strict=True):
        if leader and reference is study:
            placed = leader.placed
        elif leader and not (reference.is_record or reference.measured.r_peaks or reference.measured.oximetry):
            placed = follow(leader, path, night, source)
        else:
            placed = place(reference, night, source, changes.offset_s)
        added[placed.digest] = _with_positions_named(placed, changes.positions)
    return list(added.values())


def _with_positions_named(placed: Placed, names: Mapping[str, str]) -> Placed:
    if (positions := placed.measured.positions) is None:
        return placed
    meant = {code.lower(): found[1] for code, name in names.items() if (found := meaning(name, POSITION))}
    positions = Scored.of((start_s, end_s, meant.get(name, name)) for start_s, end_s, name in positions.rows())
    if unknown := sorted(set(positions.names.tolist()) - {*POSITION_NAMES, *meant.values()}):
        placed.reading.warnings.append(
            f"The positions {', '.join(unknown)} keep those names. To say what they mean, attach it again with "
            f"--positions {unknown[0]}=supine,... from the sensor's manual."
        )
    return replace(placed, measured=replace(placed.measured, positions=positions))


def _diary(night: Night, asleep: Moment, awake: Moment) -> Placed:
    asleep_s = seconds_in(night, asleep, 0)
    awake_s = seconds_in(night, awake, asleep_s)
    if min(awake_s, night.duration_s) <= max(asleep_s, 0):
        raise ChestpieceError(
            f"Nothing of the night lies between --asleep and --awake. It lasts {night.duration_s:.0f} s."
        )
    measured = Measured(stages=awake_around(np.array([[asleep_s, awake_s]])))
    reading = Reading("the times of falling asleep and waking", measured.holds)
    return Placed(DIARY, "given", measured, reading, Alignment.fixed(0), AlignedBy.GIVEN_OFFSET)


def _are_versions(old: Placed, new: Placed) -> bool:
    return old.name == new.name and old.reading.holds == new.reading.holds


def _named(attachments: Sequence[Placed], name: str) -> Placed:
    found = [each for each in attachments if Path(name).name in (each.name, Path(each.name).stem, each.key)]
    if len(found) != 1:
        keys = ", ".join(each.key for each in found or attachments) or "none"
        raise ChestpieceError(
            f"{name!r} names {'several attachments' if found else 'no attachment'}. There are: {keys}."
        )
    return found[0]
