import doctest
import subprocess
import sys

import numpy as np
import pytest

import chestpiece
from tests.audio.sounds import save
from tests.needs import ROOT
from tests.results.nights import short_night

PAGE = ROOT / "docs" / "api.md"


def test_the_examples_in_the_docs_give_what_they_show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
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
        ({"source": "a.wav"}, "states its own"),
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
