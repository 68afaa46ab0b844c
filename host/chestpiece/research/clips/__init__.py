"""Fitting and evaluating the clip model."""

from chestpiece.research.clips.fitting import fit

__all__ = ["fit"]
