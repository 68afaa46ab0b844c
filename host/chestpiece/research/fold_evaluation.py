"""Analyse one fold's recordings and composed nights, each once, for the scorer to judge."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import soundfile as sf

from chestpiece.analysis.pipeline import Settings
from chestpiece.inputs.opening import open_input
from chestpiece.research.compose import Truth, compose
from chestpiece.research.corpus import DataSet, Row
from chestpiece.research.whole_nights import WholeTruth, compose_whole
from chestpiece.samples import RATE_HZ, Floats, Samples
from chestpiece.workflows.analyze import analyze_input

HOUR_NIGHTS = 12


class Result:
    """The tables that `analyze` writes for one file."""

    def __init__(self, path: Path, settings: Settings) -> None:
        night = analyze_input(open_input(path), settings)
        self.clips, self.minutes, self._events = night.clip_table(), night.minute_table(), night.event_table()
        self._summary = night.summary()

    def events(self, kind: str) -> Floats:
        """An (n, 2) array of start and end seconds."""
        return np.asarray(np.c_[self._events["start_s"], self._events["end_s"]][self._events["kind"] == kind])

    def summary(self, key: str, default: Any = np.nan) -> Any:
        return default if self._summary[key] is None else self._summary[key]


class FoldEvaluation:
    def __init__(self, corpus: Path, fold: int, settings: Settings) -> None:
        self.corpus, self.fold, self._settings = corpus, fold, settings
        self._results: dict[Path, Result] = {}
        self._hours: list[tuple[Truth, Result]] = []

    def data(self, name: str) -> DataSet:
        return DataSet(self.corpus, name, self.fold)

    def recordings(self, data: DataSet, keep: Callable[[Row], bool] = bool) -> list[tuple[Row, Result]]:
        rows = list(filter(keep, data.rows))
        for path in {data.path(row) for row in rows} - self._results.keys():
            self._results[path] = Result(path, self._settings)
        return [(row, self._results[data.path(row)]) for row in rows]

    def hours(self) -> list[tuple[Truth, Result]]:
        """Composed nights of an hour each."""
        self._hours = self._hours or [self.night(seed, minutes=60) for seed in range(HOUR_NIGHTS)]
        return self._hours

    def silent_breathers(self, beats_from: str = "apnea_ecg") -> list[tuple[Truth, Result]]:
        """Each whole ECG night of the fold, with no audible breathing, so that only the heart's rhythm tells."""
        rows = self.data(beats_from).rows
        return [self.night(seed, night=row, breathing=False, beats_from=beats_from) for seed, row in enumerate(rows)]

    def night(self, seed: int, **recipe: Any) -> tuple[Truth, Result]:
        """One composed night. `recipe` holds further arguments of `compose`."""
        audio, truth = compose(self.corpus, seed, fold=self.fold, **recipe)
        return truth, self.analyze(audio)

    def whole_night(self, kind: str, seed: int, minutes: int) -> tuple[WholeTruth, Result]:
        audio, truth = compose_whole(self.corpus, kind, seed, minutes, self.fold)
        return truth, self.analyze(audio)

    def analyze(self, audio: Floats | Samples) -> Result:
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch) / "night.wav"
            sf.write(path, audio, RATE_HZ)  # in 16 bits, as a recording is
            return Result(path, self._settings)
