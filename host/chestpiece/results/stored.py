"""night.npz: the automatic night, whole. docs/analyze.md describes the format.

Each finding has a name of its own in the file, so that the classes can change and the file cannot. A name that a later
release adds must be read with a default.
"""

import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from chestpiece.analysis.breath import Band, Basis, Breathing, RateSource, Risk, Tally
from chestpiece.analysis.breath.responses import Responses
from chestpiece.analysis.clips import Clips
from chestpiece.analysis.clips.tones import Tones
from chestpiece.analysis.clock import TimeOfDay
from chestpiece.analysis.heart import Beats, Fault, Heart
from chestpiece.analysis.heart.variability import Variability
from chestpiece.analysis.night import Night
from chestpiece.analysis.prediction import Label, Prediction, Reason
from chestpiece.analysis.provenance import Provenance
from chestpiece.analysis.rhythm import Rhythm
from chestpiece.analysis.screening import Murmur, Screening, Segment, Timing
from chestpiece.analysis.screening.result import Votes
from chestpiece.annotations import Gap, Note
from chestpiece.errors import ChestpieceError
from chestpiece.files import Stamp

NAME = "night.npz"
FORMAT_VERSION = 1
HEADER = "header"
"""The member that holds, as JSON in UTF-8, all that is no array."""

# These names are also those of the fields.
IN_HEADER = ("input_id", "participant", "part_count", "stop_cause", "is_damaged")
IN_SUMMARY = ("night_id", "software_version", "models", "options", "device", "unfetched_s")
OF_THE_NIGHT = ("duration_s", "method", "channel", "sample_rate_hz", "from_s")
# These lead from a name in the file to a field.
BEATS = {
    "time_s": "s1_s",
    "interval_s": "interval_s",
    "s1_start_s": "s1_start_s",
    "s1_end_s": "s1_end_s",
    "s2_start_s": "s2_start_s",
    "s2_end_s": "s2_end_s",
    "s1_amplitude": "s1_amplitude",
    "s2_amplitude": "s2_amplitude",
    "s3_s": "s3_s",
    "s4_s": "s4_s",
    "confidence": "confidence",
}
RATES = {"clip_rate_bpm": "clip_rates_bpm", "minute_rate_bpm": "minute_rates_bpm", "average_beat": "average_beat"}
WINDOWS = {"window_first_minute": "first_minute", "window_sdnn_ms": "sdnn_ms", "window_rmssd_ms": "rmssd_ms"}
RHYTHM = {
    "time_s": "beats_s",
    "interval_s": "intervals_s",
    "minute_rate_bpm": "minute_rates_bpm",
    "irregular_rhythm_s": "episodes_s",
    "premature_beat_s": "premature_s",
    "long_interval_s": "long_intervals_s",
}
BREATHING = {
    "snore_s": "snores",
    "pause_s": "pauses",
    "clip_rate_per_minute": "clip_rates",
    "clip_audible_s": "clip_audible_s",
    "clip_received_s": "clip_received_s",
    "clip_is_counted": "clip_counted",
    "clip_usable_s": "clip_usable_s",
    "minute_rate_per_minute": "minute_rates",
    "minute_snoring_s": "minute_snoring_s",
    "minute_apnea_probability": "apnea_probability",
}
RESPONSES = {"pause_heart_rise_bpm": "rise_bpm", "pause_response_by_chance": "by_chance"}
SEGMENT = {
    "beat_count": "beats",
    "abnormal_probability": "abnormal_probability",
    "murmur_probability": "murmur_probability",
    "best_clip": "best_clip",
}

Members = dict[str, Any]


class NoResultsError(ChestpieceError):
    """They are missing or damaged. A new analysis mends that."""


