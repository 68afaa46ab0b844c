"""`chestpiece flash`"""

import argparse
from pathlib import Path

from chestpiece.cli.output import say
from chestpiece.device.ports import Port
from chestpiece.device.settings import CHIPS
from chestpiece.device.tools import require_flash_tools


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help="the board's USB port (default: the only board that is plugged in)")
    parser.add_argument("--board", choices=CHIPS, help="refuse any other chip; with --stage, the default is esp32s3")
    parser.add_argument("--image", type=Path, metavar="FILE", help="write this MicroPython image, and download none")
    parser.add_argument("--stage", type=Path, metavar="DIR", help="write the board's files to DIR, and touch no port")
    parser.add_argument("--yes", action="store_true", help="erase a board that holds something else without asking")


def run(args: argparse.Namespace) -> int:
    require_flash_tools()
    if args.stage is not None:
        _stage(args.stage, args.board or "esp32s3", args.image)
    else:
        from chestpiece.device.flashing import flash

        flash(Port(args.port), args.board, args.image, lambda contents: args.yes or _ask(contents))
    return 0


def _stage(folder: Path, board: str, image: Path | None) -> None:
    from chestpiece.device.image import read_image
    from chestpiece.device.staging import stage

    if image is not None:
        read_image(image, board)
    say(f"Wrote {len(stage(folder, board))} files for an {CHIPS[board]} to {folder}. Keep key.bin private.")
    print("After copying them to a board, run `chestpiece configure --enrol`.")


def _ask(contents: str) -> bool:
    try:
        return input(f"This board holds {contents}. Erase it for good? [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        print()
        return False
