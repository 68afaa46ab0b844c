"""Putting firmware, settings and key on a board that runs MicroPython."""

import secrets
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from rich.progress import track

from chestlink import FIRMWARE_VERSION, PROTOCOL_VERSION
from chestpiece.device.console import Console, open_console
from chestpiece.device.contents import judge_files
from chestpiece.device.ports import Port
from chestpiece.device.settings import BONDS_FILE, KEY_FILE, SETTINGS_FILE, BoardSettings, recover
from chestpiece.device.staging import MAIN_FILE, outdated
from chestpiece.errors import ChestpieceError
from chestpiece.sources import keyring


def install(console: Console, board: str, firmware: Mapping[str, bytes]) -> BoardSettings:
    """The order makes any interruption harmless: settings.json marks the board as ours, and main.py starts it."""
    settings, key = _write_identity(console, board, {})
    keyring.remember(keyring.KnownBoard(settings.id, settings.name, key))
    for name in [MAIN_FILE, BONDS_FILE, *outdated(console.files(), firmware)]:
        console.remove(name)
    for name in track(sorted(firmware, key=lambda name: name == MAIN_FILE), "Copying the firmware"):
        console.write(name, firmware[name])
    _verify_and_start(console, {**asdict(settings), "firmware": FIRMWARE_VERSION, "protocol": PROTOCOL_VERSION})
    return settings


def configure(port: Port, changes: Mapping[str, Any], enrol: bool, new_key: bool) -> tuple[BoardSettings, bool]:
    """Returns the settings that the board now has, and whether this laptop holds its key."""
    console = open_console(port)
    if console is None:
        raise ChestpieceError(
            f"No MicroPython answers on {port.name}. Press the board's reset button and try again. "
            "A new board needs `chestpiece flash` first."
        )
    with console:
        names = [] if console.is_circuitpython else console.files()
        if console.board is None or MAIN_FILE not in names or not judge_files(names, console.read).ours:
            raise ChestpieceError(f"The board on {port.name} has no complete firmware. Run `chestpiece flash` first.")
        settings, key = _write_identity(console, console.board, changes, new_key)
        enrolled = enrol or new_key or any((b.id, b.key) == (settings.id, key) for b in keyring.known_boards())
        if enrolled:
            keyring.remember(keyring.KnownBoard(settings.id, settings.name, key))
        _verify_and_start(console, asdict(settings))
    return settings, enrolled


def _write_identity(
    console: Console, board: str, changes: Mapping[str, Any], new_key: bool = False
) -> tuple[BoardSettings, bytes]:
    console.calm_watchdog()
    settings, key = recover(console.read(SETTINGS_FILE), console.read(KEY_FILE), board)
    settings, key = replace(settings, **changes), secrets.token_bytes(keyring.KEY_BYTES) if new_key else key
    console.write(SETTINGS_FILE, settings.encode())
    console.write(KEY_FILE, key)
    return settings, key


def _verify_and_start(console: Console, expected: Mapping[str, object]) -> None:
    answer = console.identity()
    for field, value in expected.items():
        if answer.get(field) != value:
            raise ChestpieceError(
                f"The firmware gives its {field} as {answer.get(field)!r}, not {value!r}. Run `chestpiece flash` again."
            )
    if console.set_clock():
        print("The board's clock is set to this laptop's time.")
    console.reset()
