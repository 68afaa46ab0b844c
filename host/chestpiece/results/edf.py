"""EDF+, for the viewers of sleep laboratories. It is written record by record, since edfio builds a file in memory."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import chain, islice, repeat
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.findings import Column
from chestpiece.analysis.night import Night
from chestpiece.analysis.pipeline import cut_clips
from chestpiece.audio.edf_export import END, EQUIPMENT, GAP_PREFIX, LOW_PASS, SOUND_LABEL
from chestpiece.audio.edf_header import ANONYMOUS_DATE, BLOCK_BYTES, FILE_FIELDS, SIGNAL_FIELDS
from chestpiece.inputs.sound import AudioInput, gain_of
from chestpiece.results.marks import BREATHS, HEART_SOUNDS, Mark, clip_marks, event_marks, gap_marks, note_marks
from chestpiece.results.sound import fitting_gain, to_steps
from chestpiece.results.tables import DECIMALS
from chestpiece.samples import CLIP_S, RATE_HZ, Floats, Samples

BITS = 16
FULL_RANGE = (-(2 ** (BITS - 1)), 2 ** (BITS - 1) - 1)
STEPS = 10_000
LONGEST_ANNOTATION = 200
"""Characters. Every second of the file makes room for the longest annotation, and viewers show no more."""
EDF_YEARS = range(1985, 2085)
MONTHS = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"  # strftime would follow the locale
SKIPPED_BY_MNE = "BAD_"
"""MNE passes over a span only if its annotation begins so."""


class Trend(NamedTuple):
    label: str
    """At most 16 characters."""
    unit: str
    unknown: float
    """EDF has no NaN. This value, the bottom of the signal's range, stands for it."""
    top: float
    source: str = "chest sound"


CLIP_TRENDS = {"heart_rate_bpm": Trend("Heart rate", "bpm", 0, 250), "quality": Trend("Quality", "", -1, 1)}
SPO2 = Trend("SpO2", "%", 0, 100, "an attached oximeter")
MINUTE_TRENDS = {
    "breaths_per_minute": Trend("Resp rate", "1/min", -1, 99),
    "apnea_probability": Trend("Apnea prob", "", -1, 1),
}


def write_edf(night: Night, sound: AudioInput, path: Path) -> None:
    """The sound, the rates at one value a second, and annotations. Silence fills up the last second."""
    seconds = max(1, math.ceil(night.duration_s))
    edges: list[int] = []
    gain = fitting_gain(_noting_gaps(sound.blocks(), edges), BITS)
    started = night.started if night.started and night.started.year in EDF_YEARS else None
    # The header has whole seconds. EDF+ keeps the rest in the time of the first record.
    first_s = started.microsecond / 1e6 if started else 0.0
    texts = _annotations(_marks(night, np.reshape(edges, (-1, 2)) / RATE_HZ), seconds, first_s)
    text_samples = math.ceil((len(_onset(seconds + first_s)) + 3 + max(map(len, texts.values()), default=0)) / 2)
    clips, minutes = night.clip_table(), night.minute_table()
    trends = {trend: _trend_steps(trend, clips[name], CLIP_S, seconds) for name, trend in CLIP_TRENDS.items()}
    trends |= {trend: _trend_steps(trend, minutes[name], 60, seconds) for name, trend in MINUTE_TRENDS.items()}
    if night.attached and night.attached.spo2_percent is not None:
        trends[SPO2] = _trend_steps(SPO2, night.attached.spo2_percent, 1, seconds)
    steps = np.column_stack(list(trends.values()))
    with open(path, "wb") as file:
        file.write(_header(started, seconds, _signals(night, 1 / (gain * gain_of(sound)), trends, text_samples)))
        for second, samples in enumerate(islice(_records(sound.blocks(), gain), seconds)):
            text = f"{_onset(second + first_s)}\x14\x14\0".encode() + texts.get(second, b"")
            file.write(samples.tobytes() + steps[second].tobytes() + text.ljust(2 * text_samples, b"\0"))


def _noting_gaps(blocks: Iterable[Samples], edges: list[int]) -> Iterator[Samples]:
    """Adds to `edges` the samples at which the sound goes missing and comes back."""
    at = 0
    for block in blocks:
        edges += (at + np.flatnonzero(np.diff(np.isnan(block), prepend=len(edges) % 2 == 1))).tolist()
        at += len(block)
        yield block
    edges += [at] * (len(edges) % 2)


def _records(blocks: Iterable[Samples], gain: float) -> Iterator[NDArray[np.int16]]:
    """A second at a time, with endless silence after the end."""
    for clips in cut_clips(chain(blocks, repeat(np.zeros(RATE_HZ, np.float32)))):
        yield from to_steps(clips, gain, BITS).astype("<i2").reshape(-1, RATE_HZ)


