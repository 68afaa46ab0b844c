"""How the virtual laptop differs by operating system. What programs see of each is in `backend/`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class System:
    interval_s: float
    """Between connection events. Linux asks for 30 to 50 ms; the other two are reported figures, unverified."""
    has_private_address: bool = False
    counts_sleep: bool = False
    """Whether `time.monotonic` runs on through a suspend, so that every time-out expires on waking."""


SYSTEMS = {
    "linux": System(0.045),
    "macos": System(0.03, has_private_address=True),
    "windows": System(0.06, counts_sleep=True),
}
