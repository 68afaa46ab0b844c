"""Breathing as it is now. It is provisional: later audio may revise it."""

from dataclasses import dataclass

import numpy as np

from chestpiece.analysis.breath.hearing import Output, listen
from chestpiece.analysis.breath.night import RateSource
from chestpiece.analysis.breath.rate import LEAST_BREATHING, WINDOW_FRAMES, is_countable, window_rate
from chestpiece.analysis.breath.rhythm import WINDOW_S, rhythm_rate
from chestpiece.analysis.breath.sounds import find_snores
from chestpiece.analysis.breath.spectra import CLIP_FRAMES, FRAME_HZ
from chestpiece.analysis.heart import Beats
from chestpiece.analysis.stretch import Stretch
from chestpiece.samples import CLIP_S


@dataclass(frozen=True, slots=True)
class LiveBreathing:
    per_minute: float | None
    source: RateSource | None
    snoring: bool


def live_breathing(stretch: Stretch, beats: Beats) -> LiveBreathing:
    """For the last clip of `stretch`. The rate can come from `beats` only if they span most of a minute."""
    hearing = listen(stretch.samples, stretch.missing)
    length_s = len(hearing.outputs) / FRAME_HZ
    snoring = bool(np.any(find_snores(hearing.outputs)[:, 1] > length_s - CLIP_S))
    if is_countable(hearing.outputs[-CLIP_FRAMES:]):
        rate = window_rate(hearing, slice(-WINDOW_FRAMES, None))
        if np.isfinite(rate):
            return LiveBreathing(rate, RateSource.SOUND, snoring)
    elif np.mean(hearing.outputs[:, Output.BREATHING] > 0.5) > LEAST_BREATHING:
        return LiveBreathing(None, None, snoring)  # it has just stopped, and the last minute's rhythm would hide that
    rate = rhythm_rate(beats, stretch.start_s + length_s - WINDOW_S)
    if np.isfinite(rate) and stretch.verdicts[-1].label.has_heart:
        return LiveBreathing(rate, RateSource.HEART_RHYTHM, snoring)
    return LiveBreathing(None, None, snoring)
