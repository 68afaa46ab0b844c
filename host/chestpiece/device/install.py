"""Putting firmware, settings and key on a board that runs MicroPython."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from rich.progress import Progress

from chestlink import FIRMWARE_VERSION, PROTOCOL_VERSION
from chestpiece.device.console import Console, open_console
from chestpiece.device.contents import judge_files
from chestpiece.device.ports import Port
from chestpiece.device.settings import BONDS_FILE, KEY_FILE, SETTINGS_FILE, BoardSettings, damage_warning, salvage_key
from chestpiece.device.staging import MAIN_FILE, outdated
from chestpiece.errors import ChestpieceError
from chestpiece.sources import keyring


def install(console: Console, board: str, firmware: Mapping[str, bytes]) -> BoardSettings:
    """The order makes any interruption harmless: settings.json marks the board as ours, and main.py starts it."""
    console.calm_watchdog()
    settings = _stored_settings(console, board)
    console.write(SETTINGS_FILE, settings.encode())
    key = _keep_or_make_key(console, console.read(KEY_FILE))
    keyring.remember(keyring.KnownBoard(settings.id, settings.name, key))
    for name in [MAIN_FILE, BONDS_FILE, *outdated(console.files(), firmware)]:
        console.remove(name)
    with Progress() as progress:
        task = progress.add_task("Copying the firmware", total=sum(map(len, firmware.values())))
        for name in sorted(firmware, key=lambda name: name == MAIN_FILE):
            console.write(name, firmware[name])
            progress.advance(task, len(firmware[name]))
    _verify(console, {**asdict(settings), "firmware": FIRMWARE_VERSION, "protocol": PROTOCOL_VERSION})
    _set_clock(console)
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
            console.resume()
            raise ChestpieceError(f"The board on {port.name} has no complete firmware. Run `chestpiece flash` first.")
        console.calm_watchdog()
        settings = replace(_stored_settings(console, console.board), **changes)
        console.write(SETTINGS_FILE, settings.encode())
        key = _keep_or_make_key(console, None if new_key else console.read(KEY_FILE))
        enrolled = enrol or new_key or any((b.id, b.key) == (settings.id, key) for b in keyring.known_boards())
        if enrolled:
            keyring.remember(keyring.KnownBoard(settings.id, settings.name, key))
        _verify(console, asdict(settings))
        _set_clock(console)
        console.reset()
    return settings, enrolled


def _stored_settings(console: Console, board: str) -> BoardSettings:
    stored, key = console.read(SETTINGS_FILE), console.read(KEY_FILE)
    known = next((each for each in keyring.known_boards() if each.key == key), None)
    settings = BoardSettings.salvage(stored, board, known)
    if (stored or key) and (warning := damage_warning(stored, settings)):
        print(warning)
    return settings


def _keep_or_make_key(console: Console, stored: bytes | None) -> bytes:
    key = salvage_key(stored)
    if key != stored:
        console.write(KEY_FILE, key)
    return key


def _set_clock(console: Console) -> None:
    if console.set_clock():
        print("The board's clock is set to this laptop's time.")


def _verify(console: Console, expected: Mapping[str, object]) -> None:
    answer = console.identity()
    for field, value in expected.items():
        if answer.get(field) != value:
            raise ChestpieceError(
                f"The firmware gives its {field} as {answer.get(field)!r}, not {value!r}. Run `chestpiece flash` again."
            )
