"""Which night results belong to, and what made them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from chestpiece.files import Stamp


@dataclass(frozen=True)
class Provenance:
    """None means unknown, as most of it is in results that were stored without it."""

    night_id: str | None = None
    input_id: str | None = None
    """Of the whole input. It differs from `night_id` only for a span, which shares the whole's review."""
    input_name: str | None = None
    input_paths: tuple[Path, ...] = ()
    """Where it is now. Only a folder's link stores these, relative to itself."""
    participant: str | None = None
    """As it was recorded, or as a study's folders have it. A review can correct it."""
    part_count: int = 1
    sound_stamps: tuple["Stamp | None", ...] = ()
    """Of the input's files. A recording keeps its id as it grows, so only these tell whether results are current."""
    software_version: str | None = None
    models: Mapping[str, str] | None = None
    """A short hash of each."""
    options: Mapping[str, Any] | None = None
    """All that is needed to analyse the same input in the same way."""
    device: Mapping[str, Any] | None = None
    """As recording.json describes it. Only a recording has one."""
    stop_cause: str | None = None
    """Why a recording ended, if the night is all of one."""
    unfetched_s: float | None = None
    """How much sound at its end never left the device."""
    is_damaged: bool = False
    """Whether a recording's files no longer held what the recorder wrote."""

    @property
    def is_span(self) -> bool:
        return self.night_id != self.input_id

    def summary(self) -> dict[str, Any]:
        return {
            "night_id": self.night_id,
            "input": self.input_name,
            "device": self.device,
            "unfetched_s": self.unfetched_s,
            "software_version": self.software_version,
            "models": self.models,
            "options": self.options,
        }
