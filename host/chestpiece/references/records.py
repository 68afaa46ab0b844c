"""An EDF file or a WFDB record: its ECG, its oximeter, its body position and its annotations."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from chestpiece.analysis.agreement.measured import Oximetry
from chestpiece.analysis.agreement.series import BeatSeries
from chestpiece.analysis.attached.scored import FAR_S
from chestpiece.analysis.clock import TimeOfDay
from chestpiece.audio.choose import find_channel
from chestpiece.audio.track import Channel, InputContents
from chestpiece.errors import ChestpieceError
from chestpiece.references.names import POSITION, SCORED_BESIDE, Item, sort_items
from chestpiece.references.oximeter import PULSE, SPO2, cleaned
from chestpiece.references.reference import Period, Reading, Reference
from chestpiece.samples import Floats

ECG_NAMES = (re.compile(r"e[ck]g(?!.*(rate|hr))", re.I), re.compile(r"^(ml ?|lead ?)?(i{1,3}|av[rlf]|v[1-6]?)$", re.I))
POSITION_NAME = re.compile(r"^(body.?)?pos|lage$|^body$", re.IGNORECASE)
SPO2_NAME = re.compile(rf"(?!o2\b(?!.*sat)){SPO2.pattern}", re.IGNORECASE)
"""In a polysomnogram, O2 is an EEG electrode."""
ENOUGH_BEATS_SHARE = 0.5
"""Of the record. With beats in less of it, the next ECG is tried too."""
RESMED_CHECKSUM = "Crc16"
LONGEST_SESSION_S = 16 * 3600
"""A CPAP machine's file of events does not say when the mask came off."""


def read_record(path: Path, contents: InputContents, ecg: int | str | None, night: Period | None) -> Reference:
    reading = Reading("a WFDB record" if contents.files else "EDF", warnings=contents.warnings)
    channels = contents.channels
    is_resmed = [channel.name for channel in channels] == [RESMED_CHECKSUM] or path.stem.upper().endswith("_EVE")
    if is_resmed:
        reading.kind = "a ResMed machine's events, each stamped at its end"
    items = [*(Item(*each) for each in contents.annotations()), *_positions(channels, reading)]
    lengths_s = [each.duration_s for each in channels if each.duration_s and not is_resmed]
    is_scored = any(map(SCORED_BESIDE.search, {item.text for item in items}))
    measured = sort_items(items, reading, is_scored or not lengths_s, stamped_at_end=is_resmed)
    length_s = max(lengths_s, default=LONGEST_SESSION_S if is_resmed else FAR_S)
    oximetry = _oximetry(channels, reading)
    measured = replace(measured, r_peaks=_beats(channels, ecg, reading), oximetry=oximetry, scored_s=(0, length_s))
    if not measured.holds:
        signals = ", ".join(map(str, channels)) or "none"
        raise ChestpieceError(
            "it has no scored events or stages, and no signal that is named as an ECG, an oximeter or a position and "
            f"shows one. Its signals are: {signals}. If one is an ECG, name it with --ecg."
        )
    started = contents.started
    study = Period(TimeOfDay(((0.0, started),)), length_s) if started and lengths_s else None
    night_s = night.lead_s(started) if night and started else None
    return Reference(measured, reading, night_s, study=study, is_record=bool(lengths_s))


def _beats(channels: Sequence[Channel], ecg: int | str | None, reading: Reading) -> BeatSeries | None:
    """Of the first ECG that shows them for most of the record, or else of the one that shows the most."""
    named = [channel for pattern in ECG_NAMES for channel in channels if pattern.search(channel.name)]
    named = named or [channel for channel in channels if len(channels) == 1 and not channel.name]
    tried = []
    for channel in {each.number: each for each in named}.values() if ecg is None else [find_channel(channels, ecg)]:
        from chestpiece.references.ecg import find_r_peaks  # SciPy's filters take a second to import

        beats, is_inverted = find_r_peaks(channel.blocks(), channel.rate_hz)
        tried.append((float(np.nansum(beats.intervals_s)), channel, beats, is_inverted))
        if tried[-1][0] >= ENOUGH_BEATS_SHARE * (channel.duration_s or 0):
            break
    best = max(tried, key=lambda each: each[0], default=None)
    for each in tried:
        if each is not best or not each[0]:
            reading.warnings.append(f"Signal {each[1]} shows few or no heartbeats. --ecg names another.")
    if best is None or not best[0]:
        return None
    reading.columns[f"signal {best[1]}"] = f"the ECG ({best[1].rate_hz:g} Hz{', upside down' * best[3]})"
    return best[2]


def _oximetry(channels: Sequence[Channel], reading: Reading) -> Oximetry | None:
    spo2, pulse = _named(channels, SPO2_NAME), _named(channels, PULSE)
    if spo2 is None:
        return None
    times_s, values = _each_second(spo2)
    pulses = np.full(len(times_s), np.nan)
    if pulse and pulse is not spo2 and len(times_s):
        pulses = np.interp(times_s, *_each_second(pulse))
    if (oximetry := cleaned(times_s, np.round(values, 1), pulses, reading)) is None:
        reading.warnings.append(f"Signal {spo2} has no valid readings.")
        return None
    reading.columns[f"signal {spo2}"] = "SpO2 (%)"
    if pulse and np.isfinite(oximetry.pulse_bpm).any():
        reading.columns[f"signal {pulse}"] = "the pulse (bpm)"
    return oximetry


def _positions(channels: Sequence[Channel], reading: Reading) -> list[Item]:
    """As the sensor's codes, or as quarter turns. Makers agree on the meaning of neither."""
    if (channel := _named(channels, POSITION_NAME)) is None:
        return []
    times_s, values = _each_second(channel)
    is_angle = channel.track.unit.lower().startswith(("deg", "°", "grad"))
    codes = np.round(values / 90) % 4 * 90 if is_angle else np.round(values) + 0
    reading.columns[f"signal {channel}"] = f"the position ({'degrees' if is_angle else 'codes'})"
    firsts = np.flatnonzero(np.diff(codes, prepend=np.nan))
    edges_s = [*times_s[firsts].tolist(), channel.duration_s or 0]
    spans = zip(pairwise(edges_s), codes[firsts], strict=True)
    return [Item(start_s, end_s, f"{code:g}", POSITION) for (start_s, end_s), code in spans if np.isfinite(code)]


def _named(channels: Sequence[Channel], pattern: re.Pattern[str]) -> Channel | None:
    return next((each for each in channels if each.track.physical and each.rate_hz and pattern.search(each.name)), None)


def _each_second(channel: Channel) -> tuple[Floats, Floats]:
    """The times and the values of about one sample a second."""
    step, at, kept = max(1, round(channel.rate_hz)), 0, [np.empty(0)]
    for block in channel.blocks():
        kept.append(block[-at % step :: step].astype(np.float64))
        at += len(block)
    values = np.concatenate(kept)
    assert channel.track.physical
    return np.arange(len(values)) * step / channel.rate_hz, channel.track.physical(values)
