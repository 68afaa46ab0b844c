"""Read a labelled recording for one of the published methods."""

from pathlib import Path

import numpy as np

from chestpiece.analysis.heart import segment
from chestpiece.analysis.pipeline import Settings, analyze_blocks
from chestpiece.analysis.screening.cycles import whole_cycles
from chestpiece.audio import open_audio
from chestpiece.research.screening.methods import METHODS
from chestpiece.research.screening.methods.method import Features
from chestpiece.samples import SHORTEST_CLIP_SAMPLES

LONGEST_S = 120  # as in the 2016 challenge; the rest of a longer recording is not read


def extract_file_features(method: str, path: Path) -> Features:
    """No clip is set aside as noise first: the papers classify whole recordings, poor ones included."""
    samples = np.nan_to_num(open_audio(path).read(0, LONGEST_S))
    cycles_s = whole_cycles(segment(samples)) if len(samples) >= SHORTEST_CLIP_SAMPLES else np.empty((0, 5))
    return METHODS[method].extract_features(samples, cycles_s)


def holds_heart(path: Path) -> bool:
    """The segmenter finds cycles in many a lung sound and noise. This asks whether `analyze` gives a rate."""
    heart = analyze_blocks([open_audio(path).read(0, LONGEST_S)], Settings(screening=False)).heart
    return bool(heart and len(heart.trusted))
