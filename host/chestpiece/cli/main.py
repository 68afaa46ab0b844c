"""The `chestpiece` command."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from chestpiece.cli.blas import use_one_thread
from chestpiece.cli.output import complain
from chestpiece.errors import ChestpieceError
from chestpiece.interrupts import stopping_cleanly
from chestpiece.views.words import printable
from chestpiece.workflows.warning import warnings_to

# Each is a module of this package with `add_arguments(parser)` and `run(args) -> int`. Only the one
# that is asked for gets imported, which keeps `--help` instant.
COMMANDS = {
    "record": "record a night",
    "import": "copy the nights from a board's card, and analyse them",
    "demo": "record a few simulated minutes, with no board",
    "analyze": "analyse recordings or audio files",
    "view": "look at, listen to and review a night",
    "nights": "list the nights in a folder, with their trends",
    "tag": "tag a night, set it aside, or correct its participant",
    "attach": "keep an oximeter's file, a hypnogram or another instrument's data with a night",
    "compare": "compare a night with an ECG, a chest strap or scored apneas",
    "export": "export analysable audio, EDF+ or Audacity labels",
    "denoise": "remove noise from a heart recording",
    "devices": "list boards, serial ports and microphones",
    "flash": "put the firmware on a board",
    "configure": "change a board's name, gain or key over USB",
    "doctor": "check the laptop and the board",
    "place": "show a signal meter while you place the chest piece",
    "research": "fit and evaluate models",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(printable(message))


def main(argv: Sequence[str] | None = None) -> int:
    use_one_thread()
    words = list(sys.argv[1:] if argv is None else argv)
    parser = _Parser(
        prog="chestpiece",
        description="An overnight heart and breath recorder. It is not a medical device.",
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
        if words[:1] == [name]:
            module = import_module(f"chestpiece.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run, usage_error=command.error)
    args = parser.parse_args(words)
    if args.version:
        from importlib.metadata import version

        print(version("chestpiece"))
        return 0
    if args.command is None:
        parser.error("name a command")
    try:
        with stopping_cleanly(), warnings_to(lambda text: complain(f"warning: {text}")):
            return int(args.run(args))
    except ChestpieceError as error:
        complain(str(error))
    except KeyboardInterrupt:
        complain("interrupted")
    return 1
