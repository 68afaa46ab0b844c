"""Rates for clips that the live analysis did not see arrive: after an outage, or when a night is continued."""

from collections.abc import Sequence

import numpy as np

from chestpiece.analysis.breath import LiveBreathing
from chestpiece.analysis.live import LiveClip
from chestpiece.analysis.pipeline import analyze_blocks
from chestpiece.analysis.prediction import Prediction
from chestpiece.samples import CLIP_S
from chestpiece.storage import Recording

MINUTE_CLIPS = 60 // CLIP_S


def with_rates(night: Recording, first: int, predictions: Sequence[Prediction]) -> list[LiveClip]:
    """The clips from number `first` on, by the morning's analysis, which is far quicker than a clip at a time."""
    start = max(0, first - MINUTE_CLIPS)  # breathing is counted over a minute
    found = analyze_blocks([night.read(start * CLIP_S, (first + len(predictions)) * CLIP_S)])
    assert found.breathing
    heart_rates, breathing = found.clip_table()["heart_rate_bpm"], found.breathing
    clips = []
    for number, prediction in enumerate(predictions, first - start):
        minute, is_usable = number // MINUTE_CLIPS, prediction.label.has_heart
        per_minute = _known(breathing.minute_rates[minute]) if is_usable else None
        source = breathing.minute_sources[minute] if per_minute else None
        heart_rate_bpm = _known(heart_rates[number]) if is_usable else None
        clips.append(LiveClip(prediction, heart_rate_bpm, LiveBreathing(per_minute, source, False)))
    return clips


def _known(rate: float) -> float | None:
    return float(rate) if np.isfinite(rate) else None
