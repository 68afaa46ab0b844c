import pytest

from chestpiece.cli.main import main
from tests import needs


@pytest.mark.parametrize(("option", "target"), [("--card", "mine/notes.txt"), ("--world", "mine")])
def test_a_place_that_the_simulator_cannot_use_is_refused_and_left_alone(tmp_path, capsys, option, target):
    needs.simulator()
    (tmp_path / "mine").mkdir()
    (notes := tmp_path / "mine" / "notes.txt").write_text("mine")
    status = main(["place", "--simulate", "--speed", "max", "--duration", "1", option, str(tmp_path / target)])
    assert notes.read_text() == "mine"
    assert (status, str(tmp_path / target) in capsys.readouterr().err) == (1, True)
