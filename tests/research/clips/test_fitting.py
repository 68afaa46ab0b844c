import numpy as np

from chestpiece.analysis.clips import ClipLabeller
from chestpiece.analysis.clips.model import LABELS, POOR, SOUNDS
from chestpiece.analysis.prediction import Label
from chestpiece.research import cache, packages
from chestpiece.research.clips import fit, fitting, training_set
from tests.analysis.clips.sounds import heart, noise


def test_a_small_fit_leaves_its_fold_out_is_cached_and_tells_a_heart_from_noise(corpus, tmp_path, monkeypatch):
    monkeypatch.setattr(training_set, "EXAMPLES_A_FOLD", 600)
    monkeypatch.setattr(fitting, "FOLDS", (0, 1))
    fit(corpus, tmp_path, without_fold=0)
    (cached,) = (tmp_path / "cache").glob("*.npz")
    assert cached.name == "clips-training-set-1.npz"

    written_ns = cached.stat().st_mtime_ns
    assert len(cache.cached("clips", corpus, 1, training_set.training_set)[0]) == 600
    assert cached.stat().st_mtime_ns == written_ns

    monkeypatch.setenv("CHESTPIECE_MODELS", str(tmp_path))
    clean, hiss = ClipLabeller().add(np.array([heart(), noise()]))
    assert clean.label.has_heart and hiss.label is Label.NOISE and clean.quality > hiss.quality


def test_a_cache_that_cannot_be_written_does_not_stop_a_fit(tmp_path):
    (tmp_path / "cache").write_text("a file, where the folder should be")
    assert cache.cached("clips", tmp_path, 1, lambda corpus, fold: [np.arange(fold + 1)])[0].tolist() == [0, 1]


def test_the_first_releases_corpus_with_no_music_fetched_still_gives_every_kind_of_clip(first_corpus, monkeypatch):
    monkeypatch.setattr(packages, "FITTED", ())
    monkeypatch.setattr(training_set, "EXAMPLES_A_FOLD", 400)
    made = training_set.training_set(first_corpus, 2)
    assert np.isfinite(made.features).all()
    assert {SOUNDS[output].label for output in made.outputs if 0 <= output < POOR} == set(LABELS)
