"""Fitting and evaluating the clip model."""

from chestpiece.research.clips.evaluation import evaluate
from chestpiece.research.clips.fitting import fit

__all__ = ["evaluate", "fit"]
