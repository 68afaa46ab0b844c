"""`chestpiece demo`."""

import argparse
import shlex
from pathlib import Path

from chestpiece.cli.main import main
from chestpiece.cli.output import say

RECORD = ("record", "--simulate", "--speed", "15", "--duration", "180", "--no-browser")
FAULT = ("--fault", "out-of-range@50+25")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, default=Path("demo"), metavar="DIR", help="default: demo")


def run(args: argparse.Namespace) -> int:
    from chestpiece.files import writing
    from chestpiece.simulator.instruments import HYPNOGRAM_NAME, OXIMETER_NAME, write_instruments
    from chestpiece.simulator.micropython import why_no_simulator
    from chestpiece.storage import Recording, is_recording

    if status := main([*RECORD, *(() if why_no_simulator() else FAULT), f"--out={args.out}"]):
        return status
    if folders := sorted(filter(is_recording, args.out.glob("*"))):
        night = max(map(Recording.open, folders), key=lambda each: each.started)
        with writing(night.folder, "demo") as drafts:
            write_instruments(drafts.folder, night.started, night.duration_s)
        files = (drafts.places[name] for name in (OXIMETER_NAME, HYPNOGRAM_NAME))
        say("The sleeper also has an oximeter's file and a hypnogram. To lay them over the night:")
        say(f"  {shlex.join(['chestpiece', 'attach', *(each.as_posix() for each in (night.folder, *files))])}")
    return 0
