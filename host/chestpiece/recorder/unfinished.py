"""Nights that broke off: where they are, and how far they would have got by now."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from chestpiece.errors import ChestpieceError
from chestpiece.samples import RATE_HZ
from chestpiece.sources.source import Device, Reading
from chestpiece.storage import Recording, is_being_recorded, is_recording
from chestpiece.storage.reader import FORMAT_VERSION

RESUME_WITHIN_S = 2 * 3600
NIGHTS_SEARCHED = 20
MEMORY_NAME = "night"  # names a device's last night, so that it is found from any working directory and `--out`
CLOCKS_AGREE_S = 2


class Reckoning(NamedTuple):
    position_s: float
    """Where in the night the present lies."""
    is_least: bool
    """Whether the laptop's clock was set meanwhile, so that the present may lie any time later."""


def unfinished_nights(
    parent: Path, devices: Path | None = None, warn: Callable[[str], None] = lambda _: None
) -> list[Recording]:
    """Of any age, the latest first: those remembered for a device, and those in `parent`. No recorder holds them."""
    known = list(remembered(devices)) if devices else []
    listed = sorted(filter(is_recording, parent.glob("[0-9]*")), reverse=True)[:NIGHTS_SEARCHED]
    nights = []
    for folder in {os.path.realpath(folder): folder for folder in [*known, *listed]}.values():
        try:
            nights.append(Recording.open(folder))
        except ChestpieceError as error:
            warn(f"An earlier night was passed over. {error}")
    # A folder that was moved while it was recorded leaves a part of the night behind.
    taken = {night.night_id for night in nights if night.events("stopped") or is_being_recorded(night.folder)}
    return [
        night
        for night in nights
        if night.night_id not in taken
        and night.info["format_version"] == FORMAT_VERSION
        and night.sound.is_as_written
        and night.entries
        and night.started
    ]


def reckon(night: Recording, now: datetime, uptime_s: float | None = None) -> Reckoning:
    """By the time of day, unless the laptop's steady clock, which restarts with it, shows that to have been set."""
    last, noted = night.clock_readings[-1], [{}, *night.events("clock")][-1]
    away_s = (now - last.time).total_seconds()
    if uptime_s is not None and "uptime_s" in noted:
        steady_s = uptime_s - noted["uptime_s"]
        may_have_restarted = uptime_s < away_s + CLOCKS_AGREE_S
        if abs(away_s - steady_s) > CLOCKS_AGREE_S and not may_have_restarted:
            return Reckoning(last.at_s + (steady_s if steady_s >= 0 else uptime_s), is_least=True)
    return Reckoning(last.at_s + max(0, away_s), is_least=away_s < -CLOCKS_AGREE_S)


def is_recent(night: Recording, now: datetime, uptime_s: float | None = None) -> bool:
    position_s = reckon(night, now, uptime_s).position_s
    return max(position_s, _reach_samples(night) / RATE_HZ) - night.duration_s < RESUME_WITHIN_S


def counted_offset(night: Recording, device: Device, reading: Reading) -> int | None:
    """A sample's position less its index, if the device has run on and its count fits the journal.

    That count outranks every clock.
    """
    last = [{}, *night.events("stream")][-1]
    if last.get("stream") != device.stream:
        return None
    offset, reach = int(last["offset_samples"]), _reach_samples(night)
    return (
        offset if offset <= reach <= reading.index + offset < night.length_samples + RESUME_WITHIN_S * RATE_HZ else None
    )


def _reach_samples(night: Recording) -> int:
    """A gap can be in the journal and not yet in the audio."""
    return max([night.length_samples, *(gap.span_samples[1] for gap in night.gaps)])


def remembered(devices: Path) -> Iterator[Path]:
    for memory in devices.glob(f"*/{MEMORY_NAME}"):
        with suppress(OSError, ValueError):
            if is_recording(folder := Path(os.fsdecode(memory.read_bytes()))):
                yield folder
