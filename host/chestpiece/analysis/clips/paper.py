"""Wang and Jiang's method, unaltered: band-pass, mean MFCCs, Euclidean distance, UPGMA, four clusters.

Where the paper is silent or cannot be followed:
- It gives no order for its filter. This one has order 4.
- A corner at 1 kHz needs a rate above 2 kHz. For lower rates it lies at 95% of the Nyquist limit.
- It names its clusters by eye. Here a cluster takes the label that the default method gives most of its clips, so a
  night with one kind of sound has four clusters of one name.
- It has no gaps. Here they are in no cluster, and a clip with a gap is described by the samples that it has.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from chestpiece.analysis.clips.labeller import USUAL_CLUSTERS, ClipLabeller, is_gap
from chestpiece.analysis.clips.result import Clips, Cluster
from chestpiece.analysis.clips.upgma import upgma
from chestpiece.analysis.mfcc import COEFFICIENTS, mfcc
from chestpiece.analysis.prediction import Prediction
from chestpiece.samples import RATE_HZ, Floats, Samples
from chestpiece.threads import Spread

BAND_HZ = (20, 1000)
FILTER_ORDER = 4
HIGHEST_CORNER = 0.475
"""As a share of the sample rate."""
MOST_SUGGESTED = 8


def band_pass(rate_hz: float) -> Callable[[Samples], Samples]:
    """The paper's Butterworth filter, for one chunk after another. It comes before the rate is brought to 2 kHz."""
    from scipy import signal

    corners_hz = BAND_HZ[0], min(BAND_HZ[1], HIGHEST_CORNER * rate_hz)
    sections = signal.butter(FILTER_ORDER, corners_hz, "bandpass", fs=rate_hz, output="sos")
    state = np.zeros((len(sections), 2))

    def apply(chunk: Samples) -> Samples:
        if not len(chunk):
            return chunk
        filtered, state[:] = signal.sosfilt(sections, chunk, zi=state)
        return np.asarray(filtered, np.float32)

    return apply


class PaperLabeller:
    """Stands in for `ClipLabeller`, and filters the clips unless they have been through `band_pass` at another rate."""

    def __init__(self, filtered: bool = False) -> None:
        self._filter = None if filtered else band_pass(RATE_HZ)
        self._namer = ClipLabeller()
        self._vectors: list[Floats] = []

    def add(self, clips: Samples) -> list[Prediction]:
        """These predictions are provisional: in `finish`, each clip takes the label of its cluster."""
        self._describe(clips)
        return self._namer.add(clips)

    def add_all(self, batches: Iterable[Samples], spread: Spread) -> None:
        self._namer.add_all(map(self._describe, batches), spread)

    def clean_and_add(self, clips: Samples) -> tuple[Samples, list[Prediction]]:
        """The paper takes no tones out, so the clips come back as they are."""
        return clips, self.add(clips)

    def finish(self, cluster_count: int | None = None) -> Clips:
        vectors = np.reshape(self._vectors, (-1, COEFFICIENTS))
        tree = upgma(vectors)
        suggested = _widest_step(tree) if len(vectors) else 0
        clips = Clips.from_tree(self._namer.predictions, vectors, tree, suggested, cluster_count or USUAL_CLUSTERS)
        groups = {group.number: group for group in clips.groups}
        named = zip(clips.predictions, clips.clusters.tolist(), strict=True)
        return replace(clips, predictions=tuple(_named(prediction, groups.get(number)) for prediction, number in named))

    def _describe(self, clips: Samples) -> Samples:
        """Keeps a vector for each clip but the gaps, and passes the clips on."""
        for clip in clips:
            filtered, present = self._filter(np.nan_to_num(clip)) if self._filter else clip, np.isfinite(clip)
            if not is_gap(present):
                self._vectors.append(mfcc(filtered[present]).mean(axis=0))
        return clips


def _named(prediction: Prediction, cluster: Cluster | None) -> Prediction:
    """The clip keeps its own quality, of which the paper has no measure."""
    if cluster is None or cluster.label is prediction.label:
        return prediction
    return Prediction(cluster.label, prediction.quality, cluster.reason)


def _widest_step(tree: Floats) -> int:
    """The count whose cut lies in the widest step between merges, which is how a dendrogram is read by eye."""
    steps = -np.diff(tree[::-1, 2][:MOST_SUGGESTED])
    return int(steps.argmax()) + 2 if steps.any() else 1
