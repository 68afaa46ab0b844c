"""A night's own copies of other instruments' data: a JSON file for each, in the night's home folder."""

import hashlib
import json
import math
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from chestpiece.analysis.agreement.alignment import AlignedBy, Alignment
from chestpiece.analysis.agreement.measured import Measured, Oximetry
from chestpiece.analysis.agreement.series import BeatSeries
from chestpiece.analysis.attached.scored import Scored
from chestpiece.analysis.night import Night
from chestpiece.files import read_json, writing
from chestpiece.references.reference import Placed, Reading
from chestpiece.samples import Floats

FOLDER = "attachments"
FORMAT_VERSION = 1
DIGEST_KEY = "attachments_digest"
SCORED = ("events", "stages", "positions")
BEATS, OXIMETRY = ("times_s", "intervals_s"), ("times_s", "spo2_percent", "pulse_bpm")


def with_attachments(night: Night, home: Path) -> Night:
    """After the review, so that the figures by stage and position follow that."""
    if (digest := digest_of(home)) is None:
        return night
    from chestpiece.analysis.agreement.overlay import overlay

    attachments, warnings = read_attachments(night, home)
    attached = overlay(night, [(each.measured, each.alignment) for each in attachments])
    attached = replace(attached, figures={**attached.figures, DIGEST_KEY: digest})
    return replace(night, attached=attached, warnings=(*night.warnings, *warnings))


def digest_of(home: Path) -> str | None:
    """It tells whether a summary follows the attachments as they are now."""
    digest, paths = hashlib.sha256(), _paths(home)
    for path in paths:
        with suppress(OSError):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12] if paths else None


def read_attachments(night: Night, home: Path) -> tuple[list[Placed], list[str]]:
    """In the order in which they were attached, and a warning for each that is left out."""
    found, warnings = [], []
    for path in _paths(home):
        try:
            fields = read_json(path)
            if fields["format_version"] > FORMAT_VERSION:
                warnings.append(f"{FOLDER}/{path.name} is from a later release, and was left out. Upgrade chestpiece.")
            elif fields["night_id"] != night.provenance.input_id:
                warnings.append(f"{FOLDER}/{path.name} belongs to another night, and was left out.")
            else:
                found.append((int(fields["order"]), _placed(fields, night)))
        except (OSError, ValueError, KeyError, TypeError, IndexError):
            warnings.append(f"{FOLDER}/{path.name} is damaged, and was left out. Attach its file again.")
    return [placed for _, placed in sorted(found, key=lambda each: each[0])], warnings


def store_attachments(night: Night, home: Path, attachments: list[Placed], removed: list[Placed]) -> list[str]:
    """All at once, in their order. Returns warnings."""
    with writing(home, str(night.provenance.input_id), [f"{FOLDER}/{each.key}.json" for each in removed]) as drafts:
        (drafts.folder / FOLDER).mkdir()
        for order, placed in enumerate(attachments):
            text = json.dumps(_fields(placed, night, order), allow_nan=False, separators=(",", ":"))
            (drafts.folder / FOLDER / f"{placed.key}.json").write_text(text + "\n", encoding="utf-8")
    return drafts.warnings


def _paths(home: Path) -> list[Path]:
    return sorted((home / FOLDER).glob("[!.]*.json"))


def _fields(placed: Placed, night: Night, order: int) -> dict[str, Any]:
    measured, alignment = placed.measured, placed.alignment
    beats, oximetry = measured.r_peaks, measured.oximetry
    is_normal = beats.is_normal.tolist() if beats and beats.is_normal is not None else None
    return {
        "format_version": FORMAT_VERSION,
        "night_id": night.provenance.input_id,
        "order": order,
        "name": placed.name,
        "digest": placed.digest,
        "read": asdict(placed.reading),
        "aligned_by": placed.aligned_by.value,
        "offset_s": alignment.offset_s,
        "drift_ppm": alignment.drift_ppm,
        "shift_s": placed.shift_s,
        "from_s": night.from_s,
        "pieces": [{"night_s": _listed(own), "own_s": _listed(other)} for own, other in alignment.pieces],
        "scored_s": measured.scored_s,
        **{name: scored.rows() if (scored := getattr(measured, name)) else None for name in SCORED},
        "beats": {name: _listed(getattr(beats, name)) for name in BEATS} | {"is_normal": is_normal} if beats else None,
        "oximetry": oximetry and {name: _listed(getattr(oximetry, name)) for name in OXIMETRY},
    }


def _placed(fields: dict[str, Any], night: Night) -> Placed:
    beats, oximetry = fields["beats"], fields["oximetry"]
    if beats:
        is_normal = None if beats["is_normal"] is None else np.array(beats["is_normal"], bool)
        times_s, intervals_s = _columns(beats, *BEATS)
        beats = BeatSeries(times_s, intervals_s, is_normal)
    oximetry = oximetry and Oximetry(*_columns(oximetry, *OXIMETRY))
    events, stages, positions = (
        None if fields[name] is None else Scored.of(map(tuple, fields[name])) for name in SCORED
    )
    first_s, last_s = map(float, fields["scored_s"])
    measured = Measured(beats, events, stages, positions, oximetry, (first_s, last_s))
    pieces = tuple(_columns(piece, "night_s", "own_s") for piece in fields["pieces"])
    alignment = Alignment(float(fields["offset_s"]), fields["drift_ppm"], pieces).moved(fields["from_s"] - night.from_s)
    read = fields["read"]
    reading = Reading(*(read[key] for key in ("kind", "holds", "columns", "counted", "ignored", "warnings")))
    aligned_by, shift_s = AlignedBy(fields["aligned_by"]), float(fields["shift_s"])
    return Placed(str(fields["name"]), str(fields["digest"]), measured, reading, alignment, aligned_by, shift_s)


def _listed(values: Floats) -> list[float | None]:
    return [None if math.isnan(value) else value for value in np.round(values, 6).tolist()]


def _columns(fields: dict[str, Any], *names: str) -> Floats:
    """Raises ValueError if their lengths differ."""
    return np.array([fields[name] for name in names], float).reshape(len(names), len(fields[names[0]]))