def save_night(night: Night, path: Path) -> None:
    parts = {
        "clips": _store_clips(night.clips),
        "heart": night.heart and _store_heart(night.heart),
        "rhythm": night.rhythm and _named(night.rhythm, RHYTHM),
        "breathing": night.breathing and _store_breathing(night.breathing),
        "screening": night.screening and _store_screening(night.screening),
    }
    named = {f"{part}.{name}": value for part, values in parts.items() for name, value in (values or {}).items()}
    arrays = {name: value for name, value in named.items() if isinstance(value, np.ndarray)}
    header = {
        "format_version": FORMAT_VERSION,
        "summary": night.summary(),
        **{name: getattr(night.provenance, name) for name in (*IN_HEADER, "sound_stamps")},
        "clock": [(at_s, shown.isoformat()) for at_s, shown in (night.clock.readings if night.clock else ())],
        "gaps": [(gap.start_s, gap.end_s, gap.cause, gap.estimated, gap.length_unknown) for gap in night.gaps],
        "notes": [(note.at_s, note.text) for note in night.notes],
        "values": {name: value for name, value in named.items() if name not in arrays},
    }
    arrays[HEADER] = np.frombuffer(json.dumps(header, default=np.generic.item).encode(), np.uint8)
    np.savez(path, **arrays)  # type: ignore[arg-type]


def load_night(path: Path) -> Night:
    with _opened(path) as (header, file):
        parts: dict[str, Members] = {}
        for key, value in {**header["values"], **{key: file[key] for key in file if key != HEADER}}.items():
            part, _, name = key.partition(".")
            parts.setdefault(part, {})[name] = value
        readings = tuple((at_s, datetime.fromisoformat(shown)) for at_s, shown in header["clock"])
        return Night(
            **{name: header["summary"][name] for name in OF_THE_NIGHT},
            clips=_load_clips(parts["clips"]),
            heart=_load_heart(parts["heart"]) if "heart" in parts else None,
            rhythm=Rhythm(**_fields(parts["rhythm"], RHYTHM)) if "rhythm" in parts else None,
            breathing=_load_breathing(parts["breathing"]) if "breathing" in parts else None,
            screening=_load_screening(parts["screening"]) if "screening" in parts else None,
            warnings=tuple(header["summary"]["warnings"]),
            clock=TimeOfDay(readings) if readings else None,
            gaps=tuple(Gap(*gap) for gap in header["gaps"]),
            notes=tuple(Note(*note) for note in header["notes"]),
            provenance=_provenance(header),
        )


def load_summary(path: Path) -> tuple[dict[str, Any], Provenance]:
    """Without reading the arrays."""
    with _opened(path) as (header, _):
        return header["summary"], _provenance(header)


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
        raise NoResultsError(f"{path} is damaged. Analyse the night again.") from error


def _provenance(header: Members) -> Provenance:
    known = {name: header[name] for name in IN_HEADER} | {name: header["summary"][name] for name in IN_SUMMARY}
    stamps = tuple(stamp and Stamp(*stamp) for stamp in header["sound_stamps"])
    return Provenance(**known, input_name=header["summary"]["input"], sound_stamps=stamps)


def _store_clips(clips: Clips) -> Members:
    return {
        "label": np.array([each.label.value for each in clips.predictions], "S"),
        "reason": np.array([each.reason.value if each.reason else "" for each in clips.predictions], "S"),
        "quality": np.array([each.quality for each in clips.predictions], np.float64),
        "cluster": clips.clusters,
        "vectors": clips.vectors,
        "linkage": clips.tree,
        "suggested_cluster_count": clips.suggested_count,
        "tone_share_and_hz": np.array([(each.share, each.loudest_hz) for each in clips.tones], np.float64),
    }


def _load_clips(stored: Members) -> Clips:
    rows = zip(*(stored[name].tolist() for name in ("label", "quality", "reason")), strict=True)
    return Clips(
        predictions=tuple(
            Prediction(Label(label.decode()), quality, Reason(reason.decode()) if reason else None)
            for label, quality, reason in rows
        ),
        clusters=stored["cluster"],
        vectors=stored["vectors"],
        tree=stored["linkage"],
        suggested_count=stored["suggested_cluster_count"],
        tones=tuple(Tones(*row) for row in stored["tone_share_and_hz"].tolist()),
    )


