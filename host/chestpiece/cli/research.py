"""`chestpiece research`."""

import argparse
import json
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from chestpiece.cli import classifier
from chestpiece.cli.allocator import keep_freed_memory
from chestpiece.cli.arguments import add_signal_arguments, positive, positive_number
from chestpiece.cli.output import say
from chestpiece.errors import ChestpieceError
from chestpiece.extras import how_to_install
from chestpiece.files import prepare_folder, writing, writing_file
from chestpiece.research import folds
from chestpiece.research.scorecard import accuracy_page, scorecard

NIGHT_KINDS = ("snoring", "hum", "obstructive", "partner", "faint", "unworn")  # spelt out, as SciPy would slow --help


def add_arguments(parser: argparse.ArgumentParser) -> None:
    keep_freed_memory()
    from chestpiece.research.corpus import FOLDS

    jobs = parser.add_subparsers(metavar="JOB", required=True)

    def job(name: str, purpose: str) -> argparse.ArgumentParser:
        added = jobs.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
        added.add_argument("--corpus", type=Path, required=True, metavar="DIR", help="laid out as in docs/corpus.md")
        return added

    fit = job("fit", "fit the models")
    fit.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to put them")
    fit.add_argument("--without-fold", type=int, choices=FOLDS, help="leave out this fold")
    fit.set_defaults(research_job=_fit)

    evaluate = job("evaluate", "refit fold by fold and print every accuracy figure")
    evaluate.add_argument("--folds", type=int, nargs="+", choices=FOLDS, default=FOLDS, help="default: all")
    evaluate.add_argument("--models", type=Path, metavar="DIR", help="keep each fold's models in DIR/<fold>/")
    evaluate.add_argument("--no-fit", action="store_true", help="score the models that are already in --models")
    evaluate.add_argument("--jobs", type=positive, metavar="N", help="folds at once (default: one a core)")
    evaluate.add_argument(
        "--out", type=Path, metavar="FILE", help="also write the main figures, in words, to this Markdown file"
    )
    evaluate.set_defaults(research_job=_evaluate)
    for each in (fit, evaluate):
        each.add_argument("--areas", nargs="+", choices=folds.AREAS, default=folds.AREAS, help="default: all")

    fetch = "fetch the Debian packages of music and speech that `fit` and `evaluate` use"
    jobs.add_parser("fetch", help=fetch, description=f"F{fetch[1:]}.").set_defaults(research_job=_fetch)

    compose = job("compose", "compose a night with known truth out of the corpus")
    compose.add_argument("out", type=Path, metavar="FILE", help="a .wav or .flac; the truth goes beside it")
    compose.add_argument("--minutes", type=positive, help="default: 480, or with --kind as long as the night's ECG")
    compose.add_argument("--kind", choices=NIGHT_KINDS, help="one condition all night (default: episodes of each sort)")
    compose.add_argument("--seed", type=positive, default=1, help="default: 1")
    compose.set_defaults(research_job=_compose)

    purpose = "draw Wang and Jiang's figures for a recording, with their values as CSV"
    figures = jobs.add_parser("figures", help=purpose, description=f"D{purpose[1:]}.")
    add = figures.add_argument
    add("input", type=Path, metavar="INPUT", help="an audio file, or a recording's folder")
    add("--out", type=Path, required=True, metavar="DIR", help="where to put them")
    add("--format", choices=("svg", "png"), default="svg", help="default: svg")
    add("--clip-length", type=positive_number, default=10, metavar="SECONDS", help="default: 10")
    add("--coefficients", type=positive, default=13, metavar="N", help="how many MFCCs (default: 13)")
    add("--linkage", choices=("average", "single", "complete", "ward"), default="average", help="default: average")
    add("--clusters", type=positive, default=4, metavar="N", help="default: 4")
    add_signal_arguments(figures.add_argument_group("what to read"))
    figures.set_defaults(research_job=_figures)

    own = jobs.add_parser("classifier", help="fit or evaluate a published classifier on your own labelled recordings")
    classifier.add_arguments(own)
    own.set_defaults(research_job=classifier.run)


