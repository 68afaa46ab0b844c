import numpy as np
import pytest

from chestpiece.analysis import models
from chestpiece.analysis.breath import apnea, model
from chestpiece.analysis.breath.model import Output
from chestpiece.research.breath import apnea_fitting, examples, sound_fitting
from chestpiece.research.breath.detectors import predict_audio
from chestpiece.research.corpus import DataSet
from chestpiece.research.metrics import auroc
from tests.analysis.breath.sleepers import breaths, pulse, snores


@pytest.fixture
def install(tmp_path, monkeypatch):
    def save(file, arrays):
        models.save(tmp_path, file, arrays)
        monkeypatch.setenv("CHESTPIECE_MODELS", str(tmp_path))

    return save


def test_a_short_fit_learns_to_hear_breaths_and_snores(first_corpus, install, monkeypatch):
    monkeypatch.setattr(examples, "STOCK", 25)
    monkeypatch.setattr(sound_fitting, "EXAMPLES_A_FOLD", 500)
    monkeypatch.setattr(sound_fitting, "STEPS", 400)
    install(model.MODEL, sound_fitting.fit_sounds(first_corpus, {1}))
    silent, breathing, snoring = (predict_audio(pulse(30) + each).outputs for each in (0, breaths(30), snores(30)))
    assert breathing[:, Output.BREATHING].mean() > silent[:, Output.BREATHING].mean() + 0.3
    assert snoring[:, Output.SNORE].mean() > breathing[:, Output.SNORE].mean() + 0.1


def test_a_short_fit_learns_apnea_in_sleepers_that_it_has_not_met(corpus, install, monkeypatch):
    monkeypatch.setattr(apnea_fitting, "VERSIONS_A_NIGHT", 2)
    monkeypatch.setattr(apnea_fitting, "TREE_ROUNDS", 40)
    install(apnea.MODEL, apnea_fitting.fit_apnea(corpus, {1, 2}, steps=30))
    data, truth, chances = DataSet(corpus, "apnea_ecg", 0), [], []
    for beats_s, labels in map(data.night, data.rows):
        truth += list(labels)
        chances += list(apnea.apnea_probabilities(*apnea.tachogram(beats_s, np.diff(beats_s, prepend=0), len(labels))))
    assert auroc(truth, chances) > 0.8
