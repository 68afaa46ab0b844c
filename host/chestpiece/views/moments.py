"""What the heart did at each note and in each episode of its rhythm, as a Holter report sets it out."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from chestpiece.analysis.night import Night
from chestpiece.analysis.rhythm.spans import covered_s
from chestpiece.samples import CLIP_S, Floats, Samples
from chestpiece.storage import Note
from chestpiece.views.lanes import spans
from chestpiece.views.sound_lanes import beat_lane, clip_rates, heard_beats, wave_lane
from chestpiece.views.time_axis import TimeAxis
from chestpiece.views.timeline import KINDS
from chestpiece.views.words import counted, length

EPISODE_WORDS = {
    "fast_episode": "a fast episode",
    "irregular_rhythm": "an irregular rhythm",
    "slow_episode": "a slow episode",
    "long_interval": "a long interval between beats",
    "bigeminy": "a run of bigeminy",
}
BEFORE_S, AFTER_S = 300, 60  # a note is typed some minutes after what it tells of
NEAR_S = 30  # on either side of a note; the beats must be heard for half of that
LEAST_HEARD_S = 20
STRIP_S = 10
COLUMNS = 600
STEADY_RATIO = 1.25  # of the highest rate of a clip to the lowest
STEADY_STEP, MOST_UNEVEN_SHARE = 0.2, 0.03  # from one interval to the next, and how many may exceed that

Span = tuple[float, float]


class Moment(NamedTuple):
    kind: str
    """Either "note" or one of EPISODE_WORDS."""
    span_s: Span
    title: str
    words: str
    """What the heart did."""
    strip_s: Span | None
    """None if the moment lies outside the sound."""
    night: Night
    has_finding: bool = True
    """Whether an episode lies near."""

    def rates(self) -> dict[str, Any]:
        """A timeline of the rate from beat to beat, from some minutes before."""
        start_s, end_s = self.span_s
        from_s, to_s = max(0, start_s - BEFORE_S), min(self.night.duration_s, min(end_s, start_s + BEFORE_S) + AFTER_S)
        found = _episodes(self.night, from_s, to_s)
        behind = [spans(each, KINDS[kind].colour, alpha=0.2) for kind, each in found]
        mark = spans([start_s, start_s], "ink", kind="note")
        return {
            "span_s": (from_s, to_s),
            "lanes": [beat_lane(self.night, from_s, to_s, [*behind, mark]) | {"height": 80}],
        }

    def strip(self, samples: Samples | None) -> dict[str, Any]:
        """A timeline of the beats, over their sound if there is any."""
        assert self.strip_s
        lane = wave_lane(self.night, np.empty(0, np.float32) if samples is None else samples, *self.strip_s, COLUMNS)
        return {"span_s": self.strip_s, "lanes": [lane | {"name": "", "height": 36 if samples is None else 76}]}


def note_moment(night: Night, note: Note) -> Moment:
    at_s, remark = note.at_s, ""
    if at_s > night.duration_s + NEAR_S:
        words = f"The heart was not heard then: the sound had ended {length(at_s - night.duration_s)} before."
        return Moment("note", (at_s, at_s), note.text, words, None, night, False)
    if "S1" not in night.events():
        return Moment("note", (at_s, at_s), note.text, "The heart was not analysed.", None, night, False)
    if night.review and covered_s(night.review.left_out_s, np.array([[at_s - NEAR_S, at_s + NEAR_S]]))[0]:
        night, remark = night.automatic, " The review leaves this time out of the night's figures."
    words = " ".join(_heart_words(night, at_s)) + remark
    strip_s, near = (
        _strip_s(night, at_s - NEAR_S, at_s + CLIP_S, at_s),
        _episodes(night, at_s - BEFORE_S, at_s + AFTER_S),
    )
    return Moment("note", (at_s, at_s), note.text, words, strip_s, night, bool(near))


def episode_moments(night: Night) -> dict[str, list[Moment]]:
    """By kind, each from the longest down."""
    moments: dict[str, list[Moment]] = {}
    found, beats = _episodes(night, 0, night.duration_s), heard_beats(night)
    for kind, (start_s, end_s) in sorted(found, key=lambda each: each[1][0] - each[1][1]):
        words = f"It {_course(night, kind, start_s, end_s, beats)}."
        strip_s = _strip_s(night, start_s, end_s, start_s)
        moments.setdefault(kind, []).append(Moment(kind, (start_s, end_s), KINDS[kind].name, words, strip_s, night))
    return {kind: moments[kind] for kind in EPISODE_WORDS if kind in moments}


def _episodes(night: Night, from_s: float, to_s: float) -> list[tuple[str, Span]]:
    events = night.events()
    found = ((kind, span) for kind in EPISODE_WORDS if kind in events for span in events[kind].tolist())
    return [(kind, (start_s, end_s)) for kind, (start_s, end_s) in found if start_s <= to_s and from_s <= end_s]


def _course(night: Night, kind: str, start_s: float, end_s: float, beats: tuple[Floats, Floats]) -> str:
    if kind == "long_interval":
        return f"lasted {end_s - start_s:.1f} s, and a beat too faint to hear sounds the same"
    words = f"lasted {length(end_s - start_s)}"
    if night.rhythm and kind in ("fast_episode", "slow_episode"):
        episodes = *night.rhythm.fast_episodes, *night.rhythm.slow_episodes
        episode = min(episodes, key=lambda each: abs(each.start_s - start_s))
        onset = {True: ", and began suddenly", False: ", and began gradually", None: ""}[episode.sudden_onset]
        return f"{words}, at {episode.heart_rate_bpm} beats a minute{onset}"
    intervals_s = _between(beats, start_s, end_s)
    return f"{words}, at about {60 / intervals_s.mean():.0f} beats a minute" if len(intervals_s) else words


def _between(beats: tuple[Floats, Floats], from_s: float, to_s: float) -> Floats:
    """The intervals that were heard."""
    intervals_s = beats[1][slice(*np.searchsorted(beats[0], (from_s, to_s)))]
    return intervals_s[np.isfinite(intervals_s)]


def _heart_words(night: Night, at_s: float) -> Iterator[str]:
    from_s, to_s = max(0, at_s - BEFORE_S), min(night.duration_s, at_s + AFTER_S)
    beats, clock = heard_beats(night), TimeAxis(night.duration_s, night.clock)
    episodes = _episodes(night, from_s, to_s)
    near_s = max(0, at_s - NEAR_S), min(night.duration_s, at_s + NEAR_S)
    is_heard = _between(beats, *near_s).sum() > (near_s[1] - near_s[0]) / 2
    if not is_heard:
        yield f"The heart was not heard well enough then{_cause(night, *near_s)}."
    for kind, (start_s, end_s) in _nearest_of_each_kind(episodes, at_s):
        when = "was under way" if start_s <= at_s <= end_s else f"had ended {length(at_s - end_s)} before"
        when = f"began {length(start_s - at_s)} later" if at_s < start_s else when
        course = _course(night, kind, start_s, end_s, beats)
        yield f"{EPISODE_WORDS[kind].capitalize()} {when}. It {course}."
    intervals_s = _between(beats, from_s, to_s)
    if episodes or intervals_s.sum() < min(LEAST_HEARD_S, (to_s - from_s) / 2) or len(intervals_s) < 3:
        return
    rates = clip_rates(night)[int(from_s // CLIP_S) : int(to_s // CLIP_S) + 1]
    low, high, events = round(np.nanmin(rates)), round(np.nanmax(rates)), night.events()
    rate = f"{low}{f' to {high}' * (low != high)} beats a minute"
    early = sum(from_s <= start_s <= to_s for start_s, _ in events.get("premature_beat", ()))
    is_even = np.mean(np.abs(np.diff(intervals_s)) > STEADY_STEP * np.median(intervals_s)) <= MOST_UNEVEN_SHARE
    is_judged = "irregular_rhythm" in events
    heard = f"for the {length(intervals_s.sum())} heard from {clock.time(from_s)} to {clock.time(to_s)}"
    if is_heard and is_judged and is_even and not early and high <= STEADY_RATIO * low:
        yield f"The heart was steady then, at {rate}, {heard}."
        return
    yield f"The rate was {rate}{'' if is_even else ', and uneven'}, {heard}."
    yield "No episode was found in that time." if is_judged else "The rhythm was not judged."
    if early:
        yield f"{counted(early, 'beat')} seemed to come early."


def _nearest_of_each_kind(episodes: Sequence[tuple[str, Span]], at_s: float) -> list[tuple[str, Span]]:
    by_distance = sorted(episodes, key=lambda each: max(each[1][0] - at_s, at_s - each[1][1]))
    return [next(each for each in by_distance if each[0] == kind) for kind in dict(by_distance)]


def _cause(night: Night, from_s: float, to_s: float) -> str:
    near = night.clips.predictions[int(from_s // CLIP_S) : int(to_s // CLIP_S) + 1]
    causes = dict.fromkeys(each.reason for each in near if each.reason and not each.label.has_heart)
    return f" ({', '.join(causes)})" if causes else ""


def _strip_s(night: Night, start_s: float, end_s: float, near_s: float) -> Span:
    """All of a short event. Of a long one the clearest clip, since it may hold a turn in bed."""
    clips = range(max(0, int(-(-start_s // CLIP_S))), min(len(night.clips.predictions), int(end_s // CLIP_S)))
    if end_s - start_s > 2 * STRIP_S and clips:
        best = max(
            clips, key=lambda at: (round(night.clips.predictions[at].quality, 1), -abs((at + 0.5) * CLIP_S - near_s))
        )
        start_s, end_s = best * CLIP_S + 1, (best + 1) * CLIP_S - 1
    spare_s = max(1, (STRIP_S - (end_s - start_s)) / 2)
    end_s = min(night.duration_s, end_s + spare_s)
    return max(0.0, min(start_s - spare_s, end_s - STRIP_S)), end_s
