"""`chestpiece view`."""

import argparse
import time
from contextlib import suppress
from pathlib import Path

from chestpiece.cli.arguments import add_study_arguments, positive_number
from chestpiece.cli.output import say
from chestpiece.errors import ChestpieceError
from chestpiece.interrupts import uninterrupted
from chestpiece.workflows.warning import warn

NIGHTS, RESULTS, DEMO = Path("nights"), Path("results"), Path("demo")
POLL_S = 0.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    words = "a recording, a file, a results folder, or a folder of these (default: nights, results or demo)"
    add("path", nargs="?", type=Path, metavar="NIGHT | FILE | DIR", help=words)
    add("--out", type=Path, default=RESULTS, metavar="DIR", help="where a file's results are (default: results)")
    add("--sound", nargs="+", type=Path, metavar="FILE", help="where the sound of a results folder has moved to")
    add("--no-browser", action="store_true", help="only print the page's address")
    add("--quit-after", type=positive_number, metavar="SECONDS", help="end when no page has been open for this long")
    add_study_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from chestpiece.views.folder import Needs
    from chestpiece.views.local import open_browser
    from chestpiece.workflows.view import OpenNights, point_to_sound, serve_viewer

    path = args.path or next((folder for folder in (NIGHTS, args.out, DEMO) if folder.is_dir()), None)
    if path is None:
        raise ChestpieceError(
            f"There is no folder named {NIGHTS} or {args.out} here. Name a night, a file or a folder, "
            "or record a night with `chestpiece record`."
        )
    visited_s = time.monotonic()

    def note_visit() -> None:
        nonlocal visited_s
        visited_s = time.monotonic()

    if args.sound:
        point_to_sound(path, args.sound)
    nights = OpenNights(path, args.out, Needs(args.usable_hours, args.nights_needed))
    with suppress(KeyboardInterrupt), serve_viewer(nights, note_visit) as url:
        say(f"Viewer: {url}", "Edits are saved as you make them. Press Ctrl-C to end.")
        if not args.no_browser:
            open_browser(url)
        while not args.quit_after or (time.monotonic() - visited_s < args.quit_after and path.exists()):
            time.sleep(POLL_S)
    with uninterrupted():
        warn(*nights.close())
    return 0
