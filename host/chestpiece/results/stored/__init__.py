"""night.npz: the automatic night, whole. docs/analyze.md describes the format.

Each module here gives one stage's findings their names in the file, so that the classes can change and the file
cannot. A name that a later release adds must be read with a default.
"""

import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from chestpiece.analysis.clock import TimeOfDay
from chestpiece.analysis.night import Night
from chestpiece.analysis.provenance import Provenance
from chestpiece.annotations import Gap, Note
from chestpiece.errors import ChestpieceError
from chestpiece.files import Stamp
from chestpiece.results.stored import breathing, clips, heart, screening

NAME = "night.npz"
FORMAT_VERSION = 1
HEADER = "header"
"""The member that holds, as JSON in UTF-8, all that is no array."""


class DamagedResultsError(ChestpieceError):
    """A new analysis mends it."""


def save_night(night: Night, path: Path) -> None:
    parts = {
        "clips": clips.store(night.clips),
        "heart": night.heart and heart.store(night.heart),
        "rhythm": night.rhythm and heart.store_rhythm(night.rhythm),
        "breathing": night.breathing and breathing.store(night.breathing),
        "screening": night.screening and screening.store(night.screening),
    }
    named = {f"{part}.{name}": value for part, values in parts.items() for name, value in (values or {}).items()}
    arrays = {name: value for name, value in named.items() if isinstance(value, np.ndarray)}
    made = night.provenance
    header = {
        "format_version": FORMAT_VERSION,
        "summary": night.summary(),
        "input_id": made.input_id,
        "participant": made.participant,
        "part_count": made.part_count,
        "stop_cause": made.stop_cause,
        "is_damaged": made.is_damaged,
        "sound_stamps": made.sound_stamps,
        "clock": [(at_s, shown.isoformat()) for at_s, shown in night.clock_readings],
        "gaps": [(gap.start_s, gap.end_s, gap.cause, gap.estimated, gap.length_unknown) for gap in night.gaps],
        "notes": [(note.at_s, note.text) for note in night.notes],
        "values": {name: value for name, value in named.items() if name not in arrays},
    }
    arrays[HEADER] = np.frombuffer(json.dumps(header, default=np.generic.item).encode(), np.uint8)
    np.savez(path, **arrays)  # type: ignore[arg-type]


def load_night(path: Path) -> Night:
    with _opened(path) as (header, file):
        parts: dict[str, dict[str, Any]] = {}
        for key, value in {**header["values"], **{key: file[key] for key in file if key != HEADER}}.items():
            part, _, name = key.partition(".")
            parts.setdefault(part, {})[name] = value
        summary, readings = header["summary"], header["clock"]
        return Night(
            duration_s=summary["duration_s"],
            method=summary["method"],
            clips=clips.load(parts["clips"]),
            heart=heart.load(parts["heart"]) if "heart" in parts else None,
            rhythm=heart.load_rhythm(parts["rhythm"]) if "rhythm" in parts else None,
            breathing=breathing.load(parts["breathing"]) if "breathing" in parts else None,
            screening=screening.load(parts["screening"]) if "screening" in parts else None,
            warnings=tuple(summary["warnings"]),
            clock=TimeOfDay(tuple((at_s, datetime.fromisoformat(each)) for at_s, each in readings))
            if readings
            else None,
            channel=summary["channel"],
            sample_rate_hz=summary["sample_rate_hz"],
            from_s=summary["from_s"],
            gaps=tuple(Gap(*gap) for gap in header["gaps"]),
            notes=tuple(Note(*note) for note in header["notes"]),
            provenance=_provenance(header),
        )


def load_summary(path: Path) -> tuple[dict[str, Any], Provenance]:
    """Without reading the arrays."""
    with _opened(path) as (header, _):
        return header["summary"], _provenance(header)


def _provenance(header: Mapping[str, Any]) -> Provenance:
    summary = header["summary"]
    return Provenance(
        night_id=summary["night_id"],
        input_id=header["input_id"],
        input_name=summary["input"],
        participant=header["participant"],
        part_count=header["part_count"],
        sound_stamps=tuple(stamp and Stamp(*stamp) for stamp in header["sound_stamps"]),
        software_version=summary["software_version"],
        models=summary["models"],
        options=summary["options"],
        device=summary["device"],
        stop_cause=header["stop_cause"],
        unfetched_s=summary["unfetched_s"],
        is_damaged=header["is_damaged"],
    )


@contextmanager
def _opened(path: Path) -> Iterator[tuple[dict[str, Any], Mapping[str, Any]]]:
    try:
        with path.open("rb") as stream, np.lib.npyio.NpzFile(stream) as file:
            header = json.loads(file[HEADER].tobytes())
            if header["format_version"] > FORMAT_VERSION:
                raise ChestpieceError(f"{path} was written by a later version of chestpiece. Upgrade to open it.")
            yield header, file
    except OSError as error:
        raise ChestpieceError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from error
    except (ValueError, LookupError, TypeError, EOFError, RecursionError, zipfile.BadZipFile, zlib.error) as error:
        raise DamagedResultsError(f"{path} is damaged. Analyse the night again.") from error
