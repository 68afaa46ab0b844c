"""Run every stage over a stream of samples, in one pass."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from chestpiece.analysis.chunk import Chunk, ChunkBuilder
from chestpiece.analysis.clips import ClipLabeller
from chestpiece.analysis.clips.labeller import BATCH_CLIPS
from chestpiece.analysis.clips.paper import PaperLabeller
from chestpiece.analysis.night import Night
from chestpiece.analysis.prediction import Prediction
from chestpiece.errors import ChestpieceError
from chestpiece.samples import CLIP_SAMPLES, RATE_HZ, SHORTEST_CLIP_SAMPLES, Samples
from chestpiece.threads import Spread, ahead, by_turns

if TYPE_CHECKING:
    from chestpiece.analysis.screening import Classifier

METHODS = ("default", "paper")
MOST_CLUSTERS = 50


@dataclass(frozen=True)
class Settings:
    method: str = "default"
    clusters: int | None = None
    """By default four, or with the default method fewer if the night has fewer kinds of sound."""
    clips_only: bool = False
    heart_method: str = "hsmm"
    classifier: "Classifier | None" = None
    screening: bool = True
    """False leaves out murmurs, the abnormal score, S3, S4 and the rhythm's findings."""

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise ChestpieceError(f"There is no method {self.method!r}. Choose from: {', '.join(METHODS)}.")
        if self.classifier and not self.screening:
            raise ChestpieceError("A classifier screens the heart, so it cannot be used without screening.")
        if isinstance(self.clusters, float) or self.clusters not in (None, *range(1, MOST_CLUSTERS + 1)):
            raise ChestpieceError(f"The number of clusters must be a whole number from 1 to {MOST_CLUSTERS}.")


def make_labeller(method: str, filtered: bool = False) -> ClipLabeller | PaperLabeller:
    """`filtered` tells the paper method that its band-pass has been applied, before the rate was changed."""
    return PaperLabeller(filtered) if method == "paper" else ClipLabeller()


def analyze_blocks(
    blocks: Iterable[Samples],
    settings: Settings | None = None,
    filtered: bool = False,
    spread: Spread = by_turns,
    sample_rate_hz: float | None = None,
) -> Night:
    """The result does not depend on how the samples are split into blocks. `sample_rate_hz` is the input's own."""
    settings = settings or Settings()
    labeller = make_labeller(settings.method, filtered)
    length = 0

    def batches() -> Iterator[Samples]:
        nonlocal length
        for clips in ahead(cut_clips(blocks)):
            length += clips.size
            if clips.shape[1] >= SHORTEST_CLIP_SAMPLES:
                yield clips

    stages = None
    if settings.clips_only:
        labeller.add_all(batches(), spread)
    else:
        from chestpiece.analysis.stages import StageRunner

        stages = StageRunner(settings.heart_method, settings.classifier, settings.screening)
        stages.run(in_chunks(map(labeller.clean_and_add, batches())), spread)
    night = Night(length / RATE_HZ, settings.method, labeller.finish(settings.clusters), sample_rate_hz=sample_rate_hz)
    if length < SHORTEST_CLIP_SAMPLES:
        warning = f"It lasts only {night.duration_s:g} s. Analysis needs {SHORTEST_CLIP_SAMPLES // RATE_HZ} s."
        night = replace(night, warnings=(warning,))
    return stages.complete(night) if stages else night


def in_chunks(batches: Iterable[tuple[Samples, list[Prediction]]]) -> Iterator[list[Chunk]]:
    builder = ChunkBuilder()
    for clips, predictions in batches:
        yield list(builder.add(clips, predictions))
    yield list(builder.finish())


def cut_clips(blocks: Iterable[Samples]) -> Iterator[Samples]:
    """Batches of whole clips, a row each, and then what is left as a batch of one."""
    batch, filled = np.empty(BATCH_CLIPS * CLIP_SAMPLES, np.float32), 0
    for block in blocks:
        while len(block):
            count = min(len(block), len(batch) - filled)
            batch[filled : filled + count], block = block[:count], block[count:]
            filled += count
            if filled == len(batch):
                yield batch.reshape(-1, CLIP_SAMPLES)
                batch, filled = np.empty_like(batch), 0
    whole = filled // CLIP_SAMPLES * CLIP_SAMPLES
    if whole:
        yield batch[:whole].reshape(-1, CLIP_SAMPLES)
    if filled > whole:
        yield batch[None, whole:filled]
