import csv
from functools import partial

import numpy as np
import pytest

from chestpiece.analysis.heart import METHODS, segment
from chestpiece.research.corpus import DataSet
from chestpiece.research.heart import fitting
from chestpiece.research.heart.accuracy import timing_figures
from tests.analysis.heart.hearts import heart, steady

RECORDINGS_KEPT = 24


@pytest.fixture(params=[("senssmart",), ()], ids=["as now", "as at the first release"])
def small_corpus(corpus, tmp_path, request):
    """Fold 0 is listed without its audio, so fitting fails if it so much as reads it."""
    for name in ("circor2022", "physionet2016", "esc50", "noise", "sprsound", *request.param):
        data, folder = DataSet(corpus, name), tmp_path / "corpus" / name
        folder.mkdir(parents=True)
        rows = data.rows if name in ("esc50", "sprsound") else data.rows[:RECORDINGS_KEPT]
        with open(folder / "index.csv", "w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
        for path in [data.path(row) for row in rows if row["fold"] != "0"] + list(data.folder.glob("marks.csv")):
            (folder / path.name).symlink_to(path.resolve())
    return tmp_path / "corpus"


def test_a_short_fit_without_a_fold_gives_a_model_that_finds_beats(small_corpus, tmp_path, monkeypatch):
    monkeypatch.setattr(fitting, "STEPS", 120)
    monkeypatch.setattr(fitting, "SELF_MARKING_STEP", 100)
    monkeypatch.setattr(fitting, "fit_correction", partial(fitting.fit_correction, count=60, steps=200))
    fitting.fit(small_corpus, tmp_path / "models", without_fold=0)
    sound = heart(steady(80, 15), 15, s2_peak=0.05)
    shipped = segment(sound)
    monkeypatch.setenv("CHESTPIECE_MODELS", str(tmp_path / "models"))
    assert not np.array_equal(segment(sound).confidence, shipped.confidence)
    for method in METHODS[:2]:
        assert np.nanmedian(segment(sound, method=method).interval_s) == pytest.approx(0.75, abs=0.01)


def test_the_shipped_model_times_real_beats_as_the_ecg_does(corpus):
    """A guard against breakage, and no measure of accuracy: the shipped model has met these subjects."""
    figures = timing_figures(corpus, 0)
    assert figures["interval_median_error_ms"] < 3
    assert figures["ecg_rmssd_error_ms"] < 5
