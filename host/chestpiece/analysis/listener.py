"""The stages that follow the clips: heart, breathing and screening."""

from collections.abc import Iterable
from dataclasses import replace

from chestpiece.analysis.breath import BreathPart, hear_breaths, summarize_breathing
from chestpiece.analysis.heart import METHODS, Beats, find_beats, summarize_heart
from chestpiece.analysis.night import Night
from chestpiece.analysis.screening import Classifier, Part, screen_stretch, summarize_screening
from chestpiece.analysis.stretch import Stretch
from chestpiece.errors import ChestpieceError
from chestpiece.threads import side_by_side


class Listener:
    """Keeps what each stage makes of a stretch, so that the audio can be let go."""

    def __init__(self, heart_method: str, classifier: Classifier | None) -> None:
        if heart_method not in METHODS:
            raise ChestpieceError(f"There is no heart method {heart_method!r}. Choose from: {', '.join(METHODS)}.")
        self._heart_method, self._classifier = heart_method, classifier
        self._beats: list[Beats] = []
        self._breaths: list[BreathPart] = []
        self._screens: list[Part] = []

    def hear(self, stretches: Iterable[Stretch]) -> None:
        for beats, breaths, screen in side_by_side(self._hear_one, list(stretches)):
            self._beats.append(beats)
            self._breaths.append(breaths)
            self._screens.append(screen)

    def _hear_one(self, stretch: Stretch) -> tuple[Beats, BreathPart, Part]:
        beats = find_beats(stretch, self._heart_method)
        return beats, hear_breaths(stretch), screen_stretch(stretch, beats, self._classifier)

    def complete(self, night: Night) -> Night:
        heart = summarize_heart(self._beats, night.clips)
        breathing = summarize_breathing(self._breaths, night.clips, heart)
        screening = summarize_screening(self._screens, night.clips)
        return replace(night, heart=heart, breathing=breathing, screening=screening)
