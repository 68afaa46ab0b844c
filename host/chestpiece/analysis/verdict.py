"""What is said about one clip as soon as it is complete."""

from dataclasses import dataclass
from enum import StrEnum


class Label(StrEnum):
    HEART = "heart"
    HEART_NOISE = "heart_noise"
    HEART_BREATH = "heart_breath"
    NOISE = "noise"
    GAP = "gap"

    @property
    def has_heart(self) -> bool:
        """Whether heart figures can be taken from the clip, which is what "analysable" means."""
        return self not in (Label.NOISE, Label.GAP)


class Reason(StrEnum):
    """Why a clip is not clean."""

    NO_CONTACT = "no contact"
    CLIPPING = "clipping"
    MOVEMENT = "movement"
    ROOM_NOISE = "room noise"
    MAINS_HUM = "mains hum"
    TOO_QUIET = "too quiet"
    BREATHING = "breathing or snoring"
    NOT_RECEIVED = "not received"


@dataclass(frozen=True, slots=True)
class Verdict:
    label: Label
    quality: float
    """From 0 to 1: how far heart figures from the clip can be trusted."""
    reason: Reason | None
