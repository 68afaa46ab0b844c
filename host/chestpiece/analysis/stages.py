"""The stages that follow the clips: heart, rhythm, breathing and screening."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

from chestpiece.analysis.breath import BreathPart, analyze_breaths, summarize_breathing
from chestpiece.analysis.chunk import Chunk
from chestpiece.analysis.heart import METHODS, Beats, find_beats, summarize_heart
from chestpiece.analysis.night import Night
from chestpiece.analysis.rhythm import quiet_spans, summarize_rhythm, with_sinus_variability
from chestpiece.analysis.screening import Classifier, Part, screen_chunk, summarize_screening
from chestpiece.errors import ChestpieceError
from chestpiece.samples import Floats
from chestpiece.threads import Spread


class StageRunner:
    """Keeps what each stage makes of a chunk, so that the audio can be let go."""

    def __init__(self, heart_method: str, classifier: Classifier | None) -> None:
        if heart_method not in METHODS:
            raise ChestpieceError(f"There is no heart method {heart_method!r}. Choose from: {', '.join(METHODS)}.")
        self._heart_method, self._classifier = heart_method, classifier
        self._beats: list[Beats] = []
        self._quiet_s: list[Floats] = []
        self._breaths: list[BreathPart] = []
        self._screens: list[Part] = []

    def run(self, batches: Iterable[Sequence[Chunk]], spread: Spread) -> None:
        done = spread(partial(_run_batch, self._heart_method, self._classifier), batches)
        for beats, quiet_s, breaths, screen in chain.from_iterable(done):
            self._beats.append(beats)
            self._quiet_s.append(quiet_s)
            self._breaths.append(breaths)
            self._screens.append(screen)

    def complete(self, night: Night) -> Night:
        heart = summarize_heart(self._beats, night.clips)
        rhythm = summarize_rhythm(heart, self._quiet_s)
        heart = with_sinus_variability(heart, rhythm)
        breathing = summarize_breathing(self._breaths, night.clips, heart, rhythm.episodes_s)
        screening = summarize_screening(self._screens, night.clips)
        return replace(night, heart=heart, rhythm=rhythm, breathing=breathing, screening=screening)


def _run_batch(
    heart_method: str, classifier: Classifier | None, chunks: Sequence[Chunk]
) -> list[tuple[Beats, Floats, BreathPart, Part]]:
    found = [(chunk, find_beats(chunk, heart_method)) for chunk in chunks]
    return [
        (beats, quiet_spans(chunk, beats), analyze_breaths(chunk), screen_chunk(chunk, beats, classifier))
        for chunk, beats in found
    ]
