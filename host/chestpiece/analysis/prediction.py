"""What is said about one clip as soon as it is complete, and the plain words for it."""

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

    @property
    def words(self) -> str:
        """A name for people, in lower case."""
        return _LABEL_TEXTS[self][0]

    @property
    def good_for(self) -> str:
        """A sentence on what such a clip gives."""
        return _LABEL_TEXTS[self][1]


class Reason(StrEnum):
    """Why a clip is not clean. The value is the name for people."""

    NO_CONTACT = "no contact"
    CLIPPING = "clipping"
    MOVEMENT = "movement"
    ROOM_NOISE = "room noise"
    MAINS_HUM = "mains hum"
    STEADY_TONE = "steady tone"
    TOO_QUIET = "too quiet"
    BREATHING = "breathing or snoring"
    NOT_RECEIVED = "not received"

    @property
    def meaning(self) -> str:
        """A sentence on what was heard."""
        return _REASON_TEXTS[self][0]

    @property
    def cure(self) -> str:
        """A sentence on what the sleeper can do."""
        return _REASON_TEXTS[self][1]


@dataclass(frozen=True, slots=True)
class Prediction:
    label: Label
    quality: float
    """From 0 to 1: how far heart figures from the clip can be trusted."""
    reason: Reason | None
    """None only for a clean clip."""


_LABEL_TEXTS = {
    Label.HEART: ("clean heart sound", "Good for heart rate, murmurs, systole and diastole."),
    Label.HEART_NOISE: ("heart with noise", "Good for heart rate, systole and diastole."),
    Label.HEART_BREATH: ("heart with breathing", "Good for breathing, snoring, apnea risk and heart rate."),
    Label.NOISE: ("no usable heart sound", "Gives no heart figure, and breaths only if they are plainly heard."),
    Label.GAP: ("no audio", "Gives nothing: the audio was not received."),
}

_REASON_TEXTS = {
    Reason.NO_CONTACT: (
        "The microphone hears the room, but no chest.",
        "Tape the chest piece flat on bare skin, just under the left nipple, with its whole rim sealed.",
    ),
    Reason.CLIPPING: (
        "The sound is too loud for the recorder, so its peaks are cut off.",
        "Lower the gain, and keep bedding from pressing on the chest piece.",
    ),
    Reason.MOVEMENT: (
        "Rubbing or knocks cover the heart sound.",
        "Lie still, tape the cable down, and keep clothes and bedding off the chest piece.",
    ),
    Reason.ROOM_NOISE: (
        "Sound from the room covers the heart sound.",
        "Turn off fans, music and television, close the window, and check that the rim is sealed.",
    ),
    Reason.MAINS_HUM: (
        "There is a steady hum at 50 or 60 Hz, or at their multiples.",
        "Run the recorder on its battery, away from chargers, power cables and electric blankets.",
    ),
    Reason.STEADY_TONE: (
        "There is a steady tone, as from a fan, a pump or a refrigerator.",
        "Turn the machine off or move it away from the bed, and check that the rim is sealed.",
    ),
    Reason.TOO_QUIET: (
        "There is almost no signal.",
        "Raise the gain, and check the microphone's wires and that nothing blocks its hole.",
    ),
    Reason.BREATHING: (
        "Breathing or snoring is heard along with the heart.",
        "Nothing needs doing: breathing figures come from these clips.",
    ),
    Reason.NOT_RECEIVED: (
        "Audio is missing from the recording.",
        "Keep the computer awake and near the bed, and charge the recorder's battery.",
    ),
}
