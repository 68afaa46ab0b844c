"""One page for a doctor, over several nights of one person. It prints on two sheets, and holds no sound."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from statistics import median
from typing import TYPE_CHECKING, Any, NamedTuple

from chestpiece.analysis.night import Night
from chestpiece.errors import ChestpieceError
from chestpiece.samples import Samples
from chestpiece.views.false_findings import FALSE_FINDINGS
from chestpiece.views.figures import FIGURES
from chestpiece.views.folder import ListedNight, by_participant
from chestpiece.views.moments import Moment, episode_moments, note_moment
from chestpiece.views.page import render
from chestpiece.views.time_axis import TimeAxis

if TYPE_CHECKING:  # it would load SciPy's statistics
    from chestpiece.views.change import Comparison

MOST_ROWS, MOST_NOTE_LINES = 31, 22
"""With the strips and a comparison, these fill two sheets."""
LONGEST_NOTE_CHARACTERS = 140
NOTE_LINE_CHARACTERS, WORDS_LINE_CHARACTERS = 40, 66  # on paper
EPISODE_NAMES = {
    "fast_episode": "Tachycardia",
    "irregular_rhythm": "Irregular rhythm",
    "slow_episode": "Bradycardia",
    "long_interval": "Interval of 3 s or more",
}
FINDING_NAMES = EPISODE_NAMES | {"premature_beat": "Premature beats", "murmur": "Murmur", "snores": "Snoring"}
COLUMNS = {
    "analyzable_s": "Usable (h)",
    "apnea_minutes_per_hour": "Apnea min/h",
    "pauses_per_hour": "Breathing pauses/h",
    "snoring_share": "Snoring",
    "odi3_per_hour": "ODI 3%",
    "lowest_spo2_percent": "SpO₂ nadir (%)",
    "heart_rate_bpm": "Mean HR",
    "lowest_sustained_heart_rate_bpm": "Lowest HR (5\N{NO-BREAK SPACE}min)",
    "highest_sustained_heart_rate_bpm": "Highest HR (5\N{NO-BREAK SPACE}min)",
    "irregular_rhythm_share": "Irregular rhythm",
    "premature_beats_per_hour": "Premature beats/h",
}
FINDINGS = {"apnea_minutes_per_hour": "apnea_minutes", "pauses_per_hour": "pauses", "snoring_share": "snores"}
FINDINGS |= {"irregular_rhythm_share": "irregular_rhythm", "premature_beats_per_hour": "premature_beat"}
"""A column's key in FALSE_FINDINGS."""


class DoctorsNight(NamedTuple):
    listed: ListedNight
    night: Night
    read: Callable[[float, float], Samples]
    """Raises ChestpieceError if the sound cannot be found."""


def render_doctor_page(
    listed: Sequence[ListedNight], load: Callable[[ListedNight], DoctorsNight], comparison: "Comparison | None"
) -> bytes:
    """`listed` is in order of time. A night that is set aside or not analysed is only counted."""
    counting = [each for each in listed if each.is_analysed and not each.is_set_aside]
    if not counting:
        raise ChestpieceError("There is no night that is analysed and not set aside, so there is nothing to show.")
    if len(people := by_participant(counting)) > 1:
        raise ChestpieceError(
            f"These nights are of several people ({', '.join(name or 'unnamed' for name in people)}), and the page is "
            "about one. Choose one: with --participant, or in the viewer by a click on the name."
        )
    nights = [load(each) for each in counting]
    values = {key: [each.figures[key] for each in counting if key in each.figures] for key in COLUMNS}
    episodes, timelines = _episodes(nights)
    notes = [(each.listed, note_moment(each.night, note)) for each in nights for note in each.night.all_notes]
    faults: dict[str, list[ListedNight]] = {}
    for each in nights:
        for fault in each.night.heart.faults if each.night.heart else ():
            faults.setdefault(fault.headline, []).append(each.listed)
    murmurs = [each.figures.get("murmur") for each in counting]
    findings = [finding for key, finding in FINDINGS.items() if any(values[key])]
    findings += [each["kind"] for each in episodes if each["count"]] + ["murmur"] * ("present" in murmurs)
    page = render(
        "doctor",
        plots=False,
        data={"timelines": timelines},
        nights=counting,
        left_out=len(listed) - len(counting),
        columns={key: heading for key, heading in COLUMNS.items() if values[key]},
        medians=[FIGURES[key].show(median(known)) for key, known in values.items() if known],
        most_rows=MOST_ROWS,
        positions=_positions(each.summary.get("by_position") or {} for each in counting),
        faults=faults,
        murmurs=murmurs,
        episodes=episodes,
        notes=_fitting(notes),
        note_count=len(notes),
        compared=comparison,
        false_findings=[(FINDING_NAMES.get(each), FALSE_FINDINGS[each]) for each in dict.fromkeys(findings)],
    )
    return page.encode(errors="replace")


