"""A night's clusters as shapes to draw."""

from typing import Any

import numpy as np

from chestpiece.analysis.clips import NO_CLUSTER, Clips
from chestpiece.samples import Floats
from chestpiece.views.page import numbers
from chestpiece.views.words import sentence_case

AXES = 3
COLOURS = 8  # in theme.css
MOST_POINTS = 3000  # a little over 8 h of clips; a browser turns no more than that smoothly
MOST_MERGES = 400  # the lower ones are narrower than a pixel


def cluster_colour(number: int) -> str:
    return f"cluster-{(number - 1) % COLOURS + 1}"


def describe_clusters(clips: Clips, most_points: int = MOST_POINTS) -> list[dict[str, Any]]:
    """Each with its clips' places along the principal components, evenly thinned if there are too many."""
    places, _ = principal_components(clips.vectors)
    members = clips.clusters[clips.leaf_clips]
    step = -(-len(places) // most_points)
    return [
        {
            "number": group.number,
            "name": sentence_case(group.name),
            "size": group.size,
            "points": numbers(places[members == group.number][::step], 3),
        }
        for group in clips.groups
    ]


def principal_components(vectors: Floats) -> tuple[Floats, Floats]:
    """Each vector's place along the first three, and the share of the variance that each of them holds."""
    if len(vectors) < 2:
        return np.zeros((len(vectors), AXES)), np.zeros(AXES)
    centred = vectors - vectors.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred)
    axes = axes[:, ::-1][:, :AXES]
    # An axis has no direction of its own, and would flip from one update of the live page to the next.
    axes = axes * np.sign(axes[np.abs(axes).argmax(axis=0), range(AXES)])
    return centred @ axes, variances[::-1][:AXES].clip(0) / max(variances.sum(), 1e-30)


def dendrogram(clips: Clips) -> dict[str, Any]:
    """The highest merges, and where each cluster lies. Across, the unit is a clip.

    A link is [left x, left height, right x, right height, own height, cluster], where a merge of two clusters has
    NO_CLUSTER. SciPy's dendrogram recurses, and overflows the stack on a night's lopsided tree.
    """
    leaves, pairs = len(clips.vectors), clips.tree[:, :2].astype(int).tolist()
    sizes = [1] * leaves + clips.tree[:, 3].tolist()
    starts = [0.0] * len(sizes)
    for node, (left, right) in reversed(list(enumerate(pairs, leaves))):
        starts[left], starts[right] = starts[node], starts[node] + sizes[left]
    members = clips.clusters[clips.leaf_clips]
    xs, clusters = [start + 0.5 for start in starts[:leaves]], members.tolist()
    for left, right in pairs:
        xs.append((xs[left] + xs[right]) / 2)
        clusters.append(clusters[left] if clusters[left] == clusters[right] else NO_CLUSTER)
    hidden = max(0, len(pairs) - MOST_MERGES)
    heights = [0.0] * (leaves + hidden) + clips.tree[hidden:, 2].tolist()
    links = [
        [xs[left], heights[left], xs[right], heights[right], heights[node], clusters[node]]
        for node, (left, right) in enumerate(pairs[hidden:], leaves + hidden)
    ]
    firsts = {group.number: np.array(starts[:leaves])[members == group.number].min() for group in clips.groups}
    return {"links": numbers(links, 3), "starts": {number: int(first) for number, first in firsts.items()}}
