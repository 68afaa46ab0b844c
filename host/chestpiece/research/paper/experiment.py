"""Clips, their mean MFCCs, and the tree over them. With the default settings these are those of `--method paper`."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from string import ascii_uppercase

import numpy as np
from numpy.typing import NDArray
from scipy.cluster import hierarchy

from chestpiece.analysis.clips.labeller import LEAST_RECEIVED_SHARE
from chestpiece.analysis.clips.paper import band_pass
from chestpiece.analysis.clips.tree import cut_tree
from chestpiece.analysis.mfcc import FRAME_SAMPLES, MEL_BANDS, mfcc
from chestpiece.audio import Audio
from chestpiece.audio.resample import resample
from chestpiece.errors import ChestpieceError
from chestpiece.inputs.sound import Single
from chestpiece.samples import RATE_HZ, SHORTEST_CLIP_SAMPLES, Floats, Samples

MOST_CLIPS = 10_000  # SciPy holds every distance, which is 400 MB
CLIP_LIMITS_S = (2 * FRAME_SAMPLES / RATE_HZ, 600)
NAMES = ascii_uppercase
"""Letters, largest cluster first. A number would claim one of the paper's kinds, which it gave by eye."""


@dataclass(frozen=True)
class Recipe:
    clip_s: float
    coefficients: int
    linkage: str
    clusters: int

    def __post_init__(self) -> None:
        for name, value, (least, most) in (
            ("The length of a clip, in seconds,", self.clip_s, CLIP_LIMITS_S),
            ("The number of coefficients", self.coefficients, (3, MEL_BANDS)),
            ("The number of clusters", self.clusters, (1, len(NAMES))),
        ):
            if not least <= value <= most:
                raise ChestpieceError(f"{name} must be from {least:g} to {most:g}.")


@dataclass(frozen=True)
class Experiment:
    recipe: Recipe
    starts_s: Floats
    """Of the clips that were mostly received. `vectors` and `clusters` have a row for each."""
    vectors: Floats
    tree: Floats
    clusters: NDArray[np.str_]
    typical: dict[str, tuple[float, Samples]]
    """The start and the sound of the clip that lies nearest to each cluster's centre."""


def run_experiment(sound: Single, recipe: Recipe) -> Experiment:
    length, means = round(recipe.clip_s * RATE_HZ), {}
    for start_s, clip in _clips(sound, length):
        means[start_s] = mfcc(clip, count=recipe.coefficients).mean(axis=0)
        if len(means) > MOST_CLIPS:
            raise ChestpieceError(
                f"{sound.name} has over {MOST_CLIPS:,} clips of {recipe.clip_s:g} s. Make them longer."
            )
    if len(means) < 2:
        raise ChestpieceError(f"{sound.name} has fewer than two clips of {recipe.clip_s:g} s. Make them shorter.")
    starts_s, vectors = np.array(list(means)), np.array(list(means.values()))
    tree = hierarchy.linkage(vectors, recipe.linkage)
    branches = cut_tree(tree, recipe.clusters)
    clusters = np.array(list(NAMES))[np.argsort(np.argsort(-np.bincount(branches), kind="stable"))][branches]
    nearest = {}
    for name in np.unique(clusters).tolist():
        members = vectors[clusters == name]
        nearest[starts_s[clusters == name][np.linalg.norm(members - members.mean(axis=0), axis=1).argmin()]] = name
    typical = {nearest[start_s]: (start_s, clip) for start_s, clip in _clips(sound, length) if start_s in nearest}
    return Experiment(recipe, starts_s, vectors, tree, clusters, dict(sorted(typical.items())))


def _clips(sound: Single, length: int) -> Iterator[tuple[float, Samples]]:
    """The start of each, and what was received of it, after the paper's filter."""
    if isinstance(sound, Audio):
        blocks = sound.blocks(band_pass(sound.rate_hz))
    else:
        blocks = resample(sound.blocks(), RATE_HZ, band_pass(RATE_HZ))
    for number, clip in enumerate(_cut(blocks, length)):
        received = clip[~np.isnan(clip)]
        if len(received) >= max(min(SHORTEST_CLIP_SAMPLES, length), LEAST_RECEIVED_SHARE * len(clip)):
            yield number * length / RATE_HZ, received


def _cut(blocks: Iterable[Samples], length: int) -> Iterator[Samples]:
    left = np.empty(0, np.float32)
    for block in blocks:
        joined = np.concatenate([left, block])
        *whole, left = np.split(joined, range(length, len(joined) + 1, length))
        yield from whole
    yield left
