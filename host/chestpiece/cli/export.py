"""`chestpiece export`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from chestpiece.analysis.verdict import Label
from chestpiece.cli.analyze import add_clip_arguments, complain, progress_bar, say, use_one_thread

if TYPE_CHECKING:
    from chestpiece.analysis.night import Night
    from chestpiece.results.analyze import Sound

FORMATS = ("wav", "edf", "audacity")
LABELS = [label.value for label in Label if label is not Label.GAP]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="INPUT", help="an audio file or a recording")
    add("--out", type=Path, default=Path("results"), metavar="DIR", help="write to DIR/<name>/ (default: results)")
    add("--format", action="append", choices=FORMATS, type=str.lower, help="may be repeated (default: all three)")
    add("--by", choices=("label", "cluster"), default="label", help="how WAVs are sorted (default: label)")
    add(
        "--only",
        action="append",
        default=[],
        type=str.lower,
        metavar="NAME",
        help="a label, or a cluster's number; may be repeated (default: all that is analysable)",
    )
    add_clip_arguments(parser)


def run(args: argparse.Namespace) -> int:
    formats = args.format or FORMATS
    if args.by == "label" and not set(args.only) <= set(LABELS):
        args.usage_error(f"--only takes one of {', '.join(LABELS)}, or a number together with --by cluster")
    if args.only and "wav" not in formats:
        args.usage_error("--only chooses among the WAVs, so it needs --format wav")
    use_one_thread()
    from chestpiece.analysis.pipeline import Settings
    from chestpiece.results.analyze import analyze_sound, open_sound
    from chestpiece.results.files import prepare_folder
    from chestpiece.results.inputs import assign_folders, note_origin

    settings = Settings(args.method, args.clusters, clips_only=set(formats) == {"wav"})
    sound = open_sound(args.input, args.channel)
    folder = assign_folders([args.input], args.out)[args.input]
    prepare_folder(folder)
    note_origin(args.input, folder)
    with progress_bar("Analysing") as progress:
        night = analyze_sound(sound, settings, progress)
    for warning in night.warnings:
        complain(f"warning: {args.input}: {warning}")
    if "wav" in formats:
        _excerpts(night, sound, args, folder / "excerpts")
    if "edf" in formats:
        from chestpiece.results.edf import write_edf

        write_edf(night, sound, folder / "night.edf")
        say(f"Sound, rates and annotations -> {folder / 'night.edf'}")
    if "audacity" in formats:
        from chestpiece.results.audacity import write_label_tracks

        say(f"Label tracks: {write_label_tracks(night, sound, folder / 'audacity')} -> {folder / 'audacity'}")
    return 0


def _excerpts(night: "Night", sound: "Sound", args: argparse.Namespace, folder: Path) -> None:
    from chestpiece.results.excerpts import choose_excerpts, write_excerpts

    excerpts = choose_excerpts(night, args.by, args.only)
    write_excerpts(night, sound, excerpts, folder)
    if not excerpts:
        complain(f"warning: {args.input}: no clip is {' or '.join(args.only) or 'analysable'}, so there are no WAVs.")
    say(f"Excerpts: {len(excerpts)}, of {sum(len(each.clips) for each in excerpts)} clips -> {folder}")
