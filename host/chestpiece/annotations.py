"""What is known of a night besides its samples: where they are missing, and what its sleeper noted."""

from dataclasses import dataclass

from chestpiece.samples import RATE_HZ


@dataclass(frozen=True)
class Gap:
    """Audio that was never received. It is silence in the WAV."""

    start_s: float
    end_s: float
    cause: str
    estimated: bool
    """Whether its length comes from the clocks, and not from counting samples."""
    length_unknown: bool = False
    """Whether not even the clocks could tell. The silence is then the least that it can have been."""

    @property
    def span_samples(self) -> tuple[int, int]:
        return round(self.start_s * RATE_HZ), round(self.end_s * RATE_HZ)


@dataclass(frozen=True)
class Note:
    at_s: float
    text: str
