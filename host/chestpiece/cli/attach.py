"""`chestpiece attach`."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from chestpiece.cli.arguments import add_offset_argument, moment, seconds
from chestpiece.cli.output import progress_bar, say
from chestpiece.views.words import length
from chestpiece.workflows.warning import warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("night", type=Path, metavar="NIGHT", help="a recording, an audio file, or a folder of results")
    add("files", type=Path, nargs="*", metavar="FILE", help="without any, list what is attached")
    add("--out", type=Path, default=Path("results"), metavar="DIR", help="where the results are (default: results)")
    add_offset_argument(parser)
    add("--ecg", metavar="NAME", help="a study's ECG, by name or number (default: the first that shows beats)")
    add("--positions", type=_codes, default={}, metavar="0=supine,...", help="what a position sensor's codes mean")
    add("--asleep", type=moment, metavar="TIME", help="when the sleeper fell asleep: 23:30, or an offset such as 20m")
    add("--awake", type=moment, metavar="TIME", help="when they woke")
    add("--shift", nargs=2, action="append", default=[], metavar=("NAME", "SECONDS"), help="move an attachment later")
    add("--remove", action="append", default=[], metavar="NAME", help="remove an attachment")


def run(args: argparse.Namespace) -> int:
    if (args.asleep is None) != (args.awake is None):
        args.usage_error("--asleep and --awake go together")
    if not args.files and (args.ecg or args.positions or args.offset is not None):
        args.usage_error("--offset, --ecg and --positions need a FILE; --shift moves what is attached")
    try:
        shifts_s = {name: seconds(text) for name, text in args.shift}
    except (ValueError, argparse.ArgumentTypeError):
        args.usage_error("--shift takes a name and a number of seconds")
    from chestpiece.workflows.attach import Changes, attach

    sleep = None if args.asleep is None else (args.asleep, args.awake)
    changes = Changes(args.files, args.offset, args.ecg, args.positions, sleep, shifts_s, args.remove)
    with progress_bar("Analysing") as progress:
        results, attachments, added = attach(args.night, changes, args.out, progress)
    for each in attachments:
        is_new = any(each.digest == other.digest for other in added)
        shift = f", which includes a shift of {each.shift_s:+g} s" if each.shift_s else ""
        lines = [*each.reading.lines()][: None if is_new else 1]
        lines.append(f"Aligned by {each.aligned_by}: offset {each.alignment.offset_s:.2f} s{shift}.")
        say(each.name, *(f"  {line}" for line in lines))
        warn(*each.reading.warnings if is_new else (), about=each.name)
    say(*_headlines(results.summary()) if attachments else ["Nothing is attached."], f"-> {results.folder}")
    return 0


def _codes(text: str) -> dict[str, str]:
    pairs = [[word.strip() for word in pair.split("=")] for pair in text.split(",")]
    if not all(len(pair) == 2 and all(pair) for pair in pairs):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list such as 0=right,1=left,2=supine,3=prone")
    return dict(pairs)


def _headlines(summary: dict[str, Any]) -> Iterator[str]:
    if "sleep_s" in summary:
        rate = summary["pauses_per_sleep_hour"]
        yield f"Sleep: {length(summary['sleep_s'])}" + ("" if rate is None else f", at least {rate:g} pauses an hour")
    if summary.get("lowest_spo2_percent") is not None:
        rate = summary["odi3_per_hour"]
        index = "" if rate is None else f", {rate:g} desaturations of 3 points an hour of {summary['odi_basis']}"
        yield f"Oxygen: lowest {summary['lowest_spo2_percent']:g}%{index}"
    if {"beats", "scored events"} & set(summary.get("attached", ())):
        yield "`chestpiece compare` with this night alone gives its agreement with the beats or events."
