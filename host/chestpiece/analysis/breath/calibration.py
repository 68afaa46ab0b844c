"""Where the rhythm's bands begin, and whom they were given to. Both are stored with the apnea model."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from chestpiece.analysis.models import Arrays

NAME = "bands"
SURE = 0.7
"""The probability above which a minute counts towards the band. Healthy nights have many minutes just over a half."""


@dataclass(frozen=True)
class Calibration:
    steps: tuple[int, ...]
    """The sure apnea minutes an hour from which a night is raised, and high."""
    controls: tuple[int, ...]
    """How many healthy sleepers came out low, raised and high, in a laboratory that the model was not fitted on."""
    patients: tuple[int, ...]

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        return cls(*(tuple(arrays[f"{NAME}.{field}"].tolist()) for field in ("steps", "controls", "patients")))

    def to_arrays(self, name: str) -> dict[str, NDArray[Any]]:
        return {f"{name}.{field}": np.array(values) for field, values in vars(self).items()}
