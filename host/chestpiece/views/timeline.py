"""A night's lanes, each defined once for the report, the viewer and the live page."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from chestpiece.analysis.clock import TimeOfDay
from chestpiece.analysis.findings import Table
from chestpiece.analysis.night import Night
from chestpiece.analysis.prediction import Label
from chestpiece.samples import CLIP_S, Floats
from chestpiece.storage import Gap, Note
from chestpiece.views.attached import attached_lanes, reference_rates
from chestpiece.views.lanes import Lane, Layer, lane, numbered, runs, series, spans
from chestpiece.views.time_axis import TimeAxis

if TYPE_CHECKING:  # it would load the whole analysis
    from chestpiece.analysis.live import LiveClip


class EventKind(NamedTuple):
    name: str
    plural: str
    short: str
    colour: str
    """A name from theme.css."""
    mark: str = ""
    """A kind with a mark is shown on the line of the heart rate. The others get a lane."""


KINDS = {
    "pause": EventKind("Pause", "Pauses", "Pauses", "extra-1"),
    "snore": EventKind("Snore", "Snores", "Snores", "heart_breath"),
    "irregular_rhythm": EventKind("Irregular rhythm", "Irregular rhythm", "Irregular", "extra-2"),
    "premature_beat": EventKind("Premature beat", "Premature beats", "Premature", "heart_noise"),
    "bigeminy": EventKind("Bigeminy", "Bigeminy", "Bigeminy", "extra-4"),
    "long_interval": EventKind("Long interval", "Long intervals", "No beat", "noise"),
    "fast_episode": EventKind("Fast episode", "Fast episodes", "Fast", "noise"),
    "slow_episode": EventKind("Slow episode", "Slow episodes", "Slow", "accent"),
    "slowest_rate": EventKind("Slowest heart rate", "Slowest rate", "Slowest", "extra-3", "▼"),
    "fastest_rate": EventKind("Fastest heart rate", "Fastest rate", "Fastest", "extra-3", "▲"),
    "left_out": EventKind("Left out", "Left out", "Left out", "gap"),
}
"""The events that people look for, in the order in which they are listed. The rest are single sounds."""
RESPONSE_WORDS = {1: "heart-rate response", 0: "no heart-rate response", None: "response not known"}
RESPONSE_TOPS = {1: 0, 0: 0.35, None: 0.7}
LABEL_HEIGHTS = {Label.HEART: 1, Label.HEART_BREATH: 1, Label.HEART_NOISE: 0.65, Label.NOISE: 0.35, Label.GAP: 0.15}
"""The poorer the sound, the lower its bar, so that colour is not needed to tell."""
BY_CLIP_ZOOM = 5.5  # seconds a pixel; wider views show a value a minute, as one a clip would be a thicket
TYPICAL_COUNT = 2
SHORTEST_LIVE_S = 120
MINUTE_CLIPS = 60 // CLIP_S


def night_timeline(
    night: Night | None, duration_s: float, clock: TimeOfDay | None, gaps: Sequence[Gap], notes: Sequence[Note]
) -> dict[str, Any]:
    """The sound may be longer than what was analysed. `notes` are all that are to be shown, a review's included."""
    clips = night.clip_table() if night else {}
    quality = _quality_lane(zip(clips.get("label", ()), clips.get("reason", ()), strict=True), gaps)
    if (analysed_s := night.duration_s if night else 0) < duration_s - CLIP_S:
        quality["layers"].insert(0, spans([analysed_s, duration_s], "line", name="not analysed", in_legend=True))
    return _timeline(duration_s, clock, notes, [quality, *(_night_lanes(night, clips) if night else ())])


