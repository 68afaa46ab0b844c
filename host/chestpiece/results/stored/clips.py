"""The clips in night.npz."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from chestpiece.analysis.clips import Clips
from chestpiece.analysis.clips.tones import Tones
from chestpiece.analysis.prediction import Label, Prediction, Reason


def store(clips: Clips) -> dict[str, Any]:
    return {
        "label": np.array([each.label.value for each in clips.predictions], "S"),
        "reason": np.array([each.reason.value if each.reason else "" for each in clips.predictions], "S"),
        "quality": np.array([each.quality for each in clips.predictions], np.float64),
        "cluster": clips.clusters,
        "vectors": clips.vectors,
        "linkage": clips.tree,
        "suggested_cluster_count": clips.suggested_count,
        "tone_share_and_hz": np.array([(each.share, each.loudest_hz) for each in clips.tones], np.float64),
    }


def load(stored: Mapping[str, Any]) -> Clips:
    rows = zip(*(stored[name].tolist() for name in ("label", "quality", "reason")), strict=True)
    return Clips(
        predictions=tuple(
            Prediction(Label(label.decode()), quality, Reason(reason.decode()) if reason else None)
            for label, quality, reason in rows
        ),
        clusters=stored["cluster"],
        vectors=stored["vectors"],
        tree=stored["linkage"],
        suggested_count=stored["suggested_cluster_count"],
        tones=tuple(Tones(*row) for row in stored["tone_share_and_hz"].tolist()),
    )
