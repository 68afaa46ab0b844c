"""What a night needs before it begins: a folder with room, and a device that no other recorder has."""

import shutil
import tempfile
from pathlib import Path

from filelock import BaseFileLock

from chestpiece.errors import ChestpieceError
from chestpiece.samples import RATE_HZ
from chestpiece.sources.source import Device
from chestpiece.storage.lock import claim
from chestpiece.storage.wav import SAMPLE_BYTES

USUAL_NIGHT_S = 10 * 3600
RESULTS_SHARE = 0.2  # the tables, as a share of the audio
SPARE_BYTES = 8_000_000  # the report


def check_folder(parent: Path, duration_s: float | None) -> None:
    try:
        parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=parent).close()
        free = shutil.disk_usage(parent).free
    except OSError as error:
        raise unwritable(parent, error) from error
    needed = (duration_s or USUAL_NIGHT_S) * RATE_HZ * SAMPLE_BYTES * (1 + RESULTS_SHARE) + SPARE_BYTES
    if free < needed:
        raise ChestpieceError(
            f"Not enough free space in {parent}: the night needs {needed / 1e6:.0f} MB, and there are "
            f"{free / 1e6:.0f} MB. Free some, or choose another folder with --out."
        )


def claim_device(locks: Path, device: Device) -> BaseFileLock:
    """Whatever a second recorder confirmed would be lost to the first."""
    try:
        (locks / device.id).mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = claim(locks / device.id)
    except OSError as error:
        raise ChestpieceError(f"Cannot write to {locks}: {error.strerror}. Set CHESTPIECE_HOME elsewhere.") from error
    if lock is None:
        raise ChestpieceError(f"Another `chestpiece record` is recording {device.name}. Stop that one first.")
    return lock


def unwritable(parent: Path, error: OSError) -> ChestpieceError:
    return ChestpieceError(f"Cannot write to {parent}: {error.strerror}. Choose another folder with --out.")