def _when(listed: ListedNight, moment: Moment) -> str:
    time = TimeAxis(moment.night.duration_s, moment.night.clock).phrase(moment.span_s[0])
    started = moment.night.clock_time(moment.span_s[0])
    return f"{started.day} {started:%b} {time}" if started else f"{listed.name}, {time}"


def _fitting(notes: Sequence[tuple[ListedNight, Moment]]) -> list[tuple[str, str, str]]:
    """The time, the text and the heart's words of as many as there is room for: those near an episode first."""
    rows, lines = {}, 0
    for at in sorted(range(len(notes)), key=lambda at: (not notes[at][1].has_finding, -at)):
        when, (_, _, text, words, *_) = _when(*notes[at]), notes[at][1]
        text = text if len(text) <= LONGEST_NOTE_CHARACTERS else f"{text[:LONGEST_NOTE_CHARACTERS]}…"
        lines += 1 + max(len(when + text) // NOTE_LINE_CHARACTERS, len(words) // WORDS_LINE_CHARACTERS)
        if lines > MOST_NOTE_LINES:
            break
        rows[at] = when, text, words
    return [rows[at] for at in sorted(rows)]


def _episodes(nights: Sequence[DoctorsNight]) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """For each kind, how many there were and the longest. Then the strips of those, by their places on the page."""
    found, kinds, timelines = [(each, episode_moments(each.night)) for each in nights], [], {}
    for kind, name in EPISODE_NAMES.items():
        own = [(each, moments[kind]) for each, moments in found if kind in moments]
        judged = sum(each.listed.summary.get(f"{kind}_count") is not None for each in nights)
        row = {"kind": kind, "name": name, "judged": judged, "nights": len(own)}
        kinds.append(row | {"count": sum(len(moments) for _, moments in own)})
        if own:
            each, (longest, *_) = max(own, key=lambda pair: pair[1][0].span_s[1] - pair[1][0].span_s[0])
            kinds[-1] |= {"when": _when(each.listed, longest), "words": longest.words}
            samples = None
            with suppress(ChestpieceError):  # the strip then shows the beats alone
                samples = longest.strip_s and each.read(*longest.strip_s)
            clock = TimeAxis(each.night.duration_s, each.night.clock).steps()
            timelines[kind] = longest.strip(samples) | {"clock": clock}
    return kinds, timelines


def _positions(nights: Iterable[Mapping[str, Mapping[str, Any]]]) -> dict[str, dict[str, float | None]]:
    """Summed over the nights. A count that is unknown in any of them is unknown."""
    totals: dict[str, dict[str, float | None]] = {}
    for name, row in (pair for night in nights for pair in night.items()):
        before = totals.get(name) or dict.fromkeys(("duration_s", "apnea_minutes", "pauses"), 0)
        totals[name] = {key: None if None in (each, row.get(key)) else each + row[key] for key, each in before.items()}
    return totals
