"""What the report plays: typical clips, a few pauses, a loud snore, a premature beat and the extremes of the rate."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from chestpiece.analysis.mfcc import HOP_SAMPLES, POWER_FLOOR, mel_decibels, mel_edges_hz, mfcc, power_spectrogram
from chestpiece.analysis.night import Night
from chestpiece.inputs.sound import AudioInput
from chestpiece.samples import CLIP_S, RATE_HZ, Floats, Samples
from chestpiece.views.lanes import Lane, lane, picture, shades_of, spans, wave
from chestpiece.views.page import packed
from chestpiece.views.sound_lanes import clip_rates
from chestpiece.views.timeline import KINDS, TYPICAL_COUNT, listening_order, pause_remarks
from chestpiece.views.words import length

COLUMNS, CLIP_COLUMNS = 400, 800
WAVE_PX, LANE_PX = 80, 84
RANGE_DB = 60
RANGE_DEVIATIONS = 6  # each MFCC is scaled by itself, or the first would drown the rest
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


def picture_clip(sound: AudioInput, clip: int) -> dict[str, Any]:
    """As sound, and in the four pictures of Wang and Jiang's figures 3 and 6."""
    start_s, step_s = clip * CLIP_S, HOP_SAMPLES / RATE_HZ
    x = np.nan_to_num(sound.read(start_s, start_s + CLIP_S)).astype(np.float64)
    x -= np.median(x)
    x /= max(float(np.abs(x).max()), 1e-9)
    power = power_spectrogram(x)
    spectra = shades_of(10 * np.log10(power + POWER_FLOOR), RANGE_DB)
    coefficients, mel_hz = mfcc(x), mel_edges_hz()[1:-1]
    scores = (coefficients - coefficients.mean(axis=0)) / (coefficients.std(axis=0) + 1e-9)
    cepstra = (0.5 + scores / RANGE_DEVIATIONS) * (power.max(axis=1, keepdims=True) > POWER_FLOOR)

    def pictured(name: str, short: str, shades: Floats, ticks: dict[Any, float], unit: str = "") -> Lane:
        """`ticks` gives the value of some rows."""
        layer = picture(shades, start_s - step_s / 2, step_s, is_sharp=not unit)
        texts = [(row, f"{value:.0f}") for row, value in ticks.items()]
        return lane(name, short, [layer], LANE_PX, unit=unit, range=(-0.5, shades.shape[1] - 0.5), ticks=texts)

    bins_a_hz = 2 * (spectra.shape[1] - 1) / RATE_HZ
    mel_ticks = {row: mel_hz[row] for row in (3, 19, 35)}
    lanes = [
        lane("Waveform", "Wave", [wave(x, start_s, CLIP_COLUMNS)], LANE_PX),
        pictured("Spectrogram", "Pitch", spectra, {hz * bins_a_hz: hz for hz in (100, 500, 900)}, "Hz"),
        pictured("Mel bands", "Mel", shades_of(mel_decibels(x), RANGE_DB), mel_ticks, "Hz"),
        pictured("MFCCs", "MFCCs", cepstra, {row: row for row in (0, 6, 12)}),
    ]
    return {"span_s": (start_s, start_s + len(x) / RATE_HZ), "lanes": lanes, "samples": packed(x * 32767, "<i2")}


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
