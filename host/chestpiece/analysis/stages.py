"""The stages that follow the clips: heart, rhythm, breathing and screening."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

from chestpiece.analysis.breath import BreathPart, analyze_breaths, summarize_breathing
from chestpiece.analysis.chunk import Chunk
from chestpiece.analysis.heart import METHODS, Beats, find_beats, summarize_heart
from chestpiece.analysis.night import Night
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

    def __init__(self, heart_method: str, classifier: Classifier | None) -> None:
        if heart_method not in METHODS:
            raise ChestpieceError(f"There is no heart method {heart_method!r}. Choose from: {', '.join(METHODS)}.")
        self._heart_method, self._classifier = heart_method, classifier
        self._found: list[_Found] = []

    def run(self, batches: Iterable[Sequence[Chunk]], spread: Spread) -> None:
        self._found += chain.from_iterable(spread(partial(_run_batch, self._heart_method, self._classifier), batches))

    def complete(self, night: Night) -> Night:
        heart = summarize_heart([each.beats for each in self._found], night.clips)
        rhythm = summarize_rhythm(heart, [each.quiet_s for each in self._found])
        heart = with_sinus_variability(heart, rhythm)
        breathing = summarize_breathing([each.breaths for each in self._found], night.clips, heart, rhythm.episodes_s)
        screening = summarize_screening([each.screen for each in self._found], night.clips)
        return replace(night, heart=heart, rhythm=rhythm, breathing=breathing, screening=screening)


def _run_batch(heart_method: str, classifier: Classifier | None, chunks: Sequence[Chunk]) -> list[_Found]:
    found = []
    for chunk in chunks:
        beats = find_beats(chunk, heart_method)
        quiet_s, screen = quiet_spans(chunk, beats), screen_chunk(chunk, beats, classifier)
        found.append(_Found(beats, quiet_s, analyze_breaths(chunk), screen))
    return found
