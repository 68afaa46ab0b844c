"""Gathers what the report shows."""

from collections.abc import Collection
from typing import Any

import numpy as np

from chestpiece.analysis.night import Night
from chestpiece.analysis.rhythm.spans import merged
from chestpiece.analysis.screening import BANDS_HZ, PHASES, Screening, in_words
from chestpiece.inputs.sound import AudioInput
from chestpiece.samples import CLIP_S
from chestpiece.views.clusters import cluster_colour, dendrogram, describe_clusters, principal_components
from chestpiece.views.lanes import lane, runs, series, spans
from chestpiece.views.moments import Moment, episode_moments, note_moment
from chestpiece.views.page import numbers, render
from chestpiece.views.report.about import describe_edits, ending, recording_details
from chestpiece.views.report.attention import second_looks
from chestpiece.views.report.excerpts import choose_played_events, describe_excerpt, picture_clip, playable
from chestpiece.views.report.figures import (
    Detail,
    Summary,
    beside_details,
    beside_headlines,
    breathing_details,
    counted_s,
    headlines,
    heart_details,
    rhythm_details,
)
from chestpiece.views.report.rhythm import describe_poincare, rhythm_sentences
from chestpiece.views.report.sharing import NO_NAME, Private, shared_name, shared_night
from chestpiece.views.time_axis import TimeAxis
from chestpiece.views.timeline import KINDS, night_timeline

LARGEST_BYTES = 9_900_000  # so that it can be mailed
MOST_EXAMPLES = 16  # of the largest clusters, at 0.1 MB each
MOST_EPISODES = 6  # of each kind; the shorter ones are only listed
MOST_STRIPS = 48  # at 0.07 MB each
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
    episodes = episode_moments(night).values()
    moments = [note_moment(night, note) for note in notes]
    moments += sorted((each for own in episodes for each in own[:MOST_EPISODES]), key=lambda each: each.span_s)
    further = sorted((each for own in episodes for each in own[MOST_EPISODES:]), key=lambda each: each.span_s)
    drawn = moments[:MOST_STRIPS]
    while True:
        data["timelines"] = _whole_night_timelines(night) | _moment_timelines(drawn, heard)
        if heard:
            if screening and (clip := screening.example_clip) is not None:
                samples = playable(heard.read(clip * CLIP_S, (clip + 1) * CLIP_S))
                data["timelines"][f"examples-{clip}"] = {"lanes": [], "samples": samples}
            clips = [group.typical_clip for group in groups]
            data["timelines"] |= {f"examples-{clip}": picture_clip(heard, clip) for clip in clips}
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
            moments=moments,
            further_moments=further,
            sound_count=sum("samples" in each for each in data["timelines"].values()),
            example_groups=sorted(groups, key=lambda group: group.number),
            recording_details=list(recording_details(night, shown_name)),
            **words,
        ).encode(errors="replace")  # a file's name may hold bytes that are no text
        if len(page) <= LARGEST_BYTES or not (groups or excerpts or drawn):
            return page
        # A recording of many days leaves less room for sound.
        if groups:
            groups = groups[: len(groups) // 2]
        elif len(drawn) > len(excerpts):
            drawn = drawn[: len(drawn) // 2]
        else:
            excerpts = excerpts[:-1]


def _words(night: Night, clock: TimeAxis) -> dict[str, Any]:
    summary = night.summary()
    cards, details = headlines(night, summary), _details(night, summary, clock)
    looks, dropped, edits = [*second_looks(night, summary), *ending(night)], [], []
    automatic = night.automatic
    if night.review:
        before = automatic.summary()
        cards = beside_headlines(cards, headlines(automatic, before))
        details = {
            part: beside_details(details[part], rows) for part, rows in _details(automatic, before, clock).items()
        }
        standing = {look.headline for look in looks}
        dropped = [look for look in second_looks(automatic, before) if look.headline not in standing]
        edits = list(describe_edits(night.review, clock))
    return {
        "automatic": automatic,
        "summary": summary,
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


def _details(night: Night, summary: Summary, clock: TimeAxis) -> dict[str, list[Detail]]:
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


def _moment_timelines(moments: list[Moment], sound: AudioInput | None) -> dict[str, Any]:
    timelines = {}
    for at, moment in enumerate(moments):
        if moment.strip_s:
            samples = sound.read(*moment.strip_s) if sound else None
            timelines[f"rates-{at}"] = moment.rates()
            timelines[f"strips-{at}"] = moment.strip(samples) | (
                {} if samples is None else {"samples": playable(samples)}
            )
    return timelines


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
