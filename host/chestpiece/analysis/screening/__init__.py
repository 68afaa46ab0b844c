"""Whether the heart sounds unusual, and how sure that is. docs/screening.md gives the method and its figures."""

from chestpiece.analysis.screening.classifier import Classifier
from chestpiece.analysis.screening.cycles import BANDS_HZ, PHASES
from chestpiece.analysis.screening.passages import Part, screen_stretch
from chestpiece.analysis.screening.pooling import summarize_screening
from chestpiece.analysis.screening.result import Murmur, Passage, Screening, Timing
from chestpiece.analysis.screening.wording import Wording, in_words

__all__ = [
    "BANDS_HZ",
    "PHASES",
    "Classifier",
    "Murmur",
    "Part",
    "Passage",
    "Screening",
    "Timing",
    "Wording",
    "in_words",
    "screen_stretch",
    "summarize_screening",
]
