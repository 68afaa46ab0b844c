"""The virtual board's card and clock, as files that outlive its boots. chip/fake_wing.py plays them."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from chestpiece.simulator.chip import messages
from chestpiece.simulator.micropython import run_script
from chestpiece.simulator.plan import Plan

READER = Path(messages.__file__).with_name("card_reader.py")
CARD_BYTES = 8 * 10**9  # in a sparse file
NEARLY_FULL_BYTES = 280 * 1024
EPOCH = datetime(2000, 1, 1, tzinfo=UTC)


class Wing:
    """The card is freshly formatted, and the clock is as `chestpiece flash` leaves it."""

    def __init__(self, folder: Path, plan: Plan) -> None:
        self.image, self._clock, self._defects = folder / "card.img", folder / "clock.json", plan.defects
        self.is_out = False
        self.cut_at_write = 0
        """The power fails just before this write of a boot."""
        with self.image.open("wb") as file:
            if "card-exfat" in plan.defects:
                file.write(b"\xeb\x76\x90EXFAT   ".ljust(510, b"\0") + b"\x55\xaa")
            file.truncate(NEARLY_FULL_BYTES if "card-full" in plan.defects else CARD_BYTES)
        if "card-exfat" not in plan.defects:
            run_script(READER, self.image)
        high, low = divmod((plan.time_of_day.utcoffset() or timedelta()) // timedelta(minutes=15) + 48, 60)
        kept = [(plan.time_of_day - EPOCH).total_seconds(), 0, 0, 0x80 | int(str(low), 16), 0x80 | high]
        self._clock.write_text(json.dumps([0, 0xE0, 0x80, 0x80, 0x80] if "clock-lost" in plan.defects else kept))

    def config(self, boot_s: float) -> dict[str, Any]:
        return {
            "image": "card-missing" not in self._defects and str(self.image),
            "clock": "no-clock" not in self._defects and str(self._clock),
            "is_slow": "card-slow" in self._defects,
            "is_out": self.is_out,
            "cut_at_write": self.cut_at_write,
            "boot_s": boot_s,
        }

    def copy_to(self, folder: Path) -> None:
        if "card-exfat" not in self._defects:
            run_script(READER, self.image, folder)
