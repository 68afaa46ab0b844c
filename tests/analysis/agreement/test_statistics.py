import numpy as np
import pytest

from chestpiece.analysis.agreement.apnea import compare_apneas
from chestpiece.analysis.agreement.statistics import Paired
from chestpiece.analysis.attached.scored import Scored


def test_limits_of_agreement_rest_on_the_pairs_that_both_answered():
    reference, night = np.array([60, 60, 60, 60, np.nan]), np.array([61, 62, 63, np.nan, 90])
    paired = Paired.of(reference, night, np.arange(0.0, 50, 10), 10, np.array([*"aabba"]))
    assert paired.bland_altman() == pytest.approx(
        {"pairs": 3, "coverage": 0.75, "bias": 2, "mean_absolute_error": 2, "lower_limit": 0.04, "upper_limit": 3.96}
    )
    assert paired.within("b").bland_altman()["bias"] == 3
    assert paired.during(np.array([[5.0, 20]])).bland_altman()["bias"] == 2


def test_a_pause_finds_one_scored_event_and_only_within_the_study():
    pauses_s = np.array([[10, 50], [130, 145], [250, 270.0]])
    scored = Scored.of([(12, 25, "apnea"), (30, 48, "apnea"), (70, 85, "hypopnea")])
    labels = np.array(["heart"] * 6 + ["noise"] * 24)
    found = compare_apneas(pauses_s, np.array([0.9, 0.2, 0.8, 0.1, 0.9]), labels, scored).during(np.array([[0, 240]]))
    apneas, kinds, minutes = found.figures().values()
    assert [apneas[key] for key in ("found", "missed", "extra")] == [1, 2, 1]
    assert [kinds[kind]["sensitivity"] for kind in ("apnea", "hypopnea")] == [0.5, 0]
    assert [minutes[key] for key in ("pairs", "sensitivity", "specificity", "kappa")] == [4, 0.5, 0.5, 0]
    assert found.within("heart").figures()["apneas"]["reference"] == 2
