"""What each stage of the analysis adds to the night's tables."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from numpy.typing import NDArray

from chestpiece.samples import Floats

Column = NDArray[Any] | Sequence[Any]
"""NaN and None mean unknown."""
Table = Mapping[str, Column]


class Findings(Protocol):
    def clip_columns(self) -> Table:
        """A row for each clip of the night."""

    def minute_columns(self) -> Table:
        """A row for each minute of the night; a last part of a minute counts if it holds a clip."""

    def events(self) -> Mapping[str, Floats]:
        """For each kind, an (n, 2) array of start and end seconds."""

    def summary(self) -> Mapping[str, Any]:
        """Plain JSON values, with None for unknown."""