def live_timeline(
    clips: Sequence["LiveClip"], recorded_s: float, clock: TimeOfDay | None, gaps: Sequence[Gap], notes: Sequence[Note]
) -> dict[str, Any]:
    heart = np.array([clip.heart_rate_bpm for clip in clips], float)
    breaths = np.array([clip.breathing.per_minute if clip.breathing else None for clip in clips], float)
    lanes = [
        _quality_lane(((clip.prediction.label, clip.prediction.reason) for clip in clips), gaps),
        _heart_lane(heart, _minute_means(heart), []),
        _breathing_lane(breaths, _minute_means(breaths), []),
    ]
    return _timeline(max(SHORTEST_LIVE_S, recorded_s, *(note.at_s for note in notes)), clock, notes, lanes)


def events_of(night: Night) -> dict[str, Floats]:
    """Those of KINDS that were looked for."""
    found = night.events()
    return {kind: found[kind] for kind in KINDS if kind in found}


def listening_order(events_s: Floats) -> list[int]:
    """Those nearest to the median length, and then the rest from the longest down.

    The longest are the likeliest to be false, so they must not be the first that somebody hears.
    """
    lengths_s = events_s[:, 1] - events_s[:, 0]
    longest = np.argsort(-lengths_s, kind="stable").tolist()
    median_s = np.median(lengths_s) if longest else 0
    typical = sorted(longest[1:], key=lambda at: abs(lengths_s[at] - median_s))[:TYPICAL_COUNT]
    return [*typical, *(at for at in longest if at not in typical)]


def pause_remarks(night: Night) -> list[str]:
    responses = night.pause_table().get("answered", [None] * len(night.events().get("pause", ())))
    return [RESPONSE_WORDS.get(each, RESPONSE_WORDS[None]) for each in responses]


def note_words(note: Note, duration_s: float) -> str:
    """A note that was typed while no sound arrived can lie after the last sample."""
    return note.text if note.at_s < duration_s + 1 else f"{note.text} (after the end of the sound)"


def _timeline(duration_s: float, clock: TimeOfDay | None, notes: Sequence[Note], lanes: list[Lane]) -> dict[str, Any]:
    listed = sorted((note.at_s, note_words(note, duration_s)) for note in notes)
    if listed:
        marks = numbered((min(at_s, duration_s), text) for at_s, text in listed)
        lanes = [*lanes, lane("Notes", "Notes", [marks | {"kind": "note"}])]
    return {"duration_s": duration_s, "clock": TimeAxis(duration_s, clock).steps(), "notes": listed, "lanes": lanes}


def _night_lanes(night: Night, clips: Table) -> Iterator[Lane]:
    """From the tables alone, which is all that results of the first releases hold."""
    minutes, events = night.minute_table(), events_of(night)
    if "breaths_source" in minutes:  # without it, only the clips were analysed
        rates = np.asarray(minutes["heart_rate_bpm"], float)
        marks = [_rate_marks(KINDS[kind], each, rates) for kind, each in events.items() if KINDS[kind].mark]
        yield _heart_lane(clips["heart_rate_bpm"], rates, [*marks, *reference_rates(night.attached)])
        is_heard = np.array([source == "sound" for source in minutes["breaths_source"]], bool)
        heard, inferred = (np.where(own, minutes["breaths_per_minute"], np.nan) for own in (is_heard, ~is_heard))
        words: dict[str, Any] = {"name": "breathing rate from the beats", "says": "{} breaths a minute, from the beats"}
        rings = series(inferred, "quiet", "◦", step_s=60, in_legend=True, **words)
        yield _breathing_lane(clips["breaths_per_minute"], heard, [rings])
        words = {"says": "apnea probability {}", "said_decimals": 2}
        bars = series(minutes["apnea_probability"], "accent", "bars", 2, step_s=60, **words)
        yield _value_lane("Apnea probability", "Apnea", [bars], 40, range=(0, 1), ticks=[(0, "0"), (1, "1")])
    for kind, each in events.items():
        rejected = night.review.review.rejected_s(kind) if night.review else ()
        if not KINDS[kind].mark and (len(each) or len(rejected)):
            line = spans(rejected, "gap", name=f"rejected {KINDS[kind].name.lower()}", band=(0.43, 0.57), kind=kind)
            yield lane(KINDS[kind].plural, KINDS[kind].short, [line, *_event_layers(night, kind, each)])
    yield from attached_lanes(night.attached) if night.attached else ()


