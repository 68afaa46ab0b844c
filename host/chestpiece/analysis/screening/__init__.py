"""Whether the heart sounds unusual, and how sure that is."""

from chestpiece.analysis.screening.classifier import Classifier
from chestpiece.analysis.screening.cycles import BANDS_HZ, PHASES
from chestpiece.analysis.screening.result import Murmur, Passage, Screening, Timing
from chestpiece.analysis.screening.wording import Wording, in_words

__all__ = ["BANDS_HZ", "PHASES", "Classifier", "Murmur", "Passage", "Screening", "Timing", "Wording", "in_words"]
