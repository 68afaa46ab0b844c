"""What the names of events, sleep stages and body positions mean, in whichever file they stand."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from chestpiece.analysis.agreement.measured import Measured
from chestpiece.analysis.attached.scored import APNEA, FAR_S, HYPOPNEA, SLEEP, UNNAMED, WAKE, Scored
from chestpiece.references.reference import Reading

EVENT, STAGE, POSITION = "event", "stage", "position"
UNSCORED = "unscored"
# In the NSRR's files, Unsure is a hypopnea.
HYPOPNEAS = re.compile(r"h?[iy]popn|^(h|hyp|[ocm]h)([-. ]+(o|c|m|obs\w*|cent\w*|mix\w*))?$|^unsure\|unsure$")
APNEAS = re.compile(
    r"apn[eéo]|obstructive|clear.?airway|^(a[-. ]+)?(central|mixed)$|^[ocmu]?a$|^[oc]sa$|^a[-. ]+[ocm]$"
)
CONSEQUENCE = re.compile(r"arousal|desat|spo2|snor|rera|\b(no|non|not|kein\w*)\b|index|\bend\b")
"""Such a name is that of something else, unless it follows "with", as in "Hypopnea with desaturation"."""
WITH = re.compile(r"\b(?:with|w/|mit|avec|con|and)|[+(&]")
SCORED_BESIDE = re.compile(r"arousal|desat|snor|rera|limb|plm|flow.?lim", re.IGNORECASE)
"""A file with such events was scored for more than sleep, so if it has no apnea, there was none."""
STAGE_AFFIX = re.compile(r"^(?:sleep|schlaf)?[-: ]*(?:stage|stadium|stade)[-: ]*|^sleep-|[- ]sleep$")
STAGE_NAMES = {
    WAKE: r"w|wk|a?wake|wake.?up|woke( up)?|wach|[eé]veil|s?0|n0",
    "N1": r"(n|s|n?rem ?|non-?rem ?)?1",
    "N2": r"(n|s|n?rem ?|non-?rem ?)?2",
    "N3": r"(n|s|n?rem ?|non-?rem ?)?[34]|deep|sws",
    "REM": r"r|rem|5",
    "light": r"light|core",
    SLEEP: r"a?sleep|fell asleep|sleep onset|nrem",
    UNSCORED: r"\?|unscored|uns|mt|movement( time)?|art(.fact)?|n/a|[6-9]|-[12]",
}
POSITION_AFFIX = re.compile(r"^(?:body.?)?(?:position|pos\b)(?: change to)?[-: ]*|[- ](?:side|lateral|position)$")
POSITION_NAMES = {
    "supine": r"supine|back|rücken|dos",
    "prone": r"prone|front|stomach|belly|bauch|ventre",
    "left": r"left|links|gauche",
    "right": r"right|rechts|droite",
    "upright": r"upright|up|sitting|standing|aufrecht",
    UNSCORED: r"unknown|\?",
}
POSITION_LETTERS = {"s": "supine", "b": "supine", "p": "prone", "l": "left", "r": "right", "u": "upright"}
SHORTEST_S = 10.0
"""By definition. It stands in for the length of an event that is marked only by its onset."""
EPOCH_S = 30.0
LONGEST_NAME = 60
MOST_POSITIONS = 12


class Item(NamedTuple):
    start_s: float
    end_s: float
    """No later than the start if the file gives no length."""
    text: str
    column: str = ""
    """STAGE or POSITION if its heading says so, and EVENT in a list with no names."""


@lru_cache(1024)
def meaning(text: str, column: str = "") -> tuple[str, str] | None:
    """The class of a name and our word for it, such as (STAGE, "N2")."""
    words = text.lower().replace("_", " ").strip()[: 4 * LONGEST_NAME]
    first, head = words.partition("|")[0].strip(), WITH.split(words)[0]
    if column == EVENT:
        return EVENT, UNNAMED
    if column == POSITION or POSITION_AFFIX.match(first) or _among(POSITION_NAMES, POSITION_AFFIX.sub("", first)):
        bare = POSITION_AFFIX.sub("", first)
        name = (
            _among(POSITION_NAMES, bare)
            or POSITION_LETTERS.get(bare)
            or ("".join(filter(str.isprintable, bare[:LONGEST_NAME])) if column else None)
        )
        if name and column != STAGE and (column or name != UNSCORED or bare != first):
            return POSITION, name
    bare = re.sub(r"[.,]0+$", "", STAGE_AFFIX.sub("", first))
    if (column == STAGE or not re.fullmatch(r"[-\d.,]+|s\d", first)) and (name := _among(STAGE_NAMES, bare)):
        return STAGE, name
    for named in () if column or CONSEQUENCE.search(head) else (head.strip(), words):
        if HYPOPNEAS.search(named) or APNEAS.search(named):
            return EVENT, HYPOPNEA if HYPOPNEAS.search(named) else APNEA
    return None


def is_stage(text: str) -> bool:
    return (meaning(text) or [""])[0] == STAGE


def sort_items(items: Sequence[Item], reading: Reading, lists_events: bool, stamped_at_end: bool = False) -> Measured:
    """`lists_events` says that a file with no apnea shows a healthy sleeper, unless it holds stages or positions."""
    if len({meaning(item.text, POSITION) for item in items if item.column == POSITION} - {None}) > MOST_POSITIONS:
        reading.warnings.append("Its positions have too many values to be names or codes, and were left out.")
        items = [item for item in items if item.column != POSITION]
    found: dict[str, list[tuple[float, float, str]]] = {EVENT: [], STAGE: [], POSITION: []}
    counted, ignored = Counter[str](), Counter[str]()
    codes = {item.text.partition(".")[0] for item in items if item.column == STAGE and item.text[:1].isdecimal()}
    # SOMNOmedics lists the stages with no lengths, and with an A for an artefact.
    is_profile = all(item.end_s <= item.start_s for item in items) and any(is_stage(item.text) for item in items)
    for start_s, end_s, text, column in items:
        # Rechtschaffen and Kales have a stage 4 and REM as 5. YASA and others, which have no 5, have REM as 4.
        is_rem = column == STAGE and text.partition(".")[0] == "4" and "5" not in codes
        meant = (STAGE, "REM") if is_rem else (STAGE, UNSCORED) if is_profile and text == "A" else meaning(text, column)
        if not meant:
            ignored[text[:LONGEST_NAME]] += 1
            continue
        found[meant[0]].append((start_s, end_s, meant[1]))
        same = column == EVENT or text.lower() == meant[1].lower()
        counted[meant[1] if same else f"{text[:LONGEST_NAME]} as {meant[1]}"] += 1
    reading.counted, reading.ignored = dict(counted.most_common()), dict(ignored.most_common())
    if codes:
        reading.warnings.append(f"Its stages are numbers: 0 was taken for wake, and {4 + ('5' in codes)} for REM.")
    stages, positions = _states(found[STAGE], EPOCH_S), _states(found[POSITION], FAR_S)
    events = [(start, end if end > start else start + SHORTEST_S, name) for start, end, name in found[EVENT]]
    if stamped_at_end:
        events = [(2 * start - end, start, name) for start, end, name in events]
    was_scored = lists_events and (not (stages or positions) or any(map(SCORED_BESIDE.search, ignored)))
    if was_scored and ignored and not events:
        commonest = ", ".join(repr(text) for text, _ in ignored.most_common(4))
        reading.warnings.append(
            f"None of its events is named as an apnea or a hypopnea. The commonest are {commonest}."
        )
    return Measured(events=Scored.of(events) if events or was_scored else None, stages=stages, positions=positions)


def _among(names: dict[str, str], text: str) -> str | None:
    return next((name for name, spellings in names.items() if re.fullmatch(spellings, text)), None)


def _states(rows: list[tuple[float, float, str]], last_s: float) -> Scored | None:
    """One without a length lasts until the next, or for one step if the rows are regular. Runs become one span."""
    # What is unscored serves to end a state without a length. A movement or an artefact within a stage ends nothing.
    have_lengths = all(end_s > start_s for start_s, end_s, name in rows if name != UNSCORED)
    rows = sorted(row for row in rows if row[2] != UNSCORED or not (have_lengths or row[1] > row[0]))
    starts_s = np.array([row[0] for row in rows] + [FAR_S])
    steps_s = np.diff(starts_s[:-1])
    usual_s = float(np.median(steps_s)) if len(steps_s) else 0.0
    is_regular = (
        0 < usual_s <= 2 * EPOCH_S and np.mean(steps_s == usual_s) > 0.8 and (len(rows) > 3 or usual_s == EPOCH_S)
    )
    spans: list[tuple[float, float, str]] = []
    for (start_s, end_s, name), next_s in zip(rows, starts_s[1:].tolist(), strict=True):
        if end_s <= start_s:
            is_open = next_s < FAR_S or name in (WAKE, SLEEP)
            end_s = start_s + (usual_s if is_regular else FAR_S if is_open else last_s)
        if spans and spans[-1][2] == name and spans[-1][1] >= start_s - 1e-3:
            start_s = spans.pop()[0]
        spans.append((start_s, min(end_s, next_s), name))
    spans = [span for span in spans if span[2] != UNSCORED and span[1] > span[0]]
    return Scored.of(spans) if spans else None
