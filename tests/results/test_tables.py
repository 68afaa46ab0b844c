import csv

import numpy as np
import pytest

from chestpiece.results.tables import write_csv


def cells(tmp_path, name, column):
    write_csv({"row": np.arange(len(column)), name: column}, tmp_path / "a.csv")
    with open(tmp_path / "a.csv", newline="", encoding="utf-8") as file:
        return [row[name] for row in csv.DictReader(file)]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\tx"])
def test_text_that_looks_like_a_formula_stays_text(tmp_path, text):
    assert cells(tmp_path, "note", [text]) == [f"'{text}"]


def test_other_text_and_negative_numbers_are_unchanged(tmp_path):
    assert cells(tmp_path, "note", ['é, "a"\nb', -1.5]) == ['é, "a"\nb', "-1.5"]


@pytest.mark.parametrize("make", [list, np.array, np.float32])
def test_unknown_is_an_empty_cell_and_numbers_are_rounded(tmp_path, make):
    assert cells(tmp_path, "rate_bpm", make([np.nan, 61.23456, np.inf])) == ["", "61.23", ""]


def test_a_long_table_keeps_every_row_and_times_to_the_sample(tmp_path):
    times_s = 700_000 + np.arange(45_000) / 2000
    assert np.allclose(np.array(cells(tmp_path, "start_s", times_s), float), times_s, rtol=0, atol=1e-6)
