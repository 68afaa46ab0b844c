"""`chestpiece analyze`."""

import argparse
import os
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from chestpiece.cli.allocator import keep_freed_memory
from chestpiece.cli.arguments import add_clip_arguments, add_input_arguments, positive
from chestpiece.cli.output import complain, progress_bar, say
from chestpiece.workflows.warning import warn

if TYPE_CHECKING:
    from chestpiece.workflows.origin import Origin

PRIVATE = ("sound", "notes", "date", "names")
HEART_METHODS = ("hsmm", "mayorga-mfcc", "mayorga-quartiles", "mayorga-statistical")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="audio, EDF or table files, recordings, or their folders")
    add("--out", type=Path, default=Path("results"), metavar="DIR", help="write to DIR/<name>/ (default: results)")
    add("--no-report", action="store_true", help="write the tables, but no report.html")
    add("--share", "--no-audio", action="store_true", help="write report-to-share.html, with nothing private in it")
    add("--include", action="append", default=[], choices=PRIVATE, help="what it may hold after all; may be repeated")
    add("--no-screening", action="store_true", help="never look for murmurs or findings of the rhythm in this night")
    add("--clips-only", action="store_true", help="stop after labels, quality and clusters")
    add_clip_arguments(parser)
    add("--heart-method", choices=HEART_METHODS, default=HEART_METHODS[0], help="how heart sounds are found")
    add("--classifier", type=Path, metavar="MODEL", help="also run a model from `chestpiece research classifier fit`")
    add("--study", action="store_true", help="take each night's participant from its first folder")
    add("--redo", action="store_true", help="in a folder, also analyse the nights again that other models made")
    add("--jobs", type=positive, metavar="N", help="use up to N processes (default: one a core)")
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if args.classifier and args.clips_only:
        args.usage_error("--classifier needs the heartbeats, which --clips-only leaves out")
    if args.include and not args.share:
        args.usage_error("--include says what a report for sharing holds, so it needs --share")
    keep_freed_memory()
    from chestpiece.analysis.models import fingerprints
    from chestpiece.analysis.pipeline import MOST_CLUSTERS, Settings
    from chestpiece.cli.inputs import find_origins
    from chestpiece.files import prepare_folder
    from chestpiece.processes import core_count
    from chestpiece.workflows.batch import analyze_all, plan_jobs

    if (args.clusters or 0) > MOST_CLUSTERS:
        args.usage_error(f"--clusters can be at most {MOST_CLUSTERS}")
    classifier = None
    if args.classifier:
        from chestpiece.research.screening.classifier import load_classifier

        classifier = load_classifier(args.classifier)
    settings = Settings(
        args.method, args.clusters, args.clips_only, args.heart_method, classifier, not args.no_screening
    )
    origins, is_complete = find_origins(args, args.inputs, args.out)
    report, shared = not (args.no_report or args.share), args.include if args.share else None
    origins = [
        replace(each, settings=settings, participant=_participant(each) if args.study else None) for each in origins
    ]
    jobs = [job._replace(report=report, shared=shared, redoes=args.redo) for job in plan_jobs(origins, args.out)]
    failed, of_other_models, in_use = 0, [], fingerprints()
    if any(os.path.exists(origin.path) for origin in origins):
        prepare_folder(args.out)
    with (
        progress_bar("Analysing") as progress,
        closing(analyze_all(jobs, args.jobs or core_count(), progress)) as outcomes,
    ):
        for name, written, summary, warnings, was_done, error in outcomes:
            warn(*warnings, about=name)
            if error:
                failed += 1
                complain(error)
            else:
                of_other_models += [name] * (was_done and summary.get("models") != in_use)
                say(f"{name}: {_headline(summary)}{', as before' * was_done} -> {written}")
    if of_other_models:
        complain(f"note: other models made the results of {', '.join(of_other_models)}. --redo makes them again.")
    if failed and len(jobs) > 1:
        complain(f"{failed} of {len(jobs)} inputs could not be analysed.")
    return 0 if is_complete and not failed else 1


def _participant(origin: "Origin") -> str | None:
    if origin.below and origin.below.parts:
        return origin.below.parts[0]
    warn(f"{origin.path} is in no participant's folder. With --study, name the folder that holds those.")
    return None


def _headline(summary: Mapping[str, Any]) -> str:
    duration_s = summary["duration_s"]
    unit, unit_s = ("h", 3600) if duration_s >= 7200 else ("min", 60) if duration_s >= 120 else ("s", 1)
    parts = [f"{summary['analyzable_s'] / unit_s:.1f} of {duration_s / unit_s:.1f} {unit} analysable"]
    for key, words in (("heart_rate_bpm", "beats"), ("breaths_per_minute", "breaths")):
        if summary[key] is not None:
            parts.append(f"{summary[key]:.0f} {words} a minute")
    return ", ".join(parts) + (" (reviewed)" if "review" in summary else "")
