import numpy as np

from chestpiece.analysis.rhythm.model import predict
from chestpiece.research.rhythm import heard
from chestpiece.research.rhythm.fitting import fit_network
from chestpiece.research.rhythm.listening import as_heard
from chestpiece.research.rhythm.series import Series, load_series
from tests.analysis.rhythm.rhythms import fibrillation, sinus, with_premature


def test_a_network_fitted_briefly_on_a_little_data_tells_the_rhythms_apart(corpus, monkeypatch):
    monkeypatch.setattr(heard, "MINUTES", 2)
    network = fit_network(load_series(corpus, [1]), heard.heard_series(corpus, [2]), steps=100)
    early = np.arange(20, 280, 20)
    (steady, premature), (irregular, _) = (
        predict([network], intervals_s, np.full(300, 0.97))
        for intervals_s in (with_premature(sinus(300), early), fibrillation(300))
    )
    assert steady.mean() < 0.3 < 0.7 < irregular.mean()
    assert premature[early].min() > np.delete(premature, early).max()


def test_listening_loses_premature_beats_more_often_than_others():
    early = np.arange(5, 995, 5)
    series = Series(with_premature(sinus(1000, 0.8), early), np.zeros(1000), np.isin(np.arange(1000), early) * 1.0)
    found = np.concatenate([as_heard(series, np.random.default_rng(seed))[0].premature for seed in range(10)])
    assert 0.1 < found.mean() < 0.95 * series.premature.mean()
