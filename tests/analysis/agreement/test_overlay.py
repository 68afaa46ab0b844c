import numpy as np
import pytest

import chestpiece
from chestpiece.analysis.agreement.alignment import Alignment
from chestpiece.analysis.agreement.measured import Measured, Oximetry
from chestpiece.analysis.agreement.overlay import overlay
from chestpiece.simulator.sleeper import write_sleeper


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    write_sleeper(path := tmp_path_factory.mktemp("night") / "night.wav", 300)
    return chestpiece.analyze(path)


def with_oximeter(night, times_s, spo2):
    oximetry = Oximetry(times_s, spo2, np.full(len(times_s), np.nan))
    return overlay(night, [(Measured(oximetry=oximetry), Alignment.fixed(0))]).figures


def test_pauses_during_which_the_probe_was_off_are_not_counted_as_without_desaturation(night):
    assert night.summary()["pauses"]
    assert with_oximeter(night, np.arange(30.0), np.full(30, 96.0))["pauses_with_desaturation"] is None


def test_readings_too_far_apart_to_show_a_desaturation_give_no_index(night):
    figures = with_oximeter(night, 60 * np.arange(5.0), np.array([96.0, 96, 96, 89, 96]))
    assert figures["lowest_spo2_percent"] == 89
    assert [figures[key] for key in ("odi3_per_hour", "odi4_per_hour", "pauses_with_desaturation")] == [None] * 3