def _marks(night: Night, missing_s: Floats) -> list[Mark]:
    marks = event_marks(night, HEART_SOUNDS + BREATHS)  # single beats and breaths would bury the other annotations
    marks += [mark._replace(text=SKIPPED_BY_MNE + mark.text) for mark in marks if mark.text == "left_out"]
    marks += [Mark(start_s, end_s, f"{SKIPPED_BY_MNE}gap") for start_s, end_s in missing_s.tolist()]
    marks += clip_marks(night) + note_marks(night) + _with_causes(missing_s, gap_marks(night))
    marks += [Mark(*span) for span in night.attached.spans()] if night.attached else []
    is_filled_up = night.duration_s % 1 or not night.duration_s
    return marks + ([Mark(night.duration_s, night.duration_s, END)] if is_filled_up else [])


def _with_causes(missing_s: Floats, known: list[Mark]) -> list[Mark]:
    """The known gaps, and a mark for each missing span that they do not fully account for."""
    starts_s, ends_s = np.array(sorted(mark[:2] for mark in known)).reshape(-1, 2).T
    marks = []
    for start_s, end_s in missing_s.tolist():
        first, last = np.searchsorted(ends_s, start_s, "right"), np.searchsorted(starts_s, end_s)
        covered_s = (np.minimum(ends_s[first:last], end_s) - np.maximum(starts_s[first:last], start_s)).sum()
        if covered_s < end_s - start_s - 0.5 / RATE_HZ:
            marks.append(Mark(start_s, end_s, f"{GAP_PREFIX}missing in the input"))
    return known + marks


def _annotations(marks: Iterable[Mark], seconds: int, first_s: float) -> dict[int, bytes]:
    """By the record in which they begin."""
    texts: dict[int, bytes] = defaultdict(bytes)
    for start_s, end_s, text in sorted(marks):
        onset_s = round(min(max(start_s, 0), seconds - 1 / RATE_HZ), DECIMALS)
        length = f"\x15{end_s - start_s:.{DECIMALS}f}" if round(end_s - start_s, DECIMALS) > 0 else ""
        texts[int(onset_s)] += f"{_onset(onset_s + first_s)}{length}\x14{text[:LONGEST_ANNOTATION]}\x14\0".encode()
    return texts


def _onset(at_s: float) -> str:
    return f"{at_s:+.6f}"


def _trend_steps(trend: Trend, column: Column, row_s: int, seconds: int) -> NDArray[np.int16]:
    values, known = np.full(seconds, np.nan), np.repeat(np.array(column, float), row_s)[:seconds]
    values[: len(known)] = known
    shares = np.nan_to_num((values - trend.unknown) / (trend.top - trend.unknown)).clip(0, 1)
    return np.asarray(np.round(shares * STEPS), "<i2")


def _signals(night: Night, top: float, trends: Iterable[Trend], text_samples: int) -> list[Sequence[object]]:
    """Each one's SIGNAL_FIELDS. `top` is the input's value at the sound's full scale."""
    texts = (f"{top:.{digits}g}".replace("e-0", "e-").replace("e+", "e") for digits in range(7, 0, -1))
    limit = next(text for text in texts if len(text) < SIGNAL_FIELDS["physical minimum"])
    band = LOW_PASS.format(night.sample_rate_hz / 2) if night.sample_rate_hz and night.is_narrow_band else ""
    return [
        (SOUND_LABEL, "chest microphone", "", f"-{limit}", limit, *FULL_RANGE, band, RATE_HZ, ""),
        *(
            (label, f"from {source}; {unknown:g} means unknown", unit, unknown, highest, 0, STEPS, "", 1, "")
            for label, unit, unknown, highest, source in trends
        ),
        ("EDF Annotations", "", "", *FULL_RANGE, *FULL_RANGE, "", text_samples, ""),
    ]


def _header(started: datetime | None, seconds: int, signals: Sequence[Sequence[object]]) -> bytes:
    day = f"{started:%d}-{MONTHS[3 * started.month - 3 :][:3]}-{started:%Y}" if started else "X"
    start = f"{started or ANONYMOUS_DATE:%d.%m.%y %H.%M.%S}".split()
    size = BLOCK_BYTES * (1 + len(signals))
    top = (0, "X X X X", f"Startdate {day} X X {EQUIPMENT}", *start, size, "EDF+C", seconds, 1, len(signals))
    fields = [*zip(top, FILE_FIELDS.values(), strict=True)]
    fields += [(signal[at], width) for at, width in enumerate(SIGNAL_FIELDS.values()) for signal in signals]
    return "".join(str(value).ljust(width) for value, width in fields).encode("ascii")
