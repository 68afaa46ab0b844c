"""The events that the report plays: a few pauses, a loud snore, a premature beat and the extremes of the rate."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from chestpiece.analysis.night import Night
from chestpiece.inputs.sound import AudioInput
from chestpiece.samples import CLIP_S, Floats, Samples
from chestpiece.views.lanes import lane, spans, wave
from chestpiece.views.listening import TYPICAL_COUNT, listening_order
from chestpiece.views.page import packed
from chestpiece.views.sound_lanes import clip_rates
from chestpiece.views.timeline import KINDS, pause_remarks
from chestpiece.views.words import length

COLUMNS = 400
WAVE_PX = 80
LEAST_SHADED_S = 0.4  # the waveform would hide a narrower shade
AROUND_S = 6  # a breath or so on either side
LONGEST_PAUSE_S = 130  # at 5 kB a second
SAMPLE_S = 15  # of a snore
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
    chosen = [*pauses, *snores, *_rhythm(night)]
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
        "samples": playable(samples),
    }


def playable(samples: Samples) -> str:
    known = np.nan_to_num(samples)
    return packed(known * (32767 / np.abs(known).max(initial=1e-9)), "<i2")


def _pauses(night: Night, pauses_s: Floats) -> Iterator[PlayedEvent]:
    order, remarks = listening_order(pauses_s)[: TYPICAL_COUNT + 1], pause_remarks(night)
    titles = [*["A typical pause", "Another typical pause"][: len(order) - 1], "The longest pause"]
    for title, at in zip(titles if len(order) > 1 else ["The only pause"], order, strict=False):
        start_s, end_s = pauses_s[at].tolist()
        played_s = max(start_s - AROUND_S, end_s - LONGEST_PAUSE_S), end_s + AROUND_S
        remark = f"It lasted {length(end_s - start_s)} ({remarks[at]})."
        yield PlayedEvent("pause", title, remark, (start_s, end_s), played_s)


def _loud_snore(snores: Floats, sound: AudioInput) -> Iterator[PlayedEvent]:
    def power(span_s: list[float]) -> float:
        samples = np.nan_to_num(sound.read(span_s[0], min(span_s[1], span_s[0] + AROUND_S)))
        return float(np.square(samples).sum() / max(1, len(samples)))

    if len(snores):
        start_s, end_s = max(snores[:: -(-len(snores) // SNORES_COMPARED)].tolist(), key=power)
        played_s = start_s - AROUND_S, min(end_s, start_s + SAMPLE_S) + AROUND_S
        yield PlayedEvent("snore", "A loud snore", "With the breaths around it.", (start_s, end_s), played_s)


def _rhythm(night: Night) -> Iterator[PlayedEvent]:
    """The episodes are played beside what the heart did."""
    quality, events = np.array([prediction.quality for prediction in night.clips.predictions]), night.events()
    if len(early_s := events.get("premature_beat", ())):
        start_s, end_s = max(early_s, key=lambda span_s: quality[min(int(span_s[0] // CLIP_S), len(quality) - 1)])
        played_s = start_s - AROUND_S, end_s + AROUND_S
        yield PlayedEvent(
            "premature_beat", "A premature beat", "The shaded beat comes early.", (start_s, end_s), played_s
        )
    rates = clip_rates(night)
    for kind, word, sign in (("slowest_rate", "slowest", -1), ("fastest_rate", "fastest", 1)):
        for start_s, end_s in events.get(kind, ()):
            own = np.nan_to_num(sign * rates[int(start_s // CLIP_S) : int(end_s // CLIP_S)], nan=-np.inf)
            from_s = start_s + CLIP_S * int(own.argmax())
            remark = f"From the {word} {length(end_s - start_s)}."
            yield PlayedEvent(kind, f"The {word} heart rate", remark, (start_s, end_s), (from_s, from_s + CLIP_S))
