"""The doctor's checks of the laptop."""

import os
import platform
import shutil
import sys
from importlib.metadata import version
from pathlib import Path

from chestpiece.device.checks import Check, Grade
from chestpiece.device.ports import PERMISSION_CURE, board_ports
from chestpiece.errors import ChestpieceError
from chestpiece.recorder import awake
from chestpiece.recorder.awake import Risk
from chestpiece.recorder.folders import check_folder
from chestpiece.sources.keyring import key_files, keyring_folder, known_boards
from chestpiece.sources.scanning import Backends, NoBluetooth, scan

SCAN_S = 3


def check_system() -> Check:
    versions = f"chestpiece {version('chestpiece')}, Python {platform.python_version()}, bleak {version('bleak')}"
    return Check("System", f"{versions}, {platform.system()} {platform.release()} {platform.machine()}")


async def check_bluetooth(backends: Backends) -> Check:
    """Scanning is the only test of adapter, service and permission that works on every system."""
    try:
        seen = await scan(backends, SCAN_S)
    except NoBluetooth as error:
        return Check("Bluetooth", "cannot scan").fail(str(error))
    heard = ", ".join(f"{board.id} at {board.rssi_dbm} dBm" for board in seen)
    return Check("Bluetooth", f"can scan; boards heard: {heard or 'none'}")


def check_keys() -> Check:
    try:
        boards = known_boards()
    except ChestpieceError as error:
        return Check("Keys", "unreadable").fail(str(error))
    if not boards:
        cure = "Run `chestpiece flash` on a new board, or `chestpiece configure --enrol` on a finished one."
        return Check("Keys", "none").fail(cure)
    check = Check("Keys", "held for " + ", ".join(f"{board.name} ({board.id})" for board in boards))
    if sys.platform != "win32" and any(path.stat().st_mode & 0o077 for path in key_files()):
        return check.warn(f"Other users may read them. Run: chmod -R go= {keyring_folder()}")
    return check


def check_usb() -> Check:
    ports = sorted(board_ports())
    if not ports:
        return Check("USB", "no board is plugged in, and none needs to be", Grade.SKIPPED)
    check = Check("USB", f"{', '.join(ports)}; never wear a board that is on a cable")
    if sys.platform != "win32" and not all(os.access(port, os.R_OK | os.W_OK) for port in ports):
        return check.warn(f"This user may not open the port. {PERMISSION_CURE}")
    return check


def check_sleep() -> list[Check]:
    with awake.kept_awake() as risks:
        checks = [] if Risk.SLEEP in risks else [Check("Sleep", "can be held off")]
    for risk in risks:
        finding, _, cure = risk.partition(". ")
        grade = Grade.SKIPPED if risk is Risk.LID else Grade.WARN  # whether it will stay open cannot be checked
        checks.append(Check(risk.name.capitalize(), f"{finding}.", grade, cure))
    return checks


def check_disk(nights: Path) -> Check:
    # The nearest folder that exists, so that a check leaves none behind.
    folder = next(path for path in (nights.absolute(), *nights.absolute().parents) if os.path.exists(path))
    try:
        check_folder(folder, None)
    except ChestpieceError as error:
        return Check("Disk", f"a night cannot be stored in {nights}").fail(str(error))
    return Check("Disk", f"{shutil.disk_usage(folder).free / 1e9:.1f} GB free for {nights}")
