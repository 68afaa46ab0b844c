"""`chestpiece export`."""

import argparse
from pathlib import Path

from chestpiece.analysis.prediction import Label
from chestpiece.cli.arguments import add_clip_arguments, add_input_arguments
from chestpiece.cli.output import complain, progress_bar, say
from chestpiece.errors import ChestpieceError

FORMATS = ("wav", "edf", "audacity", "rr")
LABELS = [label.value for label in Label if label is not Label.GAP]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="anything that `analyze` takes, or its results")
    add("--out", type=Path, metavar="DIR", help="write to DIR/<name>/ (default: results), or there (default: data-set)")
    add("--format", action="append", choices=FORMATS, type=str.lower, help="may be repeated (default: all four)")
    add("--by", choices=("label", "cluster"), default="label", help="how WAVs are sorted (default: label)")
    only = "a label, or a cluster's number; may be repeated (default: all that is analysable)"
    add("--only", action="append", default=[], type=str.lower, metavar="NAME", help=only)
    add = parser.add_argument_group("a data set to share").add_argument
    add("--anonymize", action="store_true", help="write all nights' tables under pseudonyms, with shifted dates")
    add("--key", type=Path, metavar="FILE", help="to the pseudonyms (default: pseudonyms.json in INPUT)")
    add("--sound", action="store_true", help="put the sound in too, although it may hold speech")
    add_clip_arguments(parser)
    add_input_arguments(parser)
    parser.set_defaults(method=None)  # that of the stored results


def run(args: argparse.Namespace) -> int:
    if args.anonymize:
        return _export_data_set(args)
    if args.key or args.sound:
        args.usage_error("--key and --sound need --anonymize")
    formats, args.out = args.format or FORMATS, args.out or Path("results")
    if args.by == "label" and not set(args.only) <= set(LABELS):
        args.usage_error(f"--only takes one of {', '.join(LABELS)}, or a number together with --by cluster")
    if args.only and "wav" not in formats:
        args.usage_error("--only chooses among the WAVs, so it needs --format wav")
    from chestpiece.cli.inputs import find_origins
    from chestpiece.workflows.batch import plan_jobs
    from chestpiece.workflows.export import export

    asked = {"method": args.method, "clusters": args.clusters}
    origins, is_complete = find_origins(args, args.inputs, args.out)
    for job in plan_jobs(origins, args.out):
        try:
            with progress_bar("Analysing") as progress:
                say(*export(job, asked, formats, args.by, args.only, progress))
        except ChestpieceError as error:
            complain(str(error))
            is_complete = False
    return 0 if is_complete else 1


def _export_data_set(args: argparse.Namespace) -> int:
    others = "format", "only", "method", "clusters", "channel", "rate", "join", "start", "end"
    if len(args.inputs) > 1 or any(getattr(args, name) for name in others):
        args.usage_error("--anonymize takes one folder or night as it was analysed, with --out, --key and --sound")
    from chestpiece.workflows.data_set import export_data_set

    out = args.out or Path("data-set")
    with progress_bar("Exporting") as progress:
        count, key = export_data_set(args.inputs[0], out, args.key, args.sound, progress)
    say(f"Nights: {count} -> {out}", f"The key to the pseudonyms is {key}. Keep it, and never share it.")
    return 0
