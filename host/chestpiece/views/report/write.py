"""Gathers what the report shows, and writes it."""

from collections.abc import Collection
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from chestpiece.analysis.night import Night
from chestpiece.analysis.rhythm.spans import merged
from chestpiece.analysis.screening import BANDS_HZ, PHASES, Screening, in_words
from chestpiece.results.audio_input import AudioInput, gaps_of, notes_of
from chestpiece.storage import Note, Recording
from chestpiece.views.clusters import dendrogram, describe_clusters, principal_components
from chestpiece.views.page import numbers, packed, render
from chestpiece.views.report.about import recording_details
from chestpiece.views.report.attention import second_looks
from chestpiece.views.report.details import Detail, breathing_details, heart_details, rhythm_details
from chestpiece.views.report.examples import picture_clip
from chestpiece.views.report.excerpts import choose_played_events, describe_excerpt
from chestpiece.views.report.headlines import counted_s, headlines
from chestpiece.views.report.review import beside_details, beside_headlines, describe_edits
from chestpiece.views.report.rhythm import describe_poincare, rhythm_sentences
from chestpiece.views.report.sharing import NO_NAME, Private, holds_free_text, shared_name, shared_night
from chestpiece.views.time_axis import TimeAxis
from chestpiece.views.timeline import describe_timeline

SCRIPTS = ("night", "zoom", "heart", "tree", "space", "examples", "main")
LARGEST_BYTES = 9_900_000  # so that it can be mailed
MOST_EXAMPLES = 16  # of the largest clusters, at 0.1 MB each
MOST_SPANS = 15_000  # of one kind of event, which only a recording of several days has
AVERAGE_BEAT_STEP = 2  # samples; a heart sound holds next to nothing above 500 Hz


def write_report(night: Night, sound: AudioInput, path: Path, name: str, audio: bool = True) -> None:
    path.write_bytes(render_report(night, sound, name, set(Private) - (set() if audio else {Private.SOUND})))


