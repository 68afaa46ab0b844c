"""`chestpiece nights`."""

import argparse
from pathlib import Path

from chestpiece.cli.arguments import add_study_arguments
from chestpiece.cli.output import say
from chestpiece.errors import ChestpieceError
from chestpiece.views.words import counted

OWNER = "nights"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", nargs="?", type=Path, default=Path("nights"), metavar="DIR", help="at any depth (default: nights)")
    add("--out", type=Path, default=Path("results"), metavar="DIR", help="where files' results are (default: results)")
    add("--participant", metavar="ID", help="only that participant's nights")
    add("--by", metavar="TAG|DATE", help="compare the nights with that tag, or from that date on, with the rest")
    add("--json", type=Path, metavar="FILE", help="write that comparison")
    add("--report", type=Path, metavar="FILE", help="write one page for a doctor, with that comparison if there is one")
    add("--csv", type=Path, metavar="FILE", help="write a row for each night")
    add("--join", type=Path, metavar="FILE", help="add your own table's columns to it, by participant or night")
    add_study_arguments(parser)


def run(args: argparse.Namespace) -> int:
    for option, needed in ("json", "by"), ("join", "csv"):
        if getattr(args, option) and not getattr(args, needed):
            args.usage_error(f"--{option} needs --{needed}")
    from rich.console import Console

    from chestpiece.files import writing_file
    from chestpiece.results.tables import write_csv, write_json
    from chestpiece.views.folder import Needs
    from chestpiece.views.nights import show_comparison, show_nights
    from chestpiece.workflows.night_table import night_table
    from chestpiece.workflows.nights import doctor_page, list_nights

    nights = [night for night in list_nights(args.folder, args.out) if args.participant in (None, night.participant)]
    if not nights:
        whose = f" of {args.participant}" if args.participant else ""
        nothing = (
            f"There are no nights{whose} in {args.folder}. Record one with `chestpiece record`, or name another folder."
        )
        if args.csv or args.by or args.report:
            raise ChestpieceError(nothing)
        say(nothing)
        return 0
    console, comparison = Console(highlight=False), None
    if args.by:
        from chestpiece.views.change import compare_nights

        comparison = compare_nights(nights, args.by)
        show_comparison(comparison, console)
    elif not (args.csv or args.report):
        show_nights(nights, console, Needs(args.usable_hours, args.nights_needed))
    if comparison and args.json:
        with writing_file(args.json, OWNER) as draft:
            write_json(comparison.summary(), draft)
        say(f"-> {args.json}")
    if args.report:
        with writing_file(args.report, OWNER) as draft:
            draft.write_bytes(doctor_page(nights, comparison))
        say(f"-> {args.report}")
    if args.csv:
        with writing_file(args.csv, OWNER) as draft:
            write_csv(night_table(nights, args.join), draft)
        say(f"{counted(len(nights), 'night')} -> {args.csv}")
    return 0
