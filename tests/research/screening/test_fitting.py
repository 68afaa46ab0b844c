import csv
import shutil
from dataclasses import replace

import numpy as np
import pytest

from chestpiece.analysis import models
from chestpiece.analysis.screening.model import abnormal_probability, murmur_probability
from chestpiece.research import screening
from chestpiece.research.corpus import read_csv
from chestpiece.research.screening.fitting import fit_screen
from chestpiece.research.screening.training_set import Kind, TrainingSet
from tests.analysis.screening.murmurs import chest, screened


def drawn(count, seed):
    """One recording in five is abnormal, and half of those have a murmur. Each head has one telling feature."""
    rng = np.random.default_rng(seed)
    abnormal = rng.random(count) < 0.2
    truth = np.c_[abnormal[:, None] & (rng.random((count, 2)) < 0.25), abnormal].astype(float)
    features = np.zeros((count, 4), np.float32)
    features[:, [0, 1, -1]] = rng.normal(size=(count, 3)) + truth * [4, 4, 3]
    same = [np.full(count, value) for value in (Kind.RECORDED.value, "a")]
    return TrainingSet(features, truth, *same, np.arange(count) % 2, np.ones(count, bool))


def test_the_fitted_screen_finds_abnormal_hearts_and_rarely_alarms_a_normal_one():
    test = drawn(2000, seed=1)
    chances, abnormal = fit_screen(drawn(2000, seed=0)).chances(test.features), test.truth_for("other") == 1
    alarms = abnormal_probability(chances) > 0.5
    assert alarms[abnormal].mean() > 0.7
    assert alarms[~abnormal].mean() < 0.08
    assert 0.01 < np.mean(murmur_probability(chances[~abnormal]) >= 0.5) < 0.05


def test_a_stethoscope_that_heard_mostly_ill_hearts_is_not_taken_for_a_sign_of_illness():
    def two_stethoscopes(seed):
        data, rng = drawn(2000, seed), np.random.default_rng(seed + 10)
        in_clinic = rng.random(2000) < np.where(data.truth_for("other") == 1, 0.8, 0.05)
        data.features[:, 2] = in_clinic
        return replace(data, source=np.where(in_clinic, "clinic", "school"))

    test = two_stethoscopes(1)
    normals = test.where((test.source == "clinic") & (test.truth_for("other") == 0))
    assert np.mean(abnormal_probability(fit_screen(two_stethoscopes(0)).chances(normals.features)) > 0.5) < 0.2


@pytest.mark.parametrize("later", [{"senssmart": 30, "printed_bell": 30}, {}], ids=["now", "as at the first release"])
def test_a_screen_refitted_on_a_little_of_the_corpus_hears_a_murmur(later, corpus, tmp_path, monkeypatch):
    steps = {"physionet2016": 30, "circor2022": 20, "esc50": 2, "noise": 1, "sprsound": 2} | later
    for name, step in steps.items():
        rows = read_csv(corpus / name / "index.csv")[::step]
        (tmp_path / name).mkdir()
        with open(tmp_path / name / "index.csv", "w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([rows[0], *(row.values() for row in rows)])
        if name == "sprsound":
            shutil.copy(corpus / name / "marks.csv", tmp_path / name)
        for row in (row for row in rows if row["fold"] != "4"):  # opening the fold that is left out would fail
            shutil.copy(corpus / name / f"{row['name']}.flac", tmp_path / name)
    screening.fit(tmp_path, tmp_path, without_fold=4)
    assert (tmp_path / "screening.npz").is_file()
    monkeypatch.setenv(models.OVERRIDE_VARIABLE, str(tmp_path))
    normal, murmur = (screened(chest(kind)).segments[0].murmur_probability for kind in (None, "systolic"))
    assert murmur > normal + 0.2
