"""`chestpiece devices`."""

import argparse
import asyncio
from collections.abc import Iterator

from chestpiece.cli.output import say
from chestpiece.errors import ChestpieceError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def run(args: argparse.Namespace) -> int:
    # Microphones come last, because on Windows loading PortAudio can spoil the thread for bleak.
    for title, find in (
        ("Boards (--device)", _boards),
        ("Serial ports (--serial)", _ports),
        ("Microphones (--microphone)", _microphones),
    ):
        say(title)
        lines: list[str] = []
        try:
            lines.extend(find())  # which keeps what came before an error
        except ChestpieceError as error:
            lines.append(str(error))
        say(*(f"  {line}" for line in lines or ["none"]))
    return 0


def _boards() -> Iterator[str]:
    from chestpiece.sources.bluetooth import SURVEY_S
    from chestpiece.sources.keyring import known_boards
    from chestpiece.sources.scanning import Backends, NoBluetooth, scan

    known = {board.id: board.name for board in known_boards()}
    try:
        seen = {sighting.id: sighting for sighting in asyncio.run(scan(Backends(), SURVEY_S))}
    except NoBluetooth:
        yield from (f"{name}  {board_id}  yours" for board_id, name in known.items())
        raise
    for board_id, name in known.items():
        where = f"in range, {seen[board_id].rssi_dbm} dBm" if board_id in seen else "off or out of range"
        if board_id in seen and seen[board_id].has_firmware_1:
            where += "; it has firmware 1, so run `chestpiece flash`"
        yield f"{name}  {board_id}  yours; {where}"
    for board_id in sorted(seen.keys() - known.keys()):
        yield f"{seen[board_id].name or '(no name)'}  {board_id}  not yours: this laptop has no key for it"


def _ports() -> Iterator[str]:
    from serial.tools.list_ports import comports

    return (f"{port.device}  {port.description}" for port in sorted(comports()) if port.vid is not None)


def _microphones() -> Iterator[str]:
    from chestpiece.sources.microphone import list_microphones

    return iter(list_microphones())
