"""The form that audio has everywhere on the host."""

import numpy as np
from numpy.typing import NDArray

RATE_HZ = 2000
CLIP_S = 10
CLIP_SAMPLES = CLIP_S * RATE_HZ
SHORTEST_CLIP_SAMPLES = 2 * RATE_HZ

Samples = NDArray[np.float32]
"""Mono audio at RATE_HZ, with full scale at 1. NaN marks a sample that was never received."""

Floats = NDArray[np.float64]
"""Times and figures. NaN means unknown."""
