"""`chestpiece research classifier`: fit and evaluate a published method on a researcher's own recordings."""

import argparse
from collections.abc import Sequence
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from chestpiece.cli.output import complain, say
from chestpiece.errors import ChestpieceError
from chestpiece.extras import how_to_install
from chestpiece.research.markdown import markdown_table

if TYPE_CHECKING:
    from chestpiece.research.screening.classifier import LabelledFeatures

METHOD_NAMES = ("her-chiu", "sh-hussain", "zhang")  # spelt out, as importing the methods would slow --help
NEEDED_MODULES = ("imblearn", "lightgbm", "sklearn")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="classifier_action", metavar="ACTION", required=True)
    fit = actions.add_parser("fit", help="fit on all the recordings, and save the model for `analyze --classifier`")
    evaluate = actions.add_parser("evaluate", help="cross-validate, keeping each subject's recordings together")
    for action in fit, evaluate:
        action.add_argument("method", choices=METHOD_NAMES, type=str.lower)
        action.add_argument("folder", type=Path, help="the recordings, in this folder or below it")
        action.add_argument(
            "--labels",
            type=Path,
            metavar="CSV",
            help="with the columns file, label and, if known, subject (default: labels.csv in the folder)",
        )
        action.add_argument("--label-column", metavar="HEADING", help="the column that holds the labels")
    compare = actions.add_parser(
        "compare", help="rerun the papers' experiments, and ours by stethoscope, on the corpus"
    )
    compare.add_argument("--corpus", type=Path, required=True, metavar="DIR", help="laid out as in docs/corpus.md")
    fit.add_argument("--out", type=Path, required=True, metavar="MODEL.npz", help="where to save the model")


def run(args: argparse.Namespace) -> int:
    if not all(map(find_spec, NEEDED_MODULES)):
        raise ChestpieceError(f"Fitting needs the research extra. {how_to_install('research')}")
    {"fit": _fit, "evaluate": _evaluate, "compare": _compare}[args.classifier_action](args)
    return 0


def _fit(args: argparse.Namespace) -> None:
    from chestpiece.files import prepare_folder
    from chestpiece.research.screening.classifier import fit_classifier
    from chestpiece.research.screening.methods.sh_hussain import grid_table

    if args.out.suffix.lower() != ".npz" or args.out.is_dir():
        raise ChestpieceError(f"--out must name a file that ends in .npz, which {args.out} does not.")
    prepare_folder(args.out.parent)
    classifier = fit_classifier(args.method, _labelled_features(args))
    classifier.save(args.out)
    if classifier.warning:
        complain(classifier.warning)
    if "grid" in classifier.model:
        say("Mean recall by cycle, on a quarter of the subjects. The best cell was then fitted on all of them.")
        _print_table(grid_table(classifier.model["grid"]))
    say(f"Saved {args.out}, with the classes {', '.join(classifier.classes)}.")


def _evaluate(args: argparse.Namespace) -> None:
    from chestpiece.research.screening.classifier import FOLDS, cross_validate
    from chestpiece.research.screening.confusion import Confusion

    recordings = _labelled_features(args)
    confusion = Confusion([each.label for each in recordings], cross_validate(args.method, recordings))
    say(f"Cross-validation in {FOLDS} folds, by subject. Rows are labels and columns are answers.")
    _print_table(confusion.table())
    say(f"Accuracy {confusion.accuracy:.3f}, mean recall {confusion.mean_recall:.3f}. Unsure counts as wrong.")


def _compare(args: argparse.Namespace) -> None:
    from chestpiece.research.screening.papers import experiments
    from chestpiece.research.screening.stethoscopes import leave_each_source_out

    say("## Classifiers", "")
    for title, table in chain(leave_each_source_out(args.corpus), experiments(args.corpus)):
        say(f"{title}.", "")
        _print_table(table)
        say("")


def _labelled_features(args: argparse.Namespace) -> list["LabelledFeatures"]:
    from chestpiece.research.screening.classifier import LabelledFeatures, require_enough
    from chestpiece.research.screening.labels import read_labels
    from chestpiece.research.screening.recordings import extract_file_features, holds_heart

    labels = read_labels(args.labels or args.folder / "labels.csv", args.folder, args.label_column)
    for note in labels.notes:
        complain(note)
    require_enough([(entry.label, entry.subject) for entry in labels.entries], "labelled recordings")
    recordings = [
        LabelledFeatures(
            extract_file_features(args.method, entry.path), entry.label, entry.subject, holds_heart(entry.path)
        )
        for entry in labels.entries
    ]
    for entry, recording in zip(labels.entries, recordings, strict=True):
        if not recording.features:
            complain(f"{entry.path} has no heart cycle: it is not fitted on, and counts as unsure.")
    require_enough([(each.label, each.subject) for each in recordings if each.features], "recordings with cycles")
    say(f"{args.method}: {len(recordings)} recordings of {len({each.subject for each in recordings})} subjects")
    return recordings


def _print_table(rows: Sequence[Sequence[str]]) -> None:
    say(*markdown_table(rows).splitlines())
