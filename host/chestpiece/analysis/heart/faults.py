"""What can be wrong with a recording as a whole, so that the heart would be blamed for it."""

from enum import StrEnum


class Fault(StrEnum):
    NO_WEARER = "no wearer"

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
}
