"""From chunks of audio to the night's breathing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.breath.model import FrameProbabilities, Output, predict
from chestpiece.analysis.breath.pauses import audible_frames, find_pauses
from chestpiece.analysis.breath.rate import clip_rates, is_pulse, without_disturbances
from chestpiece.analysis.breath.result import BreathSounds, seconds_covered
from chestpiece.analysis.breath.sounds import find_breaths, find_snores
from chestpiece.analysis.breath.spectra import BANDS, CLIP_FRAMES, FRAME_HZ
from chestpiece.analysis.chunk import Chunk
from chestpiece.analysis.heart import Heart
from chestpiece.analysis.rhythm.spans import contains
from chestpiece.samples import CLIP_S, Floats


@dataclass(frozen=True)
class BreathPart:
    """What is kept of one chunk's core."""

    probabilities: FrameProbabilities
    """In half precision and without the periods: 1.5 MB an hour."""
    clip_rates: Floats


def analyze_breaths(chunk: Chunk) -> BreathPart:
    probabilities = predict(chunk.samples, chunk.missing)
    core = slice(chunk.core.start * CLIP_FRAMES, chunk.core.stop * CLIP_FRAMES)
    kept = FrameProbabilities(
        probabilities.outputs[core, : Output.PERIODS].astype(np.float16),
        probabilities.levels_db[core].astype(np.float16),
        probabilities.with_heart_db[core].astype(np.float16),
        probabilities.received[core],
    )
    return BreathPart(kept, clip_rates(probabilities, chunk.core))


def breath_sounds(parts: Sequence[BreathPart], clip_usable_s: Floats, heart: Heart) -> BreathSounds:
    """What is left within a pause is too faint to be a breath, or it would have ended the pause."""
    (probabilities, rates), has_heart = _joined(parts), clip_usable_s > 0
    pauses = find_pauses(probabilities, heart.beats, has_heart)
    paused_s = seconds_covered(pauses, len(rates), CLIP_S)
    rates[(paused_s > CLIP_S / 2) | is_pulse(rates, heart.clip_rates_bpm)] = np.nan

    def outside_pauses(spans_s: Floats) -> Floats:
        return spans_s[~contains(pauses, spans_s.mean(axis=1))]

    def seconds_by_clip(frames: NDArray[np.bool_]) -> Floats:
        return np.bincount(np.flatnonzero(frames) // CLIP_FRAMES, minlength=len(rates)) / FRAME_HZ

    audible_s = seconds_by_clip(audible_frames(probabilities, has_heart)) + paused_s
    return BreathSounds(
        breaths={kind: outside_pauses(spans_s) for kind, spans_s in find_breaths(probabilities.outputs).items()},
        snores=outside_pauses(find_snores(probabilities.outputs)),
        pauses=pauses,
        clip_rates=without_disturbances(rates, has_heart),
        clip_audible_s=np.minimum(audible_s, clip_usable_s),
        clip_received_s=seconds_by_clip(probabilities.received),
        clip_counted=np.ones(len(rates), bool),
        clip_usable_s=clip_usable_s,
    )


def _joined(parts: Sequence[BreathPart]) -> tuple[FrameProbabilities, Floats]:
    probabilities = FrameProbabilities(
        np.concatenate([np.empty((0, Output.PERIODS), np.float16), *(part.probabilities.outputs for part in parts)]),
        np.concatenate([np.empty((0, BANDS.shape[1]), np.float16), *(part.probabilities.levels_db for part in parts)]),
        np.concatenate([np.empty(0, np.float16), *(part.probabilities.with_heart_db for part in parts)]),
        np.concatenate([np.empty(0, bool), *(part.probabilities.received for part in parts)]),
    )
    return probabilities, np.concatenate([np.empty(0), *(part.clip_rates for part in parts)])
