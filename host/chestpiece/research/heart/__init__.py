"""Fitting and evaluation of the heart's segmenter and denoisers."""

from pathlib import Path

from chestpiece.research.heart.accuracy import method_figures, night_figures, timing_figures
from chestpiece.research.heart.denoising import denoising_figures
from chestpiece.research.heart.fitting import fit
from chestpiece.research.heart.gallops import gallop_figures
from chestpiece.research.heart.rhythms import rhythm_figures

__all__ = ["evaluate", "fit"]


def evaluate(corpus: Path, fold: int) -> dict[str, float]:
    """The figures of the heart and the denoisers that `scoring` does not give."""
    measures = (method_figures, timing_figures, night_figures, rhythm_figures, gallop_figures, denoising_figures)
    return {name: value for measure in measures for name, value in measure(corpus, fold).items()}
