"""The stages that follow the clips: heart, rhythm, breathing and screening."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from chestpiece.analysis.breath import BreathPart, BreathSounds, analyze_breaths, breath_sounds, breathing_of
from chestpiece.analysis.breath.night import rates_of
from chestpiece.analysis.breath.result import seconds_covered
from chestpiece.analysis.chunk import Chunk
from chestpiece.analysis.heart import METHODS, Beats, Fault, Heart, find_beats, summarize_heart
from chestpiece.analysis.night import FULL_BAND_RATE_HZ, Night
from chestpiece.analysis.recorder_faults import drops_buffers, faults_in_chunk, faults_of_most, has_automatic_gain
from chestpiece.analysis.rhythm import quiet_spans, summarize_rhythm, with_sinus_variability
from chestpiece.analysis.screening import Classifier, Part, Screening, screen_chunk, summarize_screening
from chestpiece.analysis.wearer import amid_noise, breathing_is_heard, heart_is_heard, is_panting
from chestpiece.errors import ChestpieceError
from chestpiece.samples import CLIP_S, Floats
from chestpiece.threads import Spread

PANTING_WARNING = "What sounds like a heart here seems to be quick breaths, so the heart's figures are empty."


class _Found(NamedTuple):
    beats: Beats
    quiet_s: Floats
    breaths: BreathPart
    screen: Part
    faults: list[Fault] | None


class StageRunner:
    """Keeps what each stage makes of a chunk, so that the audio can be let go."""

    def __init__(self, heart_method: str, classifier: Classifier | None, screening: bool) -> None:
        if heart_method not in METHODS:
            raise ChestpieceError(f"There is no heart method {heart_method!r}. Choose from: {', '.join(METHODS)}.")
        self._heart_method, self._classifier, self._screening = heart_method, classifier, screening
        self._found: list[_Found] = []

    def run(self, batches: Iterable[Sequence[Chunk]], spread: Spread) -> None:
        spread(partial(_run_batch, self._heart_method, self._classifier), batches, self._found.extend)

    def complete(self, night: Night) -> Night:
        """What was kept of the chunks is let go as early as can be, so this works once."""
        quiet_s = [each.quiet_s for each in self._found]
        screening = summarize_screening([each.screen for each in self._found], night.clips)
        heart, sounds, panting = self._of_the_wearer(night)
        self._found.clear()
        rhythm = summarize_rhythm(heart, quiet_s)
        screening = screening.without(sounds.clip_usable_s == 0)
        if drops_buffers(heart.trusted):
            heart = replace(heart, faults=(*heart.faults, Fault.DROPPED_BUFFERS))
            rhythm = rhythm.revised(left_out_s=[0, night.duration_s])
        if screening.beat_levels_db is not None and has_automatic_gain(screening.beat_levels_db):
            heart = replace(heart, faults=(*heart.faults, Fault.AUTOMATIC_GAIN))
        if heart.faults and screening.segments:
            screening = Screening(screening.clip_count, screening.votes)
        heart = with_sinus_variability(heart, rhythm)
        warnings = [*(fault.warning for fault in heart.faults), *night.warnings]
        if panting:
            warnings.append(PANTING_WARNING)
        if self._classifier and self._classifier.warning:
            warnings.append(self._classifier.warning)
        if night.sample_rate_hz and night.is_narrow_band:
            sounds = BreathSounds.unheard(sounds.clip_received_s)
            warnings.append(_narrow_band_warning(night.sample_rate_hz))
        return replace(
            night,
            heart=heart if self._screening and not heart.faults else heart.unscreened(),
            rhythm=rhythm if self._screening else None,
            breathing=breathing_of(sounds, heart.beats, rhythm.other_than_sinus_s),
            screening=screening if self._screening and not night.is_narrow_band else None,
            warnings=tuple(warnings),
        )

    def _of_the_wearer(self, night: Night) -> tuple[Heart, BreathSounds, bool]:
        """Without what only passed for a heart or a breath, and with nothing if the recorder has spoilt the time.

        The last item is whether panting passed for a heart.
        """
        predictions, clips = night.clips.predictions, night.clip_table()
        faults = faults_of_most([each.faults for each in self._found])
        heart = summarize_heart([each.beats for each in self._found], night.clips)
        breaths = [each.breaths for each in self._found]
        panting = is_panting(heart, rates_of(breaths))
        by_heart = heart_is_heard(heart, predictions) & (not faults and not panting)
        heart = heart if by_heart.all() else heart.within(by_heart)
        has_heart = np.array([each.label.has_heart for each in predictions], bool)
        usable_s = (clips["end_s"] - clips["start_s"]) * (has_heart & by_heart)
        sounds = breath_sounds(breaths, usable_s, heart)
        by_breath = breathing_is_heard(sounds.clip_rates)
        heard = sounds.within((by_heart | by_breath) & (not faults))
        snores_or_pauses = seconds_covered(np.vstack([heard.snores, heard.pauses]), len(by_heart), CLIP_S) > 0
        heard = heard.with_breaths_within(by_breath | ~amid_noise(predictions, snores_or_pauses))
        seemed_heard = has_heart.any() or len(sounds.snores) or np.isfinite(sounds.clip_rates).any()
        if seemed_heard and not (faults or usable_s.any() or len(heard.snores) or np.isfinite(heard.clip_rates).any()):
            faults = [Fault.NO_WEARER]
        return replace(heart, faults=tuple(faults)), heard, panting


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
        found.append(_Found(beats, quiet_s, analyze_breaths(chunk), screen, faults_in_chunk(chunk, beats)))
    return found
