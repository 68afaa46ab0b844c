"""`chestpiece nights`."""

import argparse
from pathlib import Path

from chestpiece.cli.output import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=Path("nights"),
        metavar="DIR",
        help="what `record` or `analyze` had as --out (default: nights)",
    )
    parser.add_argument(
        "--out", type=Path, default=Path("results"), metavar="DIR", help="where files' results are (default: results)"
    )


def run(args: argparse.Namespace) -> int:
    from rich.console import Console

    from chestpiece.views.folder import in_order
    from chestpiece.views.nights import show_nights
    from chestpiece.workflows.nights import describe_night, find_nights

    if nights := in_order(map(describe_night, find_nights(args.folder, args.out))):
        show_nights(nights, Console(highlight=False))
    else:
        say(f"There are no nights in {args.folder}. Record one with `chestpiece record`, or name another folder.")
    return 0
