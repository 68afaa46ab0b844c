"""Breathing as it is now. It is provisional: later audio may revise it."""

from dataclasses import dataclass

import numpy as np

from chestpiece.analysis.breath.model import Output, predict
from chestpiece.analysis.breath.pauses import LEAST_DROP_DB, LEAST_MARGIN_DB, LOUD_PERCENTILE, loudness_of
from chestpiece.analysis.breath.rate import LEAST_BREATHING, clip_rates, is_countable, is_pulse
from chestpiece.analysis.breath.result import RateSource
from chestpiece.analysis.breath.rhythm import WINDOW_S, rhythm_rates
from chestpiece.analysis.breath.sounds import find_snores
from chestpiece.analysis.breath.spectra import CLIP_FRAMES, FRAME_HZ
from chestpiece.analysis.chunk import Chunk
from chestpiece.analysis.heart import Beats
from chestpiece.samples import CLIP_S, Floats


@dataclass(frozen=True, slots=True)
class LiveBreathing:
    per_minute: float | None
    source: RateSource | None
    snoring: bool
    loudness_db: float | None = None
    """Of the breaths, if they were counted by their sound."""


def live_breathing(chunk: Chunk, beats: Beats, breaths_db: float = -np.inf) -> LiveBreathing:
    """For the last clip of `chunk`. The rate can come from `beats` only if they span most of a minute.

    `breaths_db` is the loudness of the breaths that were lately counted. Far under that, breathing has paused.
    """
    probabilities = predict(chunk.samples, chunk.missing)
    length_s = len(probabilities.outputs) / FRAME_HZ
    loudness_db = float(np.percentile(loudness_of(probabilities.levels_db[-CLIP_FRAMES:]), LOUD_PERCENTILE))
    if loudness_db < breaths_db - LEAST_MARGIN_DB:
        return LiveBreathing(None, None, False)
    snoring = bool(np.any(find_snores(probabilities.outputs)[:, 1] > length_s - CLIP_S))
    was_audible = np.mean(probabilities.outputs[:, Output.BREATHING] > 0.5) > LEAST_BREATHING
    if is_countable(probabilities.outputs[-CLIP_FRAMES:]):
        rate = _latest(clip_rates(probabilities, range(len(chunk.predictions))))
        intervals_s = beats.interval_s[np.isfinite(beats.interval_s)]
        if np.isfinite(rate) and not (len(intervals_s) and is_pulse(rate, float(60 / np.median(intervals_s)))):
            return LiveBreathing(rate, RateSource.SOUND, snoring, loudness_db)
    elif was_audible or loudness_db < breaths_db - LEAST_DROP_DB:
        return LiveBreathing(None, None, snoring)  # it has just stopped, and the last minute's rhythm would hide that
    rate = float(rhythm_rates(beats, chunk.start_s + length_s - WINDOW_S, 1)[0])
    if np.isfinite(rate) and chunk.predictions[-1].label.has_heart:
        return LiveBreathing(rate, RateSource.HEART_RHYTHM, snoring)
    return LiveBreathing(None, None, snoring)


def _latest(rates: Floats) -> float:
    """The clip before the last is judged on the last 30 s, and the last on only 20 s: too few for slow breaths."""
    return float(next((rate for rate in rates[-2:] if np.isfinite(rate)), np.nan))