def run(args: argparse.Namespace) -> int:
    if args.research_job in (_fit, _evaluate, _compose) and not any(args.corpus.glob("*/index.csv")):
        raise ChestpieceError(f"{args.corpus} holds no data sets. Lay out the corpus as docs/corpus.md describes.")
    return int(args.research_job(args))


def _fetch(args: argparse.Namespace) -> int:
    from chestpiece.research import packages

    packages.fetch(_tell)
    return 0


def _say_what_is_absent(corpus: Path, testing: bool) -> None:
    from chestpiece.research import packages
    from chestpiece.research.corpus import absent_sets

    if sets := absent_sets(corpus):
        _tell(f"The corpus has no {', '.join(sets)}, so the models will be weaker than the installed ones.")
    if packages.absent(packages.FITTED + (packages.TESTED if testing else ())):
        _tell("Real music and speech are left out, as they have not been fetched. Run `chestpiece research fetch`.")


def _fit(args: argparse.Namespace) -> int:
    from chestpiece.analysis.models import OVERRIDE_VARIABLE, SHIPPED

    if args.out.resolve() == SHIPPED.resolve():
        args.usage_error("--out is the folder of the installed models. Choose another.")
    prepare_folder(args.out)
    _say_what_is_absent(args.corpus, testing=False)
    folds.fit(args.corpus, {args.without_fold: args.out}, args.areas, _tell)
    say(f"The models are in {args.out}. To use them, set {OVERRIDE_VARIABLE} to that folder.")
    return 0


def _evaluate(args: argparse.Namespace) -> int:
    from chestpiece.processes import core_count

    if args.no_fit and args.models is None:
        args.usage_error("--no-fit needs --models")

    _say_what_is_absent(args.corpus, testing=True)
    jobs = args.jobs or core_count()
    with tempfile.TemporaryDirectory() as scratch:
        models = {fold: (args.models or Path(scratch)) / str(fold) for fold in sorted(set(args.folds))}
        if not args.no_fit:
            folds.fit(args.corpus, models, folds.needed_for(args.areas), _tell, jobs)
        scores = folds.score(args.corpus, models, args.areas, _tell, jobs)
    print(scorecard(scores), end="")
    if args.out:
        with writing_file(args.out, "evaluation") as draft:
            draft.write_text(accuracy_page(scores), encoding="utf-8")
    return 0


def _compose(args: argparse.Namespace) -> int:
    from chestpiece.research.compose import compose, write_night
    from chestpiece.research.whole_nights import compose_whole

    if args.out.suffix.lower() not in (".wav", ".flac"):
        args.usage_error("FILE must end in .wav or .flac")
    truth: object
    if args.kind:
        audio, truth = compose_whole(args.corpus, args.kind, args.seed, args.minutes)
    else:
        audio, truth = compose(args.corpus, args.seed, args.minutes or 480)
    with (
        writing_file(args.out, "composer") as sound,
        writing_file(args.out.with_suffix(".truth.json"), "composer") as told,
    ):
        write_night(audio, sound)
        told.write_text(json.dumps(truth), encoding="utf-8")
    return 0


def _figures(args: argparse.Namespace) -> int:
    if find_spec("matplotlib") is None:
        raise ChestpieceError(f"Drawing needs matplotlib. {how_to_install('notebook')}")
    from chestpiece.inputs.opening import open_input
    from chestpiece.research.paper.experiment import Recipe, run_experiment
    from chestpiece.research.paper.figures import write_figures

    recipe = Recipe(args.clip_length, args.coefficients, args.linkage, args.clusters)
    sound = open_input(args.input, args.channel, args.rate)
    prepare_folder(args.out)
    experiment = run_experiment(sound, recipe)
    with writing(args.out, f"figures of {args.input.resolve().name}") as drafts:
        write_figures(experiment, drafts.folder, args.format)
    for warning in (*sound.warnings, *drafts.warnings):
        _tell(warning)
    say(f"The figures and their values are in {args.out}")
    return 0


def _tell(text: str) -> None:
    print(text, file=sys.stderr)
