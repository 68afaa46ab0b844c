"""Which ten seconds can be analysed: a label, a quality and a cluster for each clip."""

from chestpiece.analysis.clips.labeller import ClipLabeller
from chestpiece.analysis.clips.result import NO_CLUSTER, Clips, Cluster

__all__ = ["NO_CLUSTER", "ClipLabeller", "Clips", "Cluster"]
