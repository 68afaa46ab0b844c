"""The start of the path that `analyze` takes, for evaluations that need only some of the stages after it."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from chestpiece.analysis.chunk import Chunk
from chestpiece.analysis.clips import ClipLabeller
from chestpiece.analysis.pipeline import cut_clips, in_chunks
from chestpiece.samples import SHORTEST_CLIP_SAMPLES, Floats


def labelled_chunks(audio: Floats, labeller: ClipLabeller) -> Iterator[Chunk]:
    batches = (clips for clips in cut_clips([audio.astype(np.float32)]) if clips.shape[1] >= SHORTEST_CLIP_SAMPLES)
    return chain.from_iterable(in_chunks(map(labeller.clean_and_add, batches)))
