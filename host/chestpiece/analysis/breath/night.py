"""From chunks of audio to the night's breathing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.breath.model import FrameProbabilities, Output, predict
from chestpiece.analysis.breath.pauses import audible_frames, find_pauses
from chestpiece.analysis.breath.rate import clip_rates, is_pulse, without_disturbances
from chestpiece.analysis.breath.result import BreathSounds, seconds_covered
from chestpiece.analysis.breath.sounds import find_breaths, find_snores
from chestpiece.analysis.breath.spectra import BANDS, CLIP_FRAMES, FRAME_HZ
from chestpiece.analysis.chunk import Chunk
from chestpiece.analysis.heart import Beats, Heart
from chestpiece.analysis.rhythm.spans import contains
from chestpiece.samples import CLIP_S, Floats

STEP_DB = 0.5
BLOCK_PARTS = 12  # an hour is joined at a time, so that a recording of days needs no second copy of its frames


@dataclass(frozen=True)
class BreathPart:
    """What is kept of one chunk's core."""

    frames: NDArray[np.uint8]
    """A column a frame, with a row for each output but the periods, for each band, and for whether it was received."""
    loudest_db: float
    clip_rates: Floats


class _Block(NamedTuple):
    events: dict[str, Floats]
    audible_s: Floats
    received_s: Floats


def analyze_breaths(chunk: Chunk) -> BreathPart:
    probabilities = predict(chunk.samples, chunk.missing)
    core = slice(chunk.core.start * CLIP_FRAMES, chunk.core.stop * CLIP_FRAMES)
    levels_db = probabilities.levels_db[core]
    loudest_db = float(levels_db.max(initial=-200))
    columns = (
        255 * probabilities.outputs[core, : Output.PERIODS],
        (loudest_db - levels_db) / STEP_DB,
        probabilities.received[core],
    )
    frames = np.vstack([each.T for each in columns]).round().clip(0, 255).astype(np.uint8)
    return BreathPart(frames, loudest_db, clip_rates(probabilities, chunk.core))


def rates_of(parts: Sequence[BreathPart]) -> Floats:
    """For each clip, before the heart, the pauses and the other clips have had their say."""
    return np.concatenate([np.empty(0), *(part.clip_rates for part in parts)])


def breath_sounds(parts: Sequence[BreathPart], clip_usable_s: Floats, heart: Heart) -> BreathSounds:
    """What is left within a pause is too faint to be a breath, or it would have ended the pause."""
    has_heart, rates = clip_usable_s > 0, rates_of(parts)
    blocks = [_heard_in(parts, first, has_heart, heart.beats) for first in range(0, max(1, len(parts)), BLOCK_PARTS)]
    events = {kind: np.concatenate([block.events[kind] for block in blocks]) for kind in blocks[0].events}
    pauses = events.pop("pause")
    events = {kind: spans_s[~contains(pauses, spans_s.mean(axis=1))] for kind, spans_s in events.items()}
    paused_s = seconds_covered(pauses, len(rates), CLIP_S)
    rates[(paused_s > CLIP_S / 2) | is_pulse(rates, heart.clip_rates_bpm)] = np.nan
    return BreathSounds(
        snores=events.pop("snore"),
        breaths=events,
        pauses=pauses,
        clip_rates=without_disturbances(rates, has_heart),
        clip_audible_s=np.minimum(np.concatenate([block.audible_s for block in blocks]) + paused_s, clip_usable_s),
        clip_received_s=np.concatenate([block.received_s for block in blocks]),
        clip_counted=np.ones(len(rates), bool),
        clip_usable_s=clip_usable_s,
    )


def _heard_in(parts: Sequence[BreathPart], first: int, has_heart: NDArray[np.bool_], beats: Beats) -> _Block:
    """The block that begins with part `first`. The part on either side of it is context."""
    edges = np.cumsum([0, *(len(part.clip_rates) for part in parts)])
    bounds = np.clip([first - 1, first, first + BLOCK_PARTS, first + BLOCK_PARTS + 1], 0, len(parts))
    before, start, stop, after = edges[bounds]
    probabilities, has_heart = _joined(parts[bounds[0] : bounds[-1]]), has_heart[before:after]
    beats = beats.between(before * CLIP_S, after * CLIP_S)
    found = {
        **find_breaths(probabilities.outputs),
        "snore": find_snores(probabilities.outputs),
        "pause": find_pauses(probabilities, replace(beats, s1_s=beats.s1_s - before * CLIP_S), has_heart),
    }

    def own(spans_s: Floats) -> Floats:
        spans_s = np.round((spans_s + before * CLIP_S) * FRAME_HZ) / FRAME_HZ
        return np.asarray(spans_s[(spans_s[:, 0] >= start * CLIP_S) & (spans_s[:, 0] < stop * CLIP_S)])

    def seconds_by_clip(frames: NDArray[np.bool_]) -> Floats:
        counts = np.bincount(np.flatnonzero(frames) // CLIP_FRAMES, minlength=after - before)
        return np.asarray(counts[start - before : stop - before] / FRAME_HZ)

    return _Block(
        {kind: own(spans_s) for kind, spans_s in found.items()},
        seconds_by_clip(audible_frames(probabilities, has_heart)),
        seconds_by_clip(probabilities.received),
    )


def _joined(parts: Sequence[BreathPart]) -> FrameProbabilities:
    """Without `with_heart_db`, which only the rates need."""
    width = Output.PERIODS + BANDS.shape[1] + 1
    each = [part.frames.T for part in parts]
    frames = np.concatenate([np.empty((0, width), np.uint8), *each]).astype(np.float32, order="F")
    loudest_db = np.repeat(np.array([part.loudest_db for part in parts], np.float32), [len(one) for one in each])
    levels_db = loudest_db[:, None] - STEP_DB * frames[:, Output.PERIODS : -1]
    return FrameProbabilities(
        frames[:, : Output.PERIODS] / np.float32(255), levels_db, np.empty(0, np.float32), frames[:, -1] > 0
    )