def _event_layers(night: Night, kind: str, events_s: Floats) -> Iterator[Layer]:
    name, colour = KINDS[kind].name.lower(), KINDS[kind].colour
    if kind != "pause":
        yield spans(events_s, colour, name=name, kind=kind, is_timed=kind != "premature_beat", veils=kind == "left_out")
        return
    remarks = np.array(pause_remarks(night))
    for response, remark in RESPONSE_WORDS.items():
        look: dict[str, Any] = {"alpha": 1 if response else 0.5, "band": (RESPONSE_TOPS[response], 1)}
        words: dict[str, Any] = {"name": f"{name}, {remark}", "is_timed": True, "in_legend": True}
        yield spans(events_s[remarks == remark] if len(remarks) else (), colour, kind=kind, **look, **words)


def _quality_lane(clips: Iterable[tuple[str, str | None]], gaps: Sequence[Gap]) -> Lane:
    """`clips` are pairs of a label and its reason."""
    periods = runs(((label, reason if "noise" in label else None) for label, reason in clips), CLIP_S)
    layers = []
    for label, height in LABEL_HEIGHTS.items():
        own = [(span, reason or "") for (each, reason), found in periods.items() if each == label for span in found]
        if label is Label.GAP:  # one of a second or two leaves its clip's label alone, and must show all the same
            own += [((gap.start_s, gap.end_s), gap.cause) for gap in gaps]
        look = {"name": label.words, "band": (1 - height, 1), "in_legend": True}
        layers.append(spans([span for span, _ in own], label.value, [text for _, text in own], **look))
    return lane("Sound quality", "Quality", layers, 22)


def _heart_lane(clips: ArrayLike, minutes: ArrayLike, marks: list[Layer]) -> Lane:
    layers = [*_rate_lines(clips, minutes, "heart", "{} beats a minute"), *marks]
    return _value_lane("Heart rate", "Heart", layers, 96, unit="/min", least_span=20)


def _breathing_lane(clips: ArrayLike, minutes: ArrayLike, marks: list[Layer]) -> Lane:
    layers = [*marks, *_rate_lines(clips, minutes, "heart_breath", "{} breaths a minute")]
    return _value_lane("Breathing rate", "Breath", layers, 64, unit="/min", least_span=8)


def _value_lane(name: str, short: str, layers: list[Layer], height: int, **axis: Any) -> Lane:
    """One without any value shrinks to a row that says so."""
    is_known = any(value is not None for layer in layers for value in layer["values"])
    return lane(name, short, layers, height, **axis) if is_known else lane(name, short, layers)


def _rate_lines(clips: ArrayLike, minutes: ArrayLike, colour: str, says: str) -> list[Layer]:
    return [
        series(minutes, colour, step_s=60, says=says, zoom=(BY_CLIP_ZOOM, None)),
        series(clips, colour, step_s=CLIP_S, says=says, zoom=(0, BY_CLIP_ZOOM)),
    ]


def _rate_marks(kind: EventKind, events_s: Floats, minute_rates: Floats) -> Layer:
    middles_s = events_s.mean(axis=1)
    rates = minute_rates[(middles_s // 60).astype(int)]
    return series(rates, "ink", kind.mark, times_s=middles_s, name=kind.name.lower(), in_legend=True)


def _minute_means(clip_values: Floats) -> Floats:
    rows = np.append(clip_values, np.full(-len(clip_values) % MINUTE_CLIPS, np.nan)).reshape(-1, MINUTE_CLIPS)
    return np.asarray(np.ma.masked_invalid(rows).mean(axis=1).filled(np.nan))
