"""Keeps the laptop from sleeping, and names what could still end a night, because no program can prevent it."""

import ctypes
import logging
import os
import shutil
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from pathlib import Path

RELEASE_S = 5
LINUX_LID = Path("/proc/acpi/button/lid")
DESKTOPS_THAT_WATCH_THE_LID = ("kde", "xfce", "mate", "cinnamon", "lxqt")  # so logind's lock has no say
# Windows' SYSTEM_POWER_CAPABILITIES (winnt.h): its size, and the offsets of LidPresent and AoAc
CAPABILITIES_BYTES, HAS_LID, HAS_MODERN_STANDBY = 76, 2, 20
UPDATE_SETTINGS = r"SOFTWARE\Microsoft\WindowsUpdate\UX\Settings"
NIGHT = timedelta(hours=12)


class Risk(StrEnum):
    SLEEP = "This laptop could not be kept awake. Switch off automatic sleep in its power settings."
    LID = "Closing the lid can put this laptop to sleep. Leave it open all night."
    STANDBY = (  # PowerToys 36864 and 44458
        "This laptop has Modern Standby, so it can sleep once its screen is off, although it is asked not to. "
        "Keep it on its charger, and set screen and sleep to Never in its power settings."
    )
    UPDATES = "Windows Update can restart this laptop in the night. Pause updates in Settings, under Windows Update."


@contextmanager
def kept_awake() -> Iterator[list[Risk]]:
    """Yields the risks that remain. wakepy covers macOS, Windows, GNOME and KDE; logind covers other Linux systems."""
    from wakepy import keep

    logging.getLogger("wakepy").setLevel(logging.CRITICAL)
    with keep.running(on_fail="pass") as mode, ExitStack() as locks:
        risks = [] if mode.active or _inhibit("sleep:idle", locks) else [Risk.SLEEP]
        if sys.platform == "win32":
            risks += _windows_risks()
        elif sys.platform == "darwin" or (LINUX_LID.exists() and not _hold_lid(locks)):
            risks.append(Risk.LID)
        yield risks


class WakeLock:
    """Taken when a night begins. A thread of its own holds it, since asking the desktop can take seconds."""

    def __init__(self, on_risk: Callable[[str], None]) -> None:
        self._on_risk = on_risk
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None

    def take(self) -> None:
        if self._thread is None:
            self._thread = threading.Thread(target=self._hold, daemon=True)
            self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._thread:
            self._thread.join(RELEASE_S)

    def _hold(self) -> None:
        with kept_awake() as risks:
            for risk in risks:
                self._on_risk(risk)
            self._closing.wait()


def _hold_lid(locks: ExitStack) -> bool:
    desktop = os.environ.get("XDG_CURRENT_DESKTOP", "").lower()
    return _inhibit("handle-lid-switch", locks) and not any(name in desktop for name in DESKTOPS_THAT_WATCH_THE_LID)


def _inhibit(what: str, locks: ExitStack) -> bool:
    """Whether logind gave the lock. It lasts as long as `cat` does, which ends with its input, and so with us."""
    if not (inhibit := shutil.which("systemd-inhibit")):
        return False
    command = [inhibit, f"--what={what}", "--who=chestpiece", "--why=Recording a night", "cat"]
    pipe = subprocess.PIPE
    holder = locks.enter_context(
        subprocess.Popen(command, bufsize=0, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, start_new_session=True)
    )
    assert holder.stdin and holder.stdout
    try:
        holder.stdin.write(b"\n")
    except OSError:
        return False
    return bool(holder.stdout.read(1))


if sys.platform == "win32":
    import winreg

    def _windows_risks() -> list[Risk]:
        capabilities = (ctypes.c_ubyte * CAPABILITIES_BYTES)()
        ctypes.WinDLL("powrprof").GetPwrCapabilities(capabilities)
        applies = {
            Risk.LID: capabilities[HAS_LID],
            Risk.STANDBY: capabilities[HAS_MODERN_STANDBY],
            Risk.UPDATES: not _are_updates_paused(),
        }
        return [risk for risk in applies if applies[risk]]

    def _are_updates_paused() -> bool:
        with (
            suppress(OSError, ValueError, TypeError),
            winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, UPDATE_SETTINGS) as key,
        ):
            until, _ = winreg.QueryValueEx(key, "PauseUpdatesExpiryTime")
            return datetime.fromisoformat(until) > datetime.now(UTC) + NIGHT
        return False
