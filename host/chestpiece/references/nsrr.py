"""The XML in which the National Sleep Research Resource gives its scoring, and Profusion's, from which it is made."""

import re
from collections.abc import Iterator
from dataclasses import replace
from xml.etree import ElementTree

from chestpiece.analysis.attached.scored import FAR_S
from chestpiece.errors import ChestpieceError
from chestpiece.references.cells import number
from chestpiece.references.clock import read_times
from chestpiece.references.names import EPOCH_S, STAGE, Item, sort_items
from chestpiece.references.reference import Period, Reading, Reference
from chestpiece.times import read_start

ROOT = re.compile(r"<(PSGAnnotation|CMPStudyConfig)\b")
COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
RECORDING = "Recording Start Time"


def read_xml(text: str, night: Period | None, reading: Reading) -> Reference:
    text = COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text)
    if not (root := ROOT.search(text)):
        raise ChestpieceError("it is XML, but not the NSRR's or Profusion's. Export the scoring as EDF+ or CSV.")
    if f"</{root[1]}>" not in text:
        reading.warnings.append("It is cut off, so later events may be missing.")
    items, spoilt, scored_s, night_s = [], [], (0.0, FAR_S), None
    for line, event in _elements(text, "ScoredEvent"):
        name = (event.findtext("EventConcept") or event.findtext("Name") or "").strip()
        start_s, length_s = (number(event.findtext(tag, "").strip()) for tag in ("Start", "Duration"))
        if name == RECORDING:
            scored_s = (0, length_s if length_s > 0 else FAR_S)
            night_s = _night_s(event.findtext("ClockTime", ""), night, reading)
        elif name and start_s >= 0 and length_s >= 0:
            items.append(Item(start_s, start_s + length_s, name))
        else:
            spoilt.append(line)
    reading.spoilt(spoilt, len(items) + len(spoilt), "event")
    epoch_s = next((number(each.text or "") for _, each in _elements(text, "EpochLength")), EPOCH_S)
    for epoch, (_, stage) in enumerate(_elements(text, "SleepStage") if epoch_s > 0 else ()):
        items.append(Item(epoch * epoch_s, (epoch + 1) * epoch_s, f"stage {stage.text or '?'}", STAGE))
    reading.kind = "the NSRR's XML" if root[1] == "PSGAnnotation" else "Profusion's XML"
    reading.columns = {"'Start'": "the start (seconds)", "'Duration'": "the length (seconds)"}
    measured = sort_items(items, reading, lists_events=True)
    return Reference(replace(measured, scored_s=scored_s), reading, night_s)


def _elements(text: str, tag: str) -> Iterator[tuple[int, ElementTree.Element]]:
    """Each is parsed by itself, so that a spoilt one, which comes back empty, takes no other with it."""
    before, *pieces = re.split(rf"(?=<{tag}[\s>])", text)
    line = 1 + before.count("\n")
    for piece in pieces:
        try:
            yield line, ElementTree.fromstring("".join(piece.partition(f"</{tag}>")[:2]))
        except ElementTree.ParseError:
            yield line, ElementTree.Element(tag)
        line += piece.count("\n")


def _night_s(clock: str, night: Period | None, reading: Reading) -> float | None:
    """The date is usually anonymised, as 00.00.00 or 01.01.85."""
    if night and (started := read_start(clock, is_day_first=True)):
        return night.lead_s(started)
    times = read_times([clock.strip().rpartition(" ")[2] + ".0"], "", night, reading.warnings)
    return None if times.night_s is None else times.night_s - float(times.seconds[0])
