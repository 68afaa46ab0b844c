"""Gathers what the report shows."""

from collections.abc import Collection
from importlib.metadata import version
from typing import Any

import numpy as np

from chestpiece.analysis.night import Night
from chestpiece.analysis.rhythm.spans import merged
from chestpiece.analysis.screening import BANDS_HZ, PHASES, Screening, in_words
from chestpiece.inputs.sound import AudioInput
from chestpiece.samples import CLIP_S
from chestpiece.views.clusters import cluster_colour, dendrogram, describe_clusters, principal_components
from chestpiece.views.lanes import lane, runs, series, spans
from chestpiece.views.page import numbers, render
from chestpiece.views.report.about import ending, recording_details
from chestpiece.views.report.attention import second_looks
from chestpiece.views.report.details import Detail, breathing_details, heart_details, rhythm_details
from chestpiece.views.report.examples import picture_clip
from chestpiece.views.report.excerpts import choose_played_events, describe_excerpt
from chestpiece.views.report.headlines import counted_s, headlines
from chestpiece.views.report.review import beside_details, beside_headlines, describe_edits
from chestpiece.views.report.rhythm import describe_poincare, rhythm_sentences
from chestpiece.views.report.sharing import NO_NAME, Private, shared_name, shared_night
from chestpiece.views.time_axis import TimeAxis
from chestpiece.views.timeline import KINDS, night_timeline

LARGEST_BYTES = 9_900_000  # so that it can be mailed
MOST_EXAMPLES = 16  # of the largest clusters, at 0.1 MB each
MOST_SPANS = 15_000  # of one kind of event, which only a recording of several days has
AVERAGE_BEAT_STEP = 2  # samples; a heart sound holds next to nothing above 500 Hz


def render_report(
    night: Night, sound: AudioInput | None, name: str, include: Collection[Private] = tuple(Private)
) -> bytes:
    """The page in UTF-8, whose line ends must stay as they are. `name` is what the user calls the input."""
    shown_name, night = shared_name(name, night, include), shared_night(night, include)
    heard = sound if Private.SOUND in include else None
    clock, screening = TimeAxis(night.duration_s, night.clock), night.screening
    groups = sorted(night.clips.groups, key=lambda group: -group.size)[: MOST_EXAMPLES if heard else 0]
    excerpts = choose_played_events(night, heard) if heard else []
    notes = night.all_notes if Private.NOTES in include else []
    data: dict[str, Any] = {
        "night": _thinned(night_timeline(night, night.duration_s, night.clock, night.gaps, notes)),
        "kinds": {kind: words._asdict() for kind, words in KINDS.items()},
        "clusters": describe_clusters(night.clips),
        "tree": dendrogram(night.clips),
        "variance_shares": numbers(principal_components(night.clips.vectors)[1], 3),
        "average_beat": _average_beat(night),
        "poincare": night.rhythm and describe_poincare(night.rhythm),
        "screening": _screening(screening) if screening and screening.segments else None,
    }
    words = _words(night, clock)
    while True:
        clips = {group.typical_clip for group in groups}
        if screening and screening.example_clip is not None:
            clips.add(screening.example_clip)
        data["timelines"] = _whole_night_timelines(night)
        if heard:
            data["timelines"] |= {f"examples-{clip}": picture_clip(heard, clip) for clip in sorted(clips)}
            data["timelines"] |= {f"excerpts-{at}": describe_excerpt(each, heard) for at, each in enumerate(excerpts)}
        page = render(
            "report",
            data=data,
            name=shown_name or NO_NAME,
            night=night,
            clock=clock,
            audio=heard is not None,
            withheld=[each.value for each in Private if each not in include],
            excerpts=excerpts,
            sound_count=len(clips) + len(excerpts) if heard else 0,
            example_groups=sorted(groups, key=lambda group: group.number),
            recording_details=list(recording_details(night, shown_name)),
            version=version("chestpiece"),
            **words,
        ).encode(errors="replace")  # a file's name may hold bytes that are no text
        if len(page) <= LARGEST_BYTES or not (groups or excerpts):
            return page
        # A recording of many days leaves less room for sound.
        groups, excerpts = (groups[: len(groups) // 2], excerpts) if groups else ([], excerpts[:-1])


def _words(night: Night, clock: TimeAxis) -> dict[str, Any]:
    summary = night.summary()
    cards, details = headlines(night, summary), _details(night, clock)
    looks, dropped, edits = [*second_looks(night, summary), *ending(night)], [], []
    automatic = night.automatic
    if night.review:
        before = automatic.summary()
        cards = beside_headlines(cards, headlines(automatic, before))
        details = {part: beside_details(details[part], rows) for part, rows in _details(automatic, clock).items()}
        standing = {look.headline for look in looks}
        dropped = [look for look in second_looks(automatic, before) if look.headline not in standing]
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


def _whole_night_timelines(night: Night) -> dict[str, Any]:
    """By the id of their place on the page."""
    periods = runs(night.clips.clusters.tolist(), CLIP_S)
    rows = [
        lane(f"Cluster {number}", f"Cluster {number}", [spans(periods[number], cluster_colour(number))])
        for number in sorted(group.number for group in night.clips.groups)
    ]
    segments = night.screening.segments if night.screening else ()
    times_s, axis = [each.start_s for each in segments], {"range": (-0.1, 1.1), "ticks": [(0, "0"), (1, "1")]}
    dots = [
        lane(name, short, [series(values, "heart", "•", 2, times_s=times_s)], 56, **axis)
        for name, short, values in (
            ("Like a murmur", "Murmur", [each.murmur_probability for each in segments]),
            ("Like abnormal", "Abnormal", [each.abnormal_probability for each in segments]),
        )
    ]
    lanes = {"cluster-timeline": rows, "steadiness": dots}
    return {place: _thinned({"span_s": (0, night.duration_s), "lanes": each}) for place, each in lanes.items()}


def _thinned(timeline: dict[str, Any]) -> dict[str, Any]:
    """Where a layer has too many periods, those that lie close together become one."""
    for layer in (layer for each in timeline["lanes"] for layer in each["layers"]):
        if layer["type"] == "spans" and len(layer["spans"]) > MOST_SPANS:
            spans_s = np.array([period[:2] for period in layer["spans"]])
            blur_s = np.array([-1, 1]) * np.ptp(spans_s) / MOST_SPANS / 2
            layer.update(spans=numbers(merged(spans_s + blur_s) - blur_s, 1), is_timed=False)
    return timeline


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
    levels_db = screening.beat_levels_db
    return {
        "levels_db": None if levels_db is None else numbers(levels_db.T, 1),
        "phases": PHASES,
        "bands_hz": BANDS_HZ,
    }
