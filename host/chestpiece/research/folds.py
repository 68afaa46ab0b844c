"""Fit the models, and evaluate them fold by fold on subjects that they have not met."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from chestpiece.errors import ChestpieceError
from chestpiece.extras import how_to_install
from chestpiece.files import set_aside, writing, written_in
from chestpiece.processes import Progress, in_processes
from chestpiece.research.ratio import Ratio

MODELS = {
    "clips": ("clips",),
    "heart": ("heart",),
    "rhythm": ("rhythm",),
    "breath": ("breath", "apnea"),
    "screening": ("screening",),
}
AREAS = tuple(MODELS)
"""Each is a package here with `fit` and `evaluate`. An area's fitting may run the models that it builds on."""
BUILDS_ON = {
    "clips": (),
    "heart": ("clips",),
    "rhythm": ("clips", "heart"),
    "breath": ("clips", "heart", "rhythm"),
    "screening": ("clips", "heart"),
}
PAPER = "paper method"
OWNER = "models"

Scores = dict[str, dict[str, float]]
"""Figures by area and name. Those of the paper method are under PAPER."""
Tell = Callable[[str], None]
Step = tuple[Path, Callable[[], Any]]
"""A folder of models, and the work that is to be done with them."""


def fit(corpus: Path, outs: Mapping[Any, Path], areas: Sequence[str], tell: Tell, jobs: int = 1) -> None:
    """`outs` has a folder for each fold that is to be left out, or for None."""
    for area in (area for area in AREAS if area in areas):
        with ExitStack() as stack:
            drafts = {fold: stack.enter_context(writing(out, OWNER)).folder for fold, out in outs.items()}
            steps = [(out, partial(_fit_area, area, corpus, drafts[fold], fold)) for fold, out in outs.items()]
            _run(f"Fitting {area}", tell, steps, jobs)
            for fold, out in outs.items():
                _make_way(out, [path.name for path in drafts[fold].iterdir()], tell)


def _make_way(out: Path, names: list[str], tell: Tell) -> None:
    """A model is found by its name, so one that came from elsewhere, or from an earlier release, is moved and kept."""
    ours = {name for name, written in written_in(out).items() if written.stamp.fits(out / name)}
    if others := [name for name in names if name not in ours and (out / name).exists()]:
        tell(f"The earlier {', '.join(others)} moved to {set_aside(out, others, OWNER)}")


def needed_for(areas: Sequence[str]) -> Sequence[str]:
    """The areas whose models bear on the figures of `areas`, and so must not have met the fold either."""
    return [each for each in AREAS if any(each == area or each in BUILDS_ON[area] for area in areas)]


def score(corpus: Path, models: Mapping[int, Path], areas: Sequence[str], tell: Tell, jobs: int) -> dict[int, Scores]:
    names = [name for area in needed_for(areas) for name in MODELS[area]]
    for path in (folder / f"{name}.npz" for folder in models.values() for name in names):
        # The shipped model would be loaded in its place, and that one has met the fold.
        if not path.is_file():
            raise ChestpieceError(f"{path} is missing. Leave out --no-fit, so that it is fitted.")
    steps = [(folder, partial(_score_fold, corpus, areas, fold)) for fold, folder in models.items()]
    return dict(zip(models, _run("Scoring", tell, steps, jobs), strict=True))


def _fit_area(area: str, corpus: Path, out: Path, without_fold: int | None) -> None:
    import_module(f"chestpiece.research.{area}").fit(corpus, out, without_fold)


def _score_fold(corpus: Path, areas: Sequence[str], fold: int) -> Scores:
    from chestpiece.analysis.pipeline import Settings
    from chestpiece.research import scoring
    from chestpiece.research.fold_evaluation import FoldEvaluation

    evaluation, scores = FoldEvaluation(corpus, fold, Settings(clips_only=set(areas) == {"clips"})), {}
    for area in (area for area in AREAS if area in areas):
        figures = {name: value for task in scoring.TASKS.get(area, ()) for name, value in task(evaluation).items()}
        own = import_module(f"chestpiece.research.{area}").evaluate(corpus, fold)
        scores[area] = figures | {
            name: value if isinstance(value, Ratio) else float(value) for name, value in own.items()
        }
    if "clips" in areas:
        by_paper = scoring.clips(FoldEvaluation(corpus, fold, Settings("paper", clips_only=True)))
        scores[PAPER] = {f"paper_{name}": value for name, value in by_paper.items()}
    return scores


def _run(title: str, tell: Tell, steps: Sequence[Step], jobs: int) -> list[Any]:
    """Each step has a new process, so that no model stays cached from another fold or from before its fitting."""
    started, results = time.monotonic(), []
    for first in range(0, len(steps), jobs):
        for outcome in list(in_processes(_do, steps[first : first + jobs], jobs, lambda share: None)):
            if not isinstance(outcome, list):
                raise ChestpieceError(f"{title} failed. {outcome or 'Its process ended, perhaps for want of memory.'}")
            results += outcome
    tell(f"{title} took {time.monotonic() - started:.0f} s")
    return results


def _do(step: Step, progress: Progress) -> list[Any] | str:
    """The result in a list, or why there is none."""
    models, work = step
    os.environ["CHESTPIECE_MODELS"] = str(models) if any(models.glob("*.npz")) else ""
    try:
        return [work()]
    except ChestpieceError as error:
        return str(error)
    except ModuleNotFoundError as error:
        return f"It needs {error.name}. {how_to_install('research')}"
