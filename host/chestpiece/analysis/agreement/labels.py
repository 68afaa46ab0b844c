"""Which clip label a moment or a span of the night belongs to."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from chestpiece.samples import CLIP_S, Floats

Labels = NDArray[np.str_]
"""The label of the clip that each item lies in."""


def labels_at(clip_labels: Labels, times_s: Floats) -> Labels:
    return clip_labels.take((times_s // CLIP_S).astype(np.intp), mode="clip")


def usual_labels(clip_labels: Labels, starts_s: Floats, clips: int) -> Labels:
    """The commonest among so many clips from each start."""
    spans = (labels_at(clip_labels, start_s + CLIP_S * np.arange(clips)) for start_s in starts_s)
    return np.array([Counter(span).most_common(1)[0][0] for span in spans], clip_labels.dtype)
