import doctest
import subprocess
import sys
from datetime import timedelta

import numpy as np
import pytest

import chestpiece
from tests.audio.sounds import save
from tests.needs import ROOT
from tests.results.nights import STARTED, short_night, short_recording

PAGE = ROOT / "docs" / "api.md"


def test_the_examples_in_the_docs_give_what_they_show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    save("night.wav", short_night(), subtype="FLOAT")
    failed, tried = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8")
    assert tried and not failed


def test_every_public_name_exists_and_is_documented():
    for name in chestpiece.__all__:
        assert getattr(chestpiece, name).__doc__
        assert f"| `{name}" in PAGE.read_text(encoding="utf-8")


def test_importing_the_package_and_its_command_loads_no_heavy_module():
    code = "import sys, chestpiece.cli.main, chestpiece.cli.analyze; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rate": None}, "needs its sample rate"),
        ({"rate": 0}, "sample rate is 0 Hz"),
        ({"rate": float("nan")}, "sample rate"),
        ({"source": [[0.0, 1.0], [0.0]]}, "real numbers"),
        ({"source": np.broadcast_to(0.0, 2 * 10**9)}, "limit of 200 hours"),
        ({"method": "papers"}, "no method"),
        ({"heart_method": "ecg"}, "hsmm"),
        ({"clusters": 0}, "number of clusters"),
        ({"clusters": 2.0}, "number of clusters"),
    ],
)
def test_wrong_arguments_say_what_is_wrong(arguments, message):
    with pytest.raises(chestpiece.ChestpieceError, match=message):
        chestpiece.analyze(**{"source": np.zeros(100), "rate": 2000} | arguments)


def test_a_recordings_tables_have_real_timestamps_and_its_repr_keeps_text_as_text(tmp_path):
    night = chestpiece.analyze(short_recording(tmp_path).rename(tmp_path / "a&b"))
    assert night.to_dataframe().index[1] == STARTED + timedelta(seconds=10)
    beats = night.to_dataframe("beats")
    assert (beats.index - STARTED).total_seconds().to_numpy() == pytest.approx(beats["time_s"].to_numpy(), abs=0.001)
    assert night.to_dataframe("pauses").empty
    assert "Heart rate: 67" in repr(night) and "a&amp;b" in night._repr_html_()
