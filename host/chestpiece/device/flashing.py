"""From whatever is on a board to a verified chest piece."""

from collections.abc import Callable
from pathlib import Path

from chestlink import FIRMWARE_VERSION
from chestpiece.device.bootloader import open_bootloader
from chestpiece.device.console import Console, open_console
from chestpiece.device.contents import Contents, judge_files, judge_flash
from chestpiece.device.image import MICROPYTHON, fetch_image, read_image
from chestpiece.device.install import install
from chestpiece.device.ports import Port
from chestpiece.device.settings import CHIPS, PSRAM_CURE
from chestpiece.device.staging import compile_firmware
from chestpiece.errors import ChestpieceError
from chestpiece.views.words import printable

KEPT = " The key and settings stay."


def flash(port: Port, board: str | None, image_path: Path | None, may_erase: Callable[[str], bool]) -> None:
    """`may_erase` is asked, with a description, before anything that is not ours is destroyed."""
    firmware = compile_firmware()
    print(printable(f"Looking at the board on {port.name}."))
    if image_path is None and (console := open_console(port)):
        with console:
            if console.is_circuitpython:
                print(f"It runs CircuitPython {console.release}, which MicroPython has to replace.")
                console.leave_circuitpython()
            elif contents := _usable_contents(console):
                print(f"MicroPython {console.release} is there.{KEPT if contents.ours else ''}")
                return _finish(console, board, firmware)
            else:
                console.resume()
    _write_micropython(port, board, image_path, may_erase)
    print("Waiting for MicroPython to start.")
    console = open_console(port, just_flashed=True)
    if console is None:
        raise ChestpieceError(
            "MicroPython is written, but does not answer. Check the cable, press the board's reset button (RST), "
            "then run `chestpiece flash` again, without --port or --image."
        )
    with console:
        _finish(console, board, firmware)


def _usable_contents(console: Console) -> Contents | None:
    """None unless the firmware can go onto this MicroPython as it is."""
    names = console.files()
    contents = judge_files(names, console.read)
    # MicroPython makes a boot.py when it formats, so no file at all means a broken file system.
    return contents if console.can_run_firmware() and names and not contents.foreign else None


def _write_micropython(port: Port, board: str | None, path: Path | None, may_erase: Callable[[str], bool]) -> None:
    with open_bootloader(port) as chip:
        print(f"Found {chip.describe()}.")
        _check_board(board, chip.board)
        image = read_image(path, chip.board) if path else fetch_image(chip.board, chip.octal_psram)
        contents = judge_flash(chip.read_sector, image)
        if contents.foreign and not may_erase(contents.foreign):
            raise ChestpieceError("The board was left as it was. To erase it, answer yes or pass --yes.")
        print(f"Writing MicroPython {image.release}.{KEPT if contents.ours else ''}")
        chip.write(image, erase=not contents.ours)


def _finish(console: Console, requested: str | None, firmware: dict[str, bytes]) -> None:
    if console.board is None or not console.can_run_firmware():
        raise ChestpieceError(
            f"MicroPython {console.release} on {console.machine!r} cannot load this firmware. "
            f"Run `chestpiece flash` without --image, which installs {MICROPYTHON}."
        )
    _check_board(requested, console.board)
    lacks_psram = console.board == "esp32s3" and not console.has_psram()
    settings = install(console, console.board, firmware)
    print(f"Done: {settings.name} answers with firmware {FIRMWARE_VERSION}, and this laptop holds its key.")
    if console.release != MICROPYTHON:
        print(
            f"Warning: this board runs MicroPython {console.release}, and the firmware was checked only against "
            f"{MICROPYTHON}. Other releases have another Bluetooth stack. If it does not reconnect, give "
            "`chestpiece flash --image` the image that docs/flashing.md names."
        )
    if lacks_psram:
        print(f"Warning: MicroPython found no PSRAM. {PSRAM_CURE}")
    print("Next: unplug USB, and run `chestpiece doctor`.")


def _check_board(requested: str | None, found: str) -> None:
    if requested not in (None, found):
        raise ChestpieceError(f"--board says {requested}, but this board has an {CHIPS[found]}. Leave --board out.")
