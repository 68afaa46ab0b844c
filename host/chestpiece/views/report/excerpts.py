"""The events that the report plays: a few pauses, a loud snore, and one of each kind of rhythm event."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from chestpiece.analysis.night import Night
from chestpiece.analysis.rhythm import Rhythm
from chestpiece.inputs.sound import AudioInput
from chestpiece.samples import CLIP_S, Floats
from chestpiece.views.lanes import lane, spans, wave
from chestpiece.views.listening import TYPICAL_COUNT, listening_order
from chestpiece.views.page import packed
from chestpiece.views.timeline import KINDS, pause_remarks
from chestpiece.views.words import length

COLUMNS = 400
WAVE_PX = 80
LEAST_SHADED_S = 0.4  # the waveform would hide a narrower shade
AROUND_S = 6  # a breath or so on either side
LONGEST_PAUSE_S = 130  # at 5 kB a second
SAMPLE_S = 15  # of an event that lasts minutes
SNORES_COMPARED = 24  # each costs a seek in the audio


class PlayedEvent(NamedTuple):
    kind: str
    title: str
    remark: str
    event_s: tuple[float, float]
    played_s: tuple[float, float]


def choose_played_events(night: Night, sound: AudioInput) -> list[PlayedEvent]:
    pauses = list(_pauses(night, night.breathing.pauses)) if night.breathing else []
    snores = list(_loud_snore(night.breathing.snores, sound)) if night.breathing else []
    chosen = [*pauses, *snores, *(_rhythm(night, night.rhythm) if night.rhythm else ())]
    return [
        each._replace(played_s=(max(0.0, each.played_s[0]), min(night.duration_s, each.played_s[1]))) for each in chosen
    ]


def describe_excerpt(excerpt: PlayedEvent, sound: AudioInput) -> dict[str, Any]:
    samples = np.nan_to_num(sound.read(*excerpt.played_s))
    start_s, end_s = excerpt.event_s
    spare_s = max(0, LEAST_SHADED_S - (end_s - start_s)) / 2
    shade = spans([start_s - spare_s, end_s + spare_s], KINDS[excerpt.kind].colour, alpha=0.22)
    return {
        "span_s": excerpt.played_s,
        "lanes": [lane("", "", [shade, wave(samples, excerpt.played_s[0], COLUMNS)], WAVE_PX)],
        "samples": packed(samples * (32767 / np.abs(samples).max(initial=1e-9)), "<i2"),
    }


def _pauses(night: Night, pauses_s: Floats) -> Iterator[PlayedEvent]:
    order, remarks = listening_order(pauses_s)[: TYPICAL_COUNT + 1], pause_remarks(night)
    titles = [*["A typical pause", "Another typical pause"][: len(order) - 1], "The longest pause"]
    for title, at in zip(titles if len(order) > 1 else ["The only pause"], order, strict=False):
        start_s, end_s = pauses_s[at].tolist()
        played_s = max(start_s - AROUND_S, end_s - LONGEST_PAUSE_S), end_s + AROUND_S
        remark = f"It lasted {length(end_s - start_s)}; {remarks[at]}."
        yield PlayedEvent("pause", title, remark, (start_s, end_s), played_s)


def _loud_snore(snores: Floats, sound: AudioInput) -> Iterator[PlayedEvent]:
    def power(span_s: list[float]) -> float:
        samples = np.nan_to_num(sound.read(span_s[0], min(span_s[1], span_s[0] + AROUND_S)))
        return float(np.square(samples).sum() / max(1, len(samples)))

    if len(snores):
        start_s, end_s = max(snores[:: -(-len(snores) // SNORES_COMPARED)].tolist(), key=power)
        played_s = start_s - AROUND_S, min(end_s, start_s + SAMPLE_S) + AROUND_S
        yield PlayedEvent("snore", "A loud snore", "With the breaths around it.", (start_s, end_s), played_s)


def _rhythm(night: Night, rhythm: Rhythm) -> Iterator[PlayedEvent]:
    quality = np.array([prediction.quality for prediction in night.clips.predictions])
    for kind, events_s in rhythm.events().items():
        if not len(events_s):
            continue
        clips = np.minimum(events_s[:, 0] // CLIP_S, len(quality) - 1).astype(int)
        scores = quality[clips] if kind == "premature_beat" else events_s[:, 1] - events_s[:, 0]
        start_s, end_s = events_s[scores.argmax()].tolist()
        title, remark = _rhythm_words(kind, length(end_s - start_s))
        played_s = start_s - AROUND_S, end_s + AROUND_S
        if end_s - start_s > SAMPLE_S:
            # The clearest part, since a long episode may hold a turn in bed.
            first, last = int(start_s // CLIP_S) + 1, int((end_s - SAMPLE_S) // CLIP_S)
            from_s = CLIP_S * (first + int(quality[first:last].argmax())) if first < last else start_s
            played_s = from_s, from_s + SAMPLE_S
        yield PlayedEvent(kind, title, remark, (start_s, end_s), played_s)


def _rhythm_words(kind: str, lasted: str) -> tuple[str, str]:
    return {
        "irregular_rhythm": ("Irregular rhythm", f"From the longest episode, which lasted {lasted}."),
        "premature_beat": ("A premature beat", "The shaded beat comes early."),
        "bigeminy": ("Bigeminy", f"Every other beat comes early, for {lasted}."),
        "long_interval": ("The longest interval", f"No beat was heard for {lasted}. Listen for a faint one."),
        "fast_episode": ("A fast episode", f"From the longest, which lasted {lasted}."),
        "slow_episode": ("A slow episode", f"From the longest, which lasted {lasted}."),
        "slowest_rate": ("The slowest heart rate", f"From the slowest {lasted}."),
        "fastest_rate": ("The fastest heart rate", f"From the fastest {lasted}."),
    }[kind]
