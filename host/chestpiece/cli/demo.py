"""`chestpiece demo`."""

import argparse
import shlex
from datetime import date, datetime, time, timedelta
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

from chestpiece.cli.arguments import positive
from chestpiece.cli.main import main
from chestpiece.cli.output import say

if TYPE_CHECKING:
    from chestpiece.simulator.sleeper import Sleeper

RECORD = ("record", "--simulate", "--speed", "15", "--duration", "180", "--no-browser")
FAULT = ("--fault", "out-of-range@50+25")
NIGHT_S, BEDTIME = 3600, time(23, 10)
MOST_NIGHTS = 200
PALPITATIONS_S = (250.0, 430.0)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, default=Path("demo"), metavar="DIR", help="default: demo")
    add("--nights", type=positive, metavar="N", help="write and analyse N nights of an hour, with no live readout")
    add("--participants", type=positive, metavar="P", help="as a study: N nights each, with references attached")


def run(args: argparse.Namespace) -> int:
    if (args.nights or 1) * (args.participants or 1) > MOST_NIGHTS:
        args.usage_error(f"the demo writes at most {MOST_NIGHTS} nights")
    if args.nights or args.participants:
        return _write_nights(args.out, args.nights or 1, args.participants)
    from chestpiece.simulator.instruments import HYPNOGRAM, OXIMETER
    from chestpiece.simulator.micropython import why_no_simulator
    from chestpiece.simulator.sleeper import Sleeper
    from chestpiece.storage import is_recording

    status = main([*RECORD, *(() if why_no_simulator() else FAULT), f"--out={args.out}"])
    if not status and (folder := max(filter(is_recording, args.out.glob("*")), default=None)):  # named for its start
        files = _add_instruments(folder, Sleeper())
        words = (path.as_posix() for path in (folder, files[OXIMETER], files[HYPNOGRAM]))
        say("The sleeper also has an oximeter's file and a hypnogram. To lay them over the night:")
        say(f"  chestpiece attach {shlex.join(words)}")
    return status


def _write_nights(out: Path, nights: int, participants: int | None) -> int:
    """One sleeper snores less on every second night, which is tagged, and once has palpitations."""
    from chestpiece.analysis.review.tags import TAG
    from chestpiece.annotations import Note
    from chestpiece.files import explained
    from chestpiece.simulator.instruments import EVENTS, STRAP, record_sleeper
    from chestpiece.simulator.sleeper import Sleeper
    from chestpiece.workflows.attach import Changes, attach
    from chestpiece.workflows.tag import set_tag

    for seed, (person, night) in enumerate(product(range(participants or 1), range(nights))):
        started = datetime.combine(date.today() - timedelta(nights - night), BEDTIME).astimezone()
        is_on_side, has_run = not participants and night % 2 == 1, not participants and night == (nights - 1) // 2
        share = 1 - person / participants if participants else 0.5 if is_on_side else 1
        sleeper = Sleeper(seed, share, has_arrhythmias=False, fast_s=PALPITATIONS_S if has_run else (0, 0))
        notes = [Note(sum(PALPITATIONS_S) / 2, "woke with palpitations")] * has_run
        info = {"participant": f"P{person + 1:02}"} if participants else {}
        parent = out / info.get("participant", "")
        with explained(parent):
            folder = record_sleeper(parent, started, NIGHT_S, sleeper, notes, **info)
        files = _add_instruments(folder, sleeper)
        if is_on_side:
            set_tag(folder, TAG, "side")
        attach(folder, Changes([files[STRAP], files[EVENTS]] if participants else []), parent)  # it analyses too
        say(f"-> {folder}")
    say(f"To see them: chestpiece view {shlex.quote(out.as_posix())}")
    return 0


def _add_instruments(folder: Path, sleeper: "Sleeper") -> dict[str, Path]:
    from chestpiece.files import writing
    from chestpiece.simulator.instruments import write_instruments
    from chestpiece.storage import Recording

    night = Recording.open(folder)
    assert night.started
    with writing(folder, "demo") as drafts:
        write_instruments(drafts.folder, night.started, night.duration_s, sleeper)
    return drafts.places
