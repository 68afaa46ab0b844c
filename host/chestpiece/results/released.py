"""Results that hold tables and a summary, but no night.npz, as those of chestpiece 0.1 do."""

import math
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from chestpiece.analysis.clips import NO_CLUSTER, Clips
from chestpiece.analysis.clock import TimeOfDay
from chestpiece.analysis.findings import Table
from chestpiece.analysis.night import FORMAT_VERSION, Night
from chestpiece.analysis.prediction import Label, Prediction, Reason
from chestpiece.analysis.provenance import Provenance
from chestpiece.analysis.tabulated import Tabulated
from chestpiece.audio.tables.rows import split_rows
from chestpiece.errors import ChestpieceError
from chestpiece.files import SUMMARY_NAME, read_json
from chestpiece.results.stored import NoResultsError
from chestpiece.samples import CLIP_S, RATE_HZ, SHORTEST_CLIP_SAMPLES
from chestpiece.text import open_text

OPTIONS_NAME = ".origin.json"
TEXT_COLUMNS = ("label", "reason", "kind", "breaths_source", "classifier_class")
OF_THE_NIGHT = ("format_version", "duration_s", "analyzable_s", "started", "channel", "sample_rate_hz", "from_s")
DAMAGE = (ValueError, KeyError, TypeError, OverflowError, AttributeError)


def read_summary(folder: Path) -> tuple[dict[str, Any], Provenance]:
    try:
        summary = read_json(folder / SUMMARY_NAME)
        if summary.get("format_version", 1) > FORMAT_VERSION:
            raise ChestpieceError(f"{folder} was analysed by a later version of chestpiece. Upgrade to open it.")
        if not 0 <= summary["analyzable_s"] <= summary["duration_s"] + 1 < math.inf:
            raise ValueError("its duration is no length of time")
        keys = "night_id", "software_version", "models", "device", "unfetched_s"
        made: dict[str, Any] = {key: summary.get(key) for key in keys}
        return summary, Provenance(**made, options=summary.get("options") or _options(folder, summary))
    except (OSError, *DAMAGE) as error:
        raise _damaged(folder / SUMMARY_NAME, error) from error


def read_tables(folder: Path) -> Night:
    summary, provenance = read_summary(folder)
    try:
        names = "clips", "minutes", "events", "beats", "pauses"
        clips, minutes, events, beats, pauses = (_table(folder / f"{name}.csv") for name in names)
        count = int(summary["duration_s"] - SHORTEST_CLIP_SAMPLES / RATE_HZ + CLIP_S) // CLIP_S
        kinds, spans = np.array(events["kind"]), np.column_stack([events["start_s"], events["end_s"]])
        found = len(clips["label"]), len(minutes["start_s"]), len(beats.get("time_s", ())), np.sum(kinds == "S1")
        if found != (count, math.ceil(count * CLIP_S / 60), *[summary.get("beat_count", 0)] * 2):
            raise ValueError("a table has lost or gained rows")
        started = summary.get("started")
        tabulated = Tabulated(
            clips={name: column for name, column in clips.items() if name != "left_out"},
            minutes=minutes,
            beats=beats,
            pauses=pauses,
            spans={str(kind): spans[kinds == kind] for kind in np.unique(kinds)},
            figures={key: value for key, value in summary.items() if key not in (*OF_THE_NIGHT, "review")},
            followed=summary.get("review", {}).get("digest"),
            automatic_figures=summary.get("review", {}).get("automatic", {}),
        )
        return Night(
            duration_s=summary["duration_s"],
            method=summary["method"],
            clips=_clips(clips, summary),
            warnings=tuple(map(str, summary["warnings"])),
            clock=TimeOfDay(((0.0, datetime.fromisoformat(started)),)) if started else None,
            channel=summary.get("channel"),
            sample_rate_hz=summary.get("sample_rate_hz"),
            from_s=float(summary.get("from_s", 0)),
            provenance=provenance,
            tabulated=tabulated,
        )
    except (OSError, *DAMAGE) as error:
        raise _damaged(folder, error) from error


def _options(folder: Path, summary: Mapping[str, Any]) -> dict[str, Any] | None:
    """None for the release whose summary has no `from_s`, since it noted no channel and no number of clusters."""
    if "from_s" not in summary:
        return None
    with suppress(FileNotFoundError):
        noted = read_json(folder / OPTIONS_NAME)
        return {**noted["settings"], **{key: noted[key] for key in ("channel", "rate_hz", "start", "end")}}
    return {}


def _clips(table: Table, summary: Mapping[str, Any]) -> Clips:
    rows = zip(table["label"], table["quality"], table["reason"], strict=True)
    predictions = (Prediction(Label(label), quality, reason and Reason(reason)) for label, quality, reason in rows)
    clusters = np.nan_to_num(table["cluster"], nan=NO_CLUSTER).astype(np.int64)
    return Clips(tuple(predictions), clusters, np.empty((0, 0)), np.empty((0, 4)), summary["suggested_cluster_count"])


def _table(path: Path) -> dict[str, Any]:
    """In order of time. A spreadsheet may have sorted it, and saved it with its own separator and decimal mark."""
    if not path.exists():
        return {}
    with open_text(path) as file:
        names, *rows = (row.cells for row in split_rows(file.read()))
    rows.sort(key=lambda row: _number(row[0]))
    columns = zip(names, zip(*rows, strict=True) if rows else [()] * len(names), strict=True)
    return {
        name: [cell or None for cell in cells] if name in TEXT_COLUMNS else np.array([_number(cell) for cell in cells])
        for name, cells in columns
        if name != "clock_time"
    }


def _number(cell: str) -> float:
    return float(cell.replace(",", ".")) if cell else math.nan


def _damaged(path: Path, error: Exception) -> NoResultsError:
    cause = f"{error} is missing" if isinstance(error, KeyError) else getattr(error, "strerror", error)
    return NoResultsError(f"{path} cannot be read ({cause}). Analyse the night again.")
