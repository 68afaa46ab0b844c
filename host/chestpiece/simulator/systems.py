"""How the virtual laptop's radio differs by operating system. What programs see of each is in `backend/`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class System:
    interval_s: float
    """Between connection events. Linux asks for 30 to 50 ms; the other two are reported figures, unverified."""
    answers_reads: bool = True
    """Whether the board's read of the laptop's first attribute is ever answered."""
    has_private_address: bool = False


SYSTEMS = {
    "linux": System(0.045),
    "macos": System(0.03, has_private_address=True),
    # Nothing proves that macOS or Windows answers the read, so the one with the slower link is taken not to.
    "windows": System(0.06, answers_reads=False),
}
