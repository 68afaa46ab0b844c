"""What can be wrong with a recording as a whole, so that the heart would be blamed for it."""

from enum import StrEnum


class Fault(StrEnum):
    NO_WEARER = "no wearer"
    HALF_SPEED = "half speed"
    SKIPPED_SILENCE = "skipped silence"
    DROPPED_BUFFERS = "dropped buffers"
    AUTOMATIC_GAIN = "automatic gain"

    @property
    def headline(self) -> str:
        return _TEXTS[self][0]

    @property
    def warning(self) -> str:
        """What was heard, what is left out for it, and what to do."""
        return _TEXTS[self][1]


_TEXTS = {
    Fault.NO_WEARER: (
        "No wearer was plainly heard",
        "No wearer was plainly heard. The few clips that passed for a heart or for breathing may be sounds of the "
        "room, such as music or speech, so they give no figure. Check that the chest piece stayed on.",
    ),
    Fault.HALF_SPEED: (
        "The sound seems to play at half speed",
        "The sound is like a heart only at twice its speed, as when every sample is doubled or stereo is saved as "
        "mono, so it gives no figure. Analyse it again with --rate set to twice the file's sample rate.",
    ),
    Fault.SKIPPED_SILENCE: (
        "The recorder seems to skip silence",
        "The quiet stretches are all cut to one length, as by a recorder that skips silence. The time between beats "
        "is then lost, so it gives no figure. Turn that setting off and record again.",
    ),
    Fault.DROPPED_BUFFERS: (
        "The recorder seems to drop sound",
        "Pieces of heartbeats are missing, as when a recorder drops buffers and closes up the holes. That sounds like "
        "early beats, so rhythm, variability and murmurs are not judged, and the rates are a little too high. "
        "Give the recorder a larger buffer, or less else to do.",
    ),
    Fault.AUTOMATIC_GAIN: (
        "The recorder seems to have automatic gain",
        "The background sinks after each heart sound and swells until the next, as with a phone's automatic gain. "
        "That sounds like a murmur and can hide one, so murmurs are not judged. Record with a fixed gain.",
    ),
}
