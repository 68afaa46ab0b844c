"""The stages that follow the clips: heart, rhythm, breathing and screening."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from chestpiece.analysis.breath import BreathPart, BreathSounds, analyze_breaths, breath_sounds, breathing_of
from chestpiece.analysis.chunk import Chunk
from chestpiece.analysis.heart import METHODS, Beats, find_beats, summarize_heart
from chestpiece.analysis.night import FULL_BAND_RATE_HZ, Night
from chestpiece.analysis.rhythm import quiet_spans, summarize_rhythm, with_sinus_variability
from chestpiece.analysis.screening import Classifier, Part, screen_chunk, summarize_screening
from chestpiece.errors import ChestpieceError
from chestpiece.samples import Floats
from chestpiece.threads import Spread


class _Found(NamedTuple):
    beats: Beats
    quiet_s: Floats
    breaths: BreathPart
    screen: Part


class StageRunner:
    """Keeps what each stage makes of a chunk, so that the audio can be let go."""

    def __init__(self, heart_method: str, classifier: Classifier | None, screening: bool) -> None:
        if heart_method not in METHODS:
            raise ChestpieceError(f"There is no heart method {heart_method!r}. Choose from: {', '.join(METHODS)}.")
        self._heart_method, self._classifier, self._screening = heart_method, classifier, screening
        self._found: list[_Found] = []

    def run(self, batches: Iterable[Sequence[Chunk]], spread: Spread) -> None:
        self._found += chain.from_iterable(spread(partial(_run_batch, self._heart_method, self._classifier), batches))

    def complete(self, night: Night) -> Night:
        heart = summarize_heart([each.beats for each in self._found], night.clips)
        rhythm = summarize_rhythm(heart, [each.quiet_s for each in self._found])
        heart = with_sinus_variability(heart, rhythm)
        clips = night.clip_table()
        usable_s = (clips["end_s"] - clips["start_s"]) * np.array(
            [each.label.has_heart for each in night.clips.predictions]
        )
        sounds = breath_sounds([each.breaths for each in self._found], usable_s, heart)
        screening, warnings = None, list(night.warnings)
        if night.sample_rate_hz and night.is_narrow_band:
            sounds = BreathSounds.unheard(sounds.clip_received_s)
            warnings.append(_narrow_band_warning(night.sample_rate_hz))
        elif self._screening:
            screening = summarize_screening([each.screen for each in self._found], night.clips)
            if self._classifier and self._classifier.warning:
                warnings.append(self._classifier.warning)
        return replace(
            night,
            heart=heart if self._screening else heart.unscreened(),
            rhythm=rhythm if self._screening else None,
            breathing=breathing_of(sounds, heart.beats, rhythm.other_than_sinus_s),
            screening=screening,
            warnings=tuple(warnings),
        )


def _narrow_band_warning(rate_hz: float) -> str:
    """Murmurs and breath sounds reach well above 200 Hz. The figures that rest on the beats' timing remain."""
    return (
        f"At {rate_hz:g} Hz it holds no sound above {rate_hz / 2:g} Hz. Murmurs, breath sounds, snores and pauses "
        f"need a rate of {FULL_BAND_RATE_HZ:,} Hz, so those figures are empty."
    )


def _run_batch(heart_method: str, classifier: Classifier | None, chunks: Sequence[Chunk]) -> list[_Found]:
    found = []
    for chunk in chunks:
        beats = find_beats(chunk, heart_method)
        quiet_s, screen = quiet_spans(chunk, beats), screen_chunk(chunk, beats, classifier)
        found.append(_Found(beats, quiet_s, analyze_breaths(chunk), screen))
    return found
