"""`chestpiece compare`."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from chestpiece.cli.arguments import add_offset_argument, add_signal_arguments, moment
from chestpiece.cli.output import progress_bar, say
from chestpiece.views.words import counted
from chestpiece.workflows.warning import warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("night", type=Path, metavar="NIGHT", help="a recording, an audio file, results, or a study's folder to pool")
    add(
        "reference",
        type=Path,
        nargs="?",
        metavar="REFERENCE",
        help="an ECG, RR intervals or events (default: attached)",
    )
    add("--out", type=Path, default=Path("results"), metavar="DIR", help="write to DIR/<name>/ (default: results)")
    add("--events", type=Path, metavar="FILE", help="scored apneas that belong to REFERENCE, in a file of their own")
    add("--ecg", metavar="NAME", help="the reference's ECG, by name or number (default: the first so named)")
    add_offset_argument(parser)
    add("--from", dest="start", type=moment, metavar="TIME", help="compare from a clock time (23:30) or offset (1h30m)")
    add("--to", dest="end", type=moment, metavar="TIME", help="compare up to a clock time or an offset")
    add("--sleep", action="store_true", help="compare only during sleep, by the reference's or an attached hypnogram")
    add_signal_arguments(parser.add_argument_group("what to read of NIGHT"))


def run(args: argparse.Namespace) -> int:
    if args.reference is None and (args.events or args.ecg or args.offset is not None):
        args.usage_error(
            "--events, --ecg and --offset need a REFERENCE; `chestpiece attach --shift` moves an attachment"
        )
    from chestpiece.workflows.compare import Request, compare_night, write_compared
    from chestpiece.workflows.nights import is_study
    from chestpiece.workflows.origin import Origin
    from chestpiece.workflows.pool import pool_study, write_pooled

    night = Origin(args.night, channel=args.channel, rate_hz=args.rate)
    request = Request(night, args.reference, args.events, args.offset, args.ecg, args.start, args.end, args.sleep)
    if is_study(args.night) and not args.reference:
        summary, tables = pool_study(request, args.out)
        say(*_pooled_headlines(summary), f"-> {write_pooled(summary, tables, args.night, args.out)}")
        return 0
    with progress_bar("Analysing") as progress:
        opened, compared = compare_night(request, args.out, progress, each_alone=True)
    for (references, _, summary), page in zip(compared, write_compared(opened, compared, args.out), strict=True):
        for each in references:
            say(each.name, *(f"  {line}" for line in each.reading.lines()))
            warn(*each.reading.warnings, about=each.name)
        say(*_headlines(summary), f"-> {page}")
    return 0


def _pooled_headlines(summary: dict[str, Any]) -> Iterator[str]:
    nights = summary["nights"]
    yield f"Used {nights['used']} of {counted(nights['recorded'], 'night')}. Participants: {summary['participants']}"
    for title, each in (("Beats", summary["beats"]), ("Apneas", summary["apneas"])):
        if each:
            yield f"{title}: {each['found']:,} of {each['found'] + each['missed']:,} found, {each['extra']:,} extra"


def _headlines(summary: dict[str, Any]) -> Iterator[str]:
    drift = "" if summary["drift_ppm"] is None else f", drift {summary['drift_ppm']:+g} ppm"
    yield f"Aligned by {summary['aligned_by']}: offset {summary['offset_s']:.2f} s{drift}"
    for title, counts in (("Beats", summary["beats"]), ("Apneas", summary["apneas"])):
        if counts:
            yield f"{title}: {counts['found']:,} of {counts['reference']:,} found, {counts['extra']:,} extra"
    for kind, counts in (summary["by_kind"] or {}).items():
        if counts["reference"]:
            yield f"  {kind}s alone: {counts['found']:,} of {counts['reference']:,} found"
    if (rate := summary["heart_rate_bpm"]) and rate["pairs"]:
        yield f"Heart rate: mean error {rate['mean_absolute_error']:.2f} bpm over {rate['pairs']:,} clips"
