"""Everything that decides how a simulation goes."""

import hashlib
import time
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from chestpiece.simulator.faults import Fault
from chestpiece.simulator.systems import SYSTEMS, System
from chestpiece.sources.keyring import KnownBoard

GAIN_DB = 18  # not a new board's default: it stays, so that a file gives the same audio in every release


@dataclass(frozen=True)
class Plan:
    file: Path | None = None
    """Without one, the synthetic sleeper plays."""
    speed: float | None = None
    """Times real time. None is as fast as it goes."""
    board: str = "esp32s3"
    laptop: str = "linux"
    faults: tuple[Fault, ...] = ()
    defects: frozenset[str] = frozenset()
    seed: int = 0
    # A modest link, as between an ESP32 and an older laptop
    mtu: int = 185
    notifications_per_s: float = 60
    laptop_asks_for_mtu: bool = True
    """If not, it still grants `mtu` when the board asks."""
    scan_ms_per_mb: int = 120
    """What a garbage collection takes, as reported for the plain ESP32's PSRAM (micropython 12187)."""
    firmware: Path | None = None
    """A folder with the source of another firmware than this package's."""
    crystal_ppm: float = 0
    """How much faster the board's clock runs than the laptop's."""
    time_of_day: datetime = field(default_factory=lambda: datetime.now().astimezone())
    made_at_s: float = field(default_factory=time.time)
    """The pace counts from here, so that at a speed of 1 the virtual laptop's clock shows the real time."""
    played_s: float | None = None
    """For a night that is being continued: how far the sound has got at power-on."""
    usb_port: Path | None = None
    """Where to put a link to the pseudo-terminal that the board's console is on."""
    outlives_host: bool = False
    card: Path | None = None
    """Gives an ESP32-S3 a card and a clock. The card's files are left in this folder at the end."""
    has_laptop: bool = True
    """If not, the sound begins with the board's first sample."""

    @property
    def system(self) -> System:
        return SYSTEMS[self.laptop]

    @property
    def known_board(self) -> KnownBoard:
        """Each file has a board of its own, so a night of one never continues a night of another. No key is secret."""
        digest = hashlib.sha256(f"{self.board} {self.file and self.file.resolve()}".encode(errors="replace")).digest()
        return KnownBoard(digest[:6].hex(), "simulator", digest)