def render_report(
    night: Night, sound: AudioInput | None, name: str, include: Collection[Private] = tuple(Private)
) -> bytes:
    """The page in UTF-8, whose line ends must stay as they are. `name` is what the user calls the input."""
    shown_name, night = shared_name(name, night, include), shared_night(night, include)
    heard = sound if Private.SOUND in include else None
    # How one part ended says nothing of a span.
    recording = sound if isinstance(sound, Recording) and holds_free_text(include) else None
    clock, screening = TimeAxis(night.duration_s, night.clock), night.screening
    groups = sorted(night.clips.groups, key=lambda group: -group.size)[: MOST_EXAMPLES if heard else 0]
    excerpts = choose_played_events(night, heard) if heard else []
    data = {
        "clock": clock.steps(),
        "night": _timeline(night, sound, Private.NOTES in include),
        "is_narrow_band": night.is_narrow_band,
        "clusters": describe_clusters(night.clips),
        "tree": dendrogram(night.clips),
        "variance_shares": numbers(principal_components(night.clips.vectors)[1], 3),
        "average_beat": _average_beat(night),
        "poincare": night.rhythm and describe_poincare(night.rhythm),
        "screening": _screening(screening) if screening and screening.segments else None,
    }
    words = _words(night, clock, recording)
    while True:
        clips = {group.typical_clip for group in groups}
        if screening and screening.example_clip is not None:
            clips.add(screening.example_clip)
        data["examples"] = {clip: picture_clip(heard, clip) for clip in sorted(clips)} if heard else {}
        data["excerpts"] = [describe_excerpt(excerpt, heard) for excerpt in excerpts] if heard else []
        page = render(
            "report",
            SCRIPTS,
            data=data,
            name=shown_name or NO_NAME,
            night=night,
            clock=clock,
            audio=heard is not None,
            withheld=[each.value for each in Private if each not in include],
            excerpts=excerpts,
            example_groups=sorted(groups, key=lambda group: group.number),
            recording_details=recording_details(night, shown_name, sound, Private.NAMES in include),
            version=version("chestpiece"),
            **words,
        ).encode(errors="replace")  # a file's name may hold bytes that are no text
        if len(page) <= LARGEST_BYTES or not (groups or excerpts):
            return page
        # A recording of many days leaves less room for sound.
        groups, excerpts = (groups[: len(groups) // 2], excerpts) if groups else ([], excerpts[:-1])


def _words(night: Night, clock: TimeAxis, recording: Recording | None) -> dict[str, Any]:
    summary = night.summary()
    cards, details = headlines(night, summary), _details(night, clock)
    looks, dropped, edits = second_looks(night, summary, recording), [], []
    automatic = night.review.automatic if night.review else night
    if night.review:
        before = automatic.summary()
        cards = beside_headlines(cards, headlines(automatic, before))
        details = {part: beside_details(details[part], rows) for part, rows in _details(automatic, clock).items()}
        standing = {look.headline for look in looks}
        dropped = [look for look in second_looks(automatic, before, recording) if look.headline not in standing]
        edits = list(describe_edits(night.review, clock))
    return {
        "automatic": automatic,
        "counted_s": counted_s(night),
        "headlines": cards,
        "details_of": details,
        "second_looks": looks,
        "dropped_looks": dropped,
        "edits": edits,
        "rhythm_sentences": rhythm_sentences(summary) if night.rhythm else [],
        "finding": night.screening and in_words(night.screening),
        "automatic_finding": automatic.screening and in_words(automatic.screening),
    }


def _details(night: Night, clock: TimeAxis) -> dict[str, list[Detail]]:
    summary = night.summary()
    return {
        "heart": heart_details(summary, clock) if night.heart else [],
        "rhythm": rhythm_details(summary) if night.rhythm else [],
        "breathing": breathing_details(night.breathing, summary) if night.breathing else [],
    }


def _timeline(night: Night, sound: AudioInput | None, has_notes: bool) -> dict[str, Any]:
    stages = (stage for stage in (night.breathing, night.rhythm, night.review) if stage)
    events = {kind: spans for stage in stages for kind, spans in stage.events().items()}
    blur_s = night.duration_s / MOST_SPANS / 2
    for kind, spans in events.items():
        if len(spans) > MOST_SPANS:
            events[kind] = merged(spans + np.array([-blur_s, blur_s])) + np.array([blur_s, -blur_s])
    notes = [
        *(notes_of(sound) if sound else ()),
        *(Note(*note) for note in (night.review.notes if night.review else ())),
    ]
    pauses = night.breathing.pause_table() if night.breathing else {}
    tables = night.clip_table(), night.minute_table()
    gaps = gaps_of(sound) if sound else []
    timeline = describe_timeline(night.duration_s, *tables, events, pauses, gaps, notes if has_notes else [])
    return timeline | {name: _coded(timeline[name]) for name in ("labels", "reasons", "clusters")}


def _coded(cells: list[Any]) -> dict[str, Any]:
    """A byte for each cell, where words would take a dozen."""
    codes = {value: code for code, value in enumerate(dict.fromkeys(cells))}
    return {"values": list(codes), "codes": packed(np.array([codes[cell] for cell in cells]), "u1")}


def _average_beat(night: Night) -> dict[str, Any] | None:
    heart = night.heart
    if heart is None or heart.average_beat is None or not len(heart.trusted):
        return None
    wave = heart.average_beat[::AVERAGE_BEAT_STEP]
    return {
        "times_s": numbers(heart.average_beat_times_s[::AVERAGE_BEAT_STEP], 4),
        "wave": numbers(wave / max(abs(wave).max(), 1e-12), 3),
        "systole_s": heart.summary()["systole_s"],
    }


def _screening(screening: Screening) -> dict[str, Any]:
    segments = [[each.start_s, each.murmur_probability, each.abnormal_probability] for each in screening.segments]
    levels_db = screening.beat_levels_db
    return {
        "segments": numbers(segments, 2),
        "levels_db": None if levels_db is None else numbers(levels_db.T, 1),
        "phases": PHASES,
        "bands_hz": BANDS_HZ,
    }
