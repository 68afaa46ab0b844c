"""The screen's figures that the scorer does not give: on other devices, on loud murmurs, and under noise."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from chestpiece.analysis.clips import ClipLabeller
from chestpiece.analysis.heart import find_beats
from chestpiece.analysis.screening import Murmur, Screening, Timing, screen_chunk, summarize_screening
from chestpiece.research.chunks import labelled_chunks
from chestpiece.research.corpus import DataSet, Row
from chestpiece.research.ingredients import load_sounds
from chestpiece.research.metrics import auroc
from chestpiece.research.ratio import Auroc, Ratio
from chestpiece.research.screening import mixtures
from chestpiece.research.screening.training_set import HEALTHY_SETS
from chestpiece.samples import Floats

NORMAL_SUBJECTS_A_SET = 30
LOWER_THRESHOLD = 0.2
"""Shows whether a keener screen would do better on PhysioNet 2016, and what that would cost healthy users."""


def figures(corpus: Path, fold: int) -> dict[str, float]:
    parts = _healthy, _physionet, _circor, _elsewhere, _mixed
    return {name: figure for part in parts for name, figure in part(corpus, fold).items()}


def screen(audio: Floats) -> Screening:
    """The path that `analyze` takes, without the stages that the screen does not use."""
    labeller = ClipLabeller()
    parts = [screen_chunk(chunk, find_beats(chunk)) for chunk in labelled_chunks(audio, labeller)]
    return summarize_screening(parts, labeller.finish())


def _screen_all(data: DataSet, keep: Callable[[Row], bool] = bool) -> list[Screening]:
    return [screen(data.audio(row)) for row in data.rows if keep(row)]


def _healthy(corpus: Path, fold: int) -> dict[str, float]:
    found: dict[str, float] = {}
    for name in HEALTHY_SETS:
        found |= _false_alarms(name, _screen_all(DataSet(corpus, name, fold)))
    return found


def _physionet(corpus: Path, fold: int) -> dict[str, float]:
    data = DataSet(corpus, "physionet2016", fold)
    abnormal, good = (np.array([row[key] == "1" for row in data.rows]) for key in ("abnormal", "good_quality"))
    scores = _probabilities(_screen_all(data))
    answered = np.isfinite(scores)
    correct = np.where(answered, (scores > LOWER_THRESHOLD) == abnormal, ~good)
    return {
        "physionet_mean_accuracy_at_lower_threshold": (correct[abnormal].mean() + correct[~abnormal].mean()) / 2,
        "physionet_auroc": auroc(abnormal[answered], scores[answered]),
        "good_recordings_screened": Ratio.of(answered[good]),
        "poor_recordings_screened": Ratio.of(answered[~good]),
    }


def _circor(corpus: Path, fold: int) -> dict[str, float]:
    data = DataSet(corpus, "circor2022", fold)
    loudest = _screen_all(data, lambda row: row["audible_here"] == "1" and row["systolic_grade"] == "III/VI")
    murmurs = loudest + _screen_all(data, lambda row: row["audible_here"] == "1" and row["systolic_grade"] != "III/VI")
    normals = _screen_all(data, lambda row: row["murmur"] == "absent")
    timings = [each.murmur_timing for each in murmurs if each.murmur_timing]
    return {
        "murmurs_found": _share(murmurs, Murmur.PRESENT),
        "loudest_murmurs_found": _share(loudest, Murmur.PRESENT),
        "murmurs_called_absent": _share(murmurs, Murmur.ABSENT),
        "murmurs_timed_as_systolic": Ratio.of([timing is Timing.SYSTOLIC for timing in timings]),
        "normals_given_a_murmur": _share(normals, Murmur.PRESENT),
    }


def _elsewhere(corpus: Path, fold: int) -> dict[str, float]:
    """Devices that the screen was not fitted on."""
    found: dict[str, float] = {}
    for name, data_set, column, value in (
        ("phone", "pascal", "part", "a"),
        ("pascal_stethoscope", "pascal", "part", "b"),
        ("manikin", "hls_cmds", "organ", "heart"),
    ):
        data = DataSet(corpus, data_set, fold)
        rows = [row for row in data.rows if row[column] == value]
        normals, murmurs = (
            [screen(data.audio(row)) for row in rows if row["label"].lower().endswith(kind)]
            for kind in ("normal", "murmur")
        )
        found |= {f"{name}_murmurs_found": _share(murmurs, Murmur.PRESENT), **_false_alarms(name, normals)}
        truth = [0] * len(normals) + [1] * len(murmurs)
        found[f"{name}_auroc"] = Auroc.of_scores(truth, list(_probabilities(normals + murmurs)))
    return found


def _mixed(corpus: Path, fold: int) -> dict[str, float]:
    """The normal hearts of 30 adults and 30 children, with sounds added."""
    sounds, rng, hearts = load_sounds(corpus, fold), np.random.default_rng(fold), []
    for name in "physionet2016", "circor2022":
        data = DataSet(corpus, name, fold)
        subjects = {row["subject"]: row for row in data.rows if _is_normal(row)}
        hearts += [
            data.audio(row) for row in rng.permutation(np.array(list(subjects.values())))[:NORMAL_SUBJECTS_A_SET]
        ]
    found = _false_alarms("disturbed", [screen(mixtures.disturbed(heart, sounds, rng)) for heart in hearts])
    found |= _false_alarms("mems_microphone", [screen(mixtures.through_mems(heart, rng)) for heart in hearts])
    for name, continuous in ("holosystolic", False), ("continuous", True):
        screenings = [screen(mixtures.with_loud_murmur(heart, continuous, rng)) for heart in hearts]
        found[f"added_{name}_murmurs_found"] = _share(screenings, Murmur.PRESENT)
    return found


def _is_normal(row: Row) -> bool:
    return row.get("murmur") == "absent" or (row.get("abnormal"), row.get("good_quality")) == ("0", "1")


def _false_alarms(name: str, normals: Sequence[Screening]) -> dict[str, float]:
    scores = _probabilities(normals)
    return {
        f"{name}_screened": Ratio.of(np.isfinite(scores)),
        f"{name}_murmur_error": _share(normals, Murmur.PRESENT),
        f"{name}_abnormal_error": Ratio.of(scores > 0.5),
    }


def _probabilities(screenings: Sequence[Screening]) -> Floats:
    return np.array([each.abnormal_probability for each in screenings], float)


def _share(screenings: Sequence[Screening], murmur: Murmur) -> float:
    return Ratio.of([each.murmur is murmur for each in screenings])
