"""Fit boosted trees with LightGBM, and turn them into the arrays that `analysis.trees` predicts from."""

from typing import Any

import lightgbm
import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.trees import Trees

MOST_LEAVES = 64  # one bit a leaf, in NumPy's widest integer
REPEATABLE = {"deterministic": True, "force_col_wise": True, "num_threads": 1, "seed": 0, "verbosity": -1}
LARGEST_FLOAT32 = float(np.finfo(np.float32).max)

Node = dict[str, Any]


def fit_trees(
    rows: NDArray[Any], targets: NDArray[Any], rounds: int, weights: NDArray[Any] | None = None, **parameters: Any
) -> Trees:
    """`parameters` are LightGBM's, such as objective="binary". Prediction is fastest with 8, 16 or 32 leaves."""
    data = lightgbm.Dataset(np.asarray(rows, np.float32), targets, weight=weights)
    return to_trees(lightgbm.train({**REPEATABLE, **parameters}, data, rounds))


def to_trees(booster: lightgbm.Booster) -> Trees:
    """For models with numerical splits only. On float32 rows, the scores are the booster's raw scores."""
    model = booster.dump_model()
    width = max(2, *(tree["num_leaves"] for tree in model["tree_info"]))
    if width > MOST_LEAVES:
        raise ValueError(f"A tree has {width} leaves; fit with num_leaves of at most {MOST_LEAVES}.")
    shape = (width - 1, len(model["tree_info"]))
    feature, threshold = np.zeros(shape, np.int16), np.zeros(shape, np.float32)
    missing_goes_right, left_leaves = np.zeros(shape, bool), np.zeros(shape, np.min_scalar_type(2**width - 1))
    leaf_value = np.zeros((shape[1], width), np.float32)
    for t, tree in enumerate(model["tree_info"]):
        leaves: list[float] = []
        for s, (node, bits) in enumerate(_splits(tree["tree_structure"], leaves)):
            feature[s, t], threshold[s, t] = node["split_feature"], _round_down(node["threshold"])
            missing_goes_right[s, t], left_leaves[s, t] = _missing_goes_right(node), bits
        leaf_value[t, : len(leaves)] = leaves
    by_round = leaf_value.reshape(-1, model["num_tree_per_iteration"], width)
    return Trees(feature, threshold, missing_goes_right, left_leaves, by_round)


def _splits(node: Node, leaves: list[float]) -> list[tuple[Node, int]]:
    """Each split under `node` with the bits of the leaves on its left. Appends the leaves' values to `leaves`."""
    if "leaf_value" in node:
        leaves.append(node["leaf_value"])
        return []
    if node["decision_type"] != "<=" or node["missing_type"] == "Zero":
        raise ValueError("Categorical splits and zero_as_missing are not supported.")
    first = len(leaves)
    left = _splits(node["left_child"], leaves)
    bits = (1 << len(leaves)) - (1 << first)
    return [(node, bits), *left, *_splits(node["right_child"], leaves)]


def _missing_goes_right(node: Node) -> bool:
    """LightGBM reads NaN as zero in a feature that had none during fitting."""
    return bool(not node["default_left"] if node["missing_type"] == "NaN" else node["threshold"] < 0)


def _round_down(threshold: float) -> np.float32:
    """Rounding up would send a float32 just above the threshold the wrong way."""
    nearest = np.float32(np.clip(threshold, -LARGEST_FLOAT32, LARGEST_FLOAT32))
    return np.nextafter(nearest, np.float32(-np.inf)) if float(nearest) > threshold else nearest
