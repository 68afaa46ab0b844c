"""Let a researcher's own classifier listen beside the screen."""

from itertools import groupby
from typing import Protocol

import numpy as np

from chestpiece.analysis.chunk import Chunk
from chestpiece.analysis.screening.cycles import cycles_within
from chestpiece.analysis.screening.result import Votes
from chestpiece.samples import CLIP_S, CLIP_SAMPLES, Floats, Samples

RUN_CLIPS = 3  # about as long as the recordings that such classifiers are fitted on


class Classifier(Protocol):
    @property
    def method(self) -> str: ...

    @property
    def warning(self) -> str | None:
        """Why its classes may mean nothing."""

    def classify(self, samples: Samples, cycles_s: Floats) -> str:
        """The name of a class, or "unsure". The cycles are as `whole_cycles` gives them."""


def classify_chunk(classifier: Classifier, chunk: Chunk, cycles_s: Floats) -> Votes:
    """Each run of clips with a heart in them is classified in pieces, and a clip gets the class of its piece."""
    by_clip: dict[int, str] = {}
    for has_heart, group in groupby(chunk.core, lambda clip: chunk.predictions[clip].label.has_heart):
        run = list(group)
        for piece in np.array_split(run, max(1, len(run) // RUN_CLIPS)) if has_heart else ():
            first, stop = int(piece[0]), int(piece[-1]) + 1
            cycles = cycles_within(cycles_s - chunk.start_s, first * CLIP_S, stop * CLIP_S)
            name = classifier.classify(chunk.samples[first * CLIP_SAMPLES : stop * CLIP_SAMPLES], cycles)
            by_clip |= {chunk.first_clip + clip: name for clip in range(first, stop)}
    return Votes(classifier.method, by_clip)
