import json

import pytest
import soundfile as sf

from chestpiece.analysis.models import SHIPPED
from chestpiece.cli.main import main
from chestpiece.research import folds


def research(*words):
    return main(["research", *map(str, words)])


@pytest.fixture
def hollow_corpus(tmp_path):
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "index.csv").write_text("name,fold\n")
    return tmp_path


def test_a_folder_that_is_no_corpus_gets_a_plain_message(tmp_path, capsys):
    assert research("evaluate", "--corpus", tmp_path) == 1
    assert "docs/corpus.md" in capsys.readouterr().err


def test_a_missing_set_is_named_from_within_the_fitting_process(hollow_corpus, capsys):
    assert research("fit", "--corpus", hollow_corpus, "--areas", "heart", "--out", hollow_corpus / "out") == 1
    assert "index.csv does not exist" in capsys.readouterr().err


def test_a_fold_is_never_scored_with_a_shipped_model_which_has_met_it(hollow_corpus, capsys):
    (hollow_corpus / "3").mkdir()
    (hollow_corpus / "3" / "heart.npz").touch()
    words = ["--areas", "heart", "--folds", 3, "--no-fit", "--models", hollow_corpus]
    assert research("evaluate", "--corpus", hollow_corpus, *words) == 1
    assert "clips.npz is missing" in capsys.readouterr().err


def test_every_shipped_model_belongs_to_an_area():
    assert {path.stem for path in SHIPPED.glob("*.npz")} == {name for each in folds.MODELS.values() for name in each}


def test_the_installed_models_cannot_be_fitted_over(hollow_corpus):
    with pytest.raises(SystemExit, match="2"):
        research("fit", "--corpus", hollow_corpus, "--out", SHIPPED)


def test_a_fit_that_names_no_folder_is_refused_and_so_never_replaces_the_installed_models(hollow_corpus, capsys):
    with pytest.raises(SystemExit, match="2"):
        research("fit", "--corpus", hollow_corpus)
    assert "--out" in capsys.readouterr().err


def test_a_refit_replaces_its_own_model_and_keeps_one_that_it_did_not_write(hollow_corpus, monkeypatch):
    def fit_in_place_of_a_process(title, tell, steps, jobs):
        ((_, work),) = steps
        *_, drafts, fold = work.args
        (drafts / "clips.npz").write_text(f"without {fold}")

    monkeypatch.setattr(folds, "_run", fit_in_place_of_a_process)
    out = hollow_corpus / "out"
    out.mkdir()
    (out / "clips.npz").write_text("of an earlier release")
    for fold in (0, 1):
        assert research("fit", "--corpus", hollow_corpus, "--areas", "clips", "--without-fold", fold, "--out", out) == 0
    kept = {path.relative_to(out).as_posix(): path.read_text() for path in out.rglob("*.npz")}
    assert kept == {"clips.npz": "without 1", "earlier/models/clips.npz": "of an earlier release"}


def test_composing_never_writes_over_a_recording(corpus, tmp_path):
    (tmp_path / "audio.wav").write_text("a night")
    assert research("compose", tmp_path / "audio.wav", "--corpus", corpus, "--minutes", 1) == 1
    assert (tmp_path / "audio.wav").read_text() == "a night"


def test_a_composed_night_follows_its_seed_and_has_a_truth_for_each_clip(corpus, tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        assert research("compose", tmp_path / f"{name}.wav", "--corpus", corpus, "--minutes", 3, "--seed", seed) == 0
    a, b, c = ((tmp_path / f"{name}.wav").read_bytes() for name in "abc")
    assert a == b != c
    assert sf.info(tmp_path / "a.wav").duration == 10 * len(
        json.loads((tmp_path / "a.truth.json").read_text())["labels"]
    )
