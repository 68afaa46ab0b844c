from types import SimpleNamespace

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from chestpiece.research import scoring
from chestpiece.research.folds import PAPER
from chestpiece.research.metrics import auroc, match, near
from chestpiece.research.scorecard import accuracy_page, scorecard


def trial_of(truth, **clips):
    return SimpleNamespace(hours=lambda: [(truth, SimpleNamespace(clips=clips))])


def test_auroc_equals_scikit_learns_with_ties():
    truth, scores = np.random.default_rng(0).integers([2, 6], size=(200, 2)).T
    assert auroc(truth, scores + truth) == pytest.approx(roc_auc_score(truth, scores + truth))


def test_a_time_is_matched_once_and_only_where_there_are_marks():
    assert match([1, 2, 3], [0.95, 1.05, 2.5, 3], 0.1).tolist() == [2, 3, 4]
    assert near(np.array([0.5, 1.5, 5, 8.95]), np.array([1, 2, 9]), 2).tolist() == [1.5, 8.95]


def test_clips_without_a_truth_are_not_scored_and_a_fifth_cluster_earns_nothing():
    labels = [*scoring.LABELS] * 2
    evaluation = trial_of(
        {"labels": [*labels, ""]}, label=[*labels[:-1], "heart", "noise"], cluster=[1, 2, 3, 4, 1, 2, 3, 5, 1]
    )
    figures = scoring.clips(evaluation)
    assert [figures[name] for name in ("heart_f1", "noise_f1", "cluster_purity")] == pytest.approx([0.8, 2 / 3, 7 / 8])


def test_a_missing_rate_lowers_the_coverage_and_one_from_a_loose_piece_is_a_phantom():
    truth = {"beats_s": range(30), "labels": ["heart", "heart", "noise"], "episodes": ["quiet", "quiet", "detached"]}
    figures = scoring.heart_rate(trial_of(truth, heart_rate_bpm=[62, np.nan, 70]))
    assert figures == {"coverage": 0.5, "bpm_error": 2, "phantom_rate_error": 1}


def test_a_pause_claimed_in_a_quiet_episode_is_forgiven_by_one_figure_and_not_by_the_other():
    truth = {"pauses_s": [[10, 30]], "episodes": ["breath"] * 6 + ["quiet"] * 8, "labels": []}
    events = {"pause": np.array([[10, 30], [60, 140]]), "snore": np.empty((0, 2))}
    figures = scoring.pauses_and_snores(SimpleNamespace(hours=lambda: [(truth, SimpleNamespace(events=events.get))]))
    assert [figures["pause_f1"], figures["pause_f1_nothing_forgiven"]] == pytest.approx([1, 2 / 3])


def test_the_scorecard_gives_one_figure_over_all_folds_and_judges_targets_by_it():
    scores = {
        fold: {"clips": {"noise_f1": f1, "unknown": np.nan}, "heart": {"bpm_error": 0.4}, PAPER: {"purity": 0.5}}
        for fold, f1 in ((0, 0.94), (3, 0.98), (4, 0.99))
    }
    rows = [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in scorecard(scores).splitlines()]
    assert ["noise_f1", "0.970", "0.940", "0.990", "0.98, **missed**"] in rows
    assert ["bpm_error", "0.400", "0.400", "0.400", "0.5"] in rows
    assert ["purity", "0.500", "0.500", "0.500", ""] in rows
    assert ["unknown", "no cases", "", "", ""] in rows
    assert "folds 0, 3, 4 was" in scorecard(scores)


def test_the_manuals_page_words_what_was_measured_and_marks_a_missed_target():
    scores = {
        fold: {"heart": {"healthy_s1_f1": 0.98 + fold / 100, "ecg_s1_f1": 0.99, "coverage": 1}} for fold in (0, 1)
    }
    page = accuracy_page(scores)
    assert "healthy adults; PhysioNet's patients | 0.985 (**target 0.995**); 0.990 |" in page
    assert "folds 0, 1\n" in page and "Clips that get a rate" not in page and "{" not in page