def _store_heart(heart: Heart) -> Members:
    return {
        **_named(heart.beats, BEATS),
        **_named(heart, RATES),
        **_named(heart.variability, WINDOWS),
        "is_trusted": np.isin(heart.beats.s1_s, heart.trusted.s1_s),
        "trusted_interval_s": heart.trusted.interval_s,
        "sdnn_ms": np.array([heart.variability.night_sdnn_ms]),
        "is_screened": heart.screened,
        "recording_faults": heart.faults,
    }


def _load_heart(stored: Members) -> Heart:
    beats = Beats(**_fields(stored, BEATS))
    trusted = replace(beats.select(stored["is_trusted"]), interval_s=stored["trusted_interval_s"])
    variability = Variability(**_fields(stored, WINDOWS), night_sdnn_ms=float(stored["sdnn_ms"][0]))
    return Heart(
        beats=beats,
        trusted=trusted,
        variability=variability,
        screened=stored["is_screened"],
        faults=tuple(map(Fault, stored["recording_faults"])),
        **_fields(stored, RATES),
    )


def _store_breathing(breathing: Breathing) -> Members:
    risk = breathing.risk
    return {
        **_named(breathing, BREATHING),
        **_named(breathing.responses, RESPONSES),
        "breath_kinds": list(breathing.breaths),
        **{f"{kind}_s": spans for kind, spans in breathing.breaths.items()},
        "minute_rate_source": breathing.minute_sources,
        "pauses_and_hours": (breathing.pause_tally.count, breathing.pause_tally.hours),
        "apnea_minutes_and_hours": (breathing.apnea_tally.count, breathing.apnea_tally.hours),
        "risk": risk.band,
        "risk_reasons": risk.reasons,
        "risk_basis": risk.basis,
        "has_unexplained_pauses": risk.unexplained_pauses,
    }


def _load_breathing(stored: Members) -> Breathing:
    basis = stored["risk_basis"] and Basis(stored["risk_basis"])
    return Breathing(
        **_fields(stored, BREATHING),
        responses=Responses(**_fields(stored, RESPONSES)),
        breaths={kind: stored[f"{kind}_s"] for kind in stored["breath_kinds"]},
        minute_sources=tuple(source and RateSource(source) for source in stored["minute_rate_source"]),
        pause_tally=Tally(*stored["pauses_and_hours"]),
        apnea_tally=Tally(*stored["apnea_minutes_and_hours"]),
        risk=Risk(Band(stored["risk"]), tuple(stored["risk_reasons"]), basis, stored["has_unexplained_pauses"]),
    )


def _store_screening(screening: Screening) -> Members:
    segments, votes = screening.segments, screening.votes
    return {
        "clip_count": screening.clip_count,
        "has_heart": screening.murmur is not None,
        "segments": [
            {**_named(each, SEGMENT), "clips": each.clips, "murmur": each.murmur, "timing": each.timing}
            for each in segments
        ],
        "segment_levels_db": np.array([each.beat_levels_db for each in segments]),
        "classifier": votes and {"method": votes.method, "clip_and_class": list(votes.by_clip.items())},
    }


def _load_screening(stored: Members) -> Screening:
    """The night's finding is pooled from its segments again, as after a review."""
    segments = [
        Segment(
            **_fields(each, SEGMENT),
            clips=tuple(each["clips"]),
            murmur=Murmur(each["murmur"]),
            timing=Timing(each["timing"]),
            beat_levels_db=levels_db,
        )
        for each, levels_db in zip(stored["segments"], stored["segment_levels_db"], strict=True)
    ]
    classifier = stored["classifier"]
    votes = classifier and Votes(classifier["method"], dict(classifier["clip_and_class"]))
    if not stored["has_heart"]:
        return Screening(stored["clip_count"], votes, murmur=None)
    return Screening.pooled(stored["clip_count"], votes, segments)


def _named(findings: object, names: Mapping[str, str]) -> Members:
    return {name: getattr(findings, field) for name, field in names.items()}


def _fields(stored: Members, names: Mapping[str, str]) -> dict[str, Any]:
    """A field that the file lacks keeps its default."""
    return {field: stored[name] for name, field in names.items() if name in stored}
