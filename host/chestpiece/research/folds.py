"""Fit the models, and evaluate them fold by fold on subjects that they have not met."""

import multiprocessing
import os
import signal
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any

from chestpiece.errors import ChestpieceError
from chestpiece.extras import how_to_install
from chestpiece.files import set_aside, writing, written_in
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


def fit(corpus: Path, out: Path, areas: Sequence[str], without_fold: int | None, tell: Tell) -> None:
    for area in (area for area in AREAS if area in areas):
        title = f"Fitting {area}" + ("" if without_fold is None else f" without fold {without_fold}")
        with writing(out, OWNER) as drafts:
            _step(title, tell, out, _fit_area, area, corpus, drafts.folder, without_fold)
            _make_way(out, [path.name for path in drafts.folder.iterdir()], tell)


def _make_way(out: Path, names: list[str], tell: Tell) -> None:
    """A model is found by its name, so one that came from elsewhere, or from an earlier release, is moved and kept."""
    ours = {name for name, written in written_in(out).items() if written.stamp.fits(out / name)}
    if others := [name for name in names if name not in ours and (out / name).exists()]:
        tell(f"The earlier {', '.join(others)} moved to {set_aside(out, others, OWNER)}")


def needed_for(areas: Sequence[str]) -> Sequence[str]:
    """The areas whose models bear on the figures of `areas`, and so must not have met the fold either."""
    return [each for each in AREAS if any(each == area or each in BUILDS_ON[area] for area in areas)]


def score(corpus: Path, models: Path, areas: Sequence[str], fold: int, tell: Tell) -> Scores:
    for name in (name for area in needed_for(areas) for name in MODELS[area]):
        # The shipped model would be loaded in its place, and that one has met the fold.
        if not (models / f"{name}.npz").is_file():
            raise ChestpieceError(f"{models / name}.npz is missing. Leave out --no-fit, so that it is fitted.")
    scores: Scores = _step(f"Scoring fold {fold}", tell, models, _score_fold, corpus, areas, fold)
    return scores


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
        scores[PAPER] = scoring.clips(FoldEvaluation(corpus, fold, Settings("paper", clips_only=True)))
    return scores


def _step(title: str, tell: Tell, models: Path, work: Callable[..., Any], *arguments: Any) -> Any:
    """Each step has a new process, so that no model stays cached from another fold or from before its fitting."""
    started = time.monotonic()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _start, (models,)) as pool:
        try:
            result = pool.submit(work, *arguments).result()
        except ModuleNotFoundError as error:
            raise ChestpieceError(f"{title} needs {error.name}. {how_to_install('research')}") from error
    tell(f"{title} took {time.monotonic() - started:.0f} s")
    return result


def _start(models: Path) -> None:
    os.environ["CHESTPIECE_MODELS"] = str(models) if any(models.glob("*.npz")) else ""
    # Ctrl-C then ends the process at once and in silence.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
