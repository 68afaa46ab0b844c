"""The lanes that show a part of the night close up: breaths, waveform, spectrogram and single beats."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from chestpiece.analysis.mfcc import POWER_FLOOR, power_spectrogram
from chestpiece.analysis.night import Night
from chestpiece.samples import CLIP_S, RATE_HZ, Floats, Samples
from chestpiece.views.lanes import Lane, Layer, lane, picture, series, shades_of, spans, wave

HEART_SOUND_COLOURS = {"S1": "heart", "S2": "heart_breath", "S3": "heart_noise", "S4": "noise"}
BREATH_ALPHAS = {"inhale": 0.9, "exhale": 0.4, "breath": 0.6}
# The most seconds a pixel at which heart sounds are tinted and named, and beats get a dot.
TINT_ZOOM, NAME_ZOOM, DOT_ZOOM = 0.04, 0.018, 0.1
NAMED_BEAT_PX = 45  # the room that the names of one beat take
LONGEST_DOTTED_S = 120
WAVE_BAND = (0.14, 1)  # the names of the heart sounds lie above it
ROWS = 96
RANGE_DB = 65
TICKS_HZ = (50, 200, 500, 1000)
# By samples a column: a short frame keeps a split sound apart, and a long one shows a snore's harmonics.
FRAME_SAMPLES = ((6, 80), (80, 128), (np.inf, 256))
LEAST_HOP_SAMPLES = 4
BEATS_AROUND_S = 10  # so that the line of the heart rate reaches the edges


def sound_lanes(night: Night | None, samples: Samples, start_s: float, end_s: float, columns: int) -> Iterator[Lane]:
    """With no `samples`, what the analysis found is shown alone."""
    events = _events(night, start_s, end_s)
    if breaths := [kind for kind in BREATH_ALPHAS if kind in events]:
        layers = [spans(events[kind], "heart_breath", name=kind, alpha=BREATH_ALPHAS[kind]) for kind in breaths]
        yield lane("Breaths", "Breaths", layers)
    yield wave_lane(night, samples, start_s, end_s, columns)
    if len(samples):
        layer = _spectrogram(np.nan_to_num(samples), start_s, max(1, len(samples) // columns))
        ticks = [((2 * hz / RATE_HZ) ** 0.5, str(hz)) for hz in TICKS_HZ]
        yield lane("Spectrogram", "Pitch", [layer], 80, unit="Hz", range=(0, 1), ticks=ticks)
    if "S1" in events and night:
        yield beat_lane(night, start_s, end_s, [])


def wave_lane(night: Night | None, samples: Samples, start_s: float, end_s: float, columns: int) -> Lane:
    events, layers = _events(night, start_s, end_s), []

    def marks(kind: str, colour: str, mark: str, *zoom: float) -> Layer:
        return series(np.full(len(events[kind]), 0.93), colour, mark, 2, times_s=events[kind].mean(axis=1), zoom=zoom)

    name_zoom = min(NAME_ZOOM, (end_s - start_s) / max(1, len(events.get("S1", ()))) / NAMED_BEAT_PX)
    for kind, colour in HEART_SOUND_COLOURS.items():
        if kind in events:
            tint = spans(events[kind], colour, alpha=0.16 if len(samples) else 0.6, band=WAVE_BAND, zoom=(0, TINT_ZOOM))
            layers += [tint, marks(kind, colour, kind, 0, name_zoom)]
    layers += [marks("S1", "heart", "▾", name_zoom, DOT_ZOOM)] if "S1" in events else []
    return lane("Waveform", "Wave", [*layers, wave(samples, start_s, columns, band=WAVE_BAND)], 110, range=(0, 1))


def beat_lane(night: Night, start_s: float, end_s: float, behind: list[Layer]) -> Lane:
    times_s, intervals_s = heard_beats(night)
    shown = slice(*np.searchsorted(times_s, (start_s - BEATS_AROUND_S, end_s + BEATS_AROUND_S)))
    times_s, rates = times_s[shown], 60 / intervals_s[shown]
    layers = [*behind, series(rates, "heart", times_s=times_s)]
    if end_s - start_s < LONGEST_DOTTED_S:
        layers.append(series(rates, "heart", "•", times_s=times_s, zoom=(0, DOT_ZOOM)))
    return lane("Beat to beat", "Beats", layers, 48, unit="/min", least_span=20)


def heard_beats(night: Night) -> tuple[Floats, Floats]:
    """Each beat's time and the interval that ends at it, which is NaN in a clip that has no heart rate."""
    beats = replace(night, clock=None).beat_table()  # clock times for a whole night would take long
    rates = np.append(clip_rates(night), np.nan)
    times_s, intervals_s = (np.asarray(beats.get(name, ()), float) for name in ("time_s", "interval_s"))
    clips = np.minimum(times_s // CLIP_S, len(rates) - 1).astype(int)
    return times_s, np.where(np.isfinite(rates[clips]), intervals_s, np.nan)


def clip_rates(night: Night) -> Floats:
    """The one column of the table of clips, which is slow to make whole."""
    stage = night.heart or night.tabulated
    return np.asarray(stage.clip_columns().get("heart_rate_bpm", ()) if stage else (), float)


def _events(night: Night | None, start_s: float, end_s: float) -> dict[str, Floats]:
    found = night.events() if night else {}
    return {kind: each[(each[:, 1] > start_s) & (each[:, 0] < end_s)] for kind, each in found.items()}


def _spectrogram(samples: Samples, start_s: float, step: int) -> Layer:
    """Rows lie evenly in the square root of the frequency, which gives the heart's low band room."""
    frame = next(frame for widest, frame in FRAME_SAMPLES if step <= widest)
    hop = min(max(step, LEAST_HOP_SAMPLES), frame // 2)
    pooled = max(1, step // hop)
    power = power_spectrogram(samples / max(np.abs(samples).max(), np.float32(1e-12)), frame, hop)
    power = np.maximum.reduceat(power, np.arange(0, len(power), pooled))
    decibels = 10 * np.log10(power + POWER_FLOOR)
    bins = (np.arange(ROWS) + 0.5) ** 2 / ROWS**2 * (frame // 2)
    below, above = bins.astype(int), bins % 1
    rows = decibels[:, below] * (1 - above) + decibels[:, below + 1] * above
    return picture(shades_of(rows, RANGE_DB), start_s - hop / 2 / RATE_HZ, hop * pooled / RATE_HZ)
