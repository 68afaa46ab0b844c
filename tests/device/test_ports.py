import errno
import sys
from types import SimpleNamespace

import pytest
import serial


def test_no_port_suggests_a_charge_only_cable(cli):
    result = cli("flash")
    assert (result.status, "charge-only" in result.err) == (1, True)


def test_an_unknown_usb_device_is_offered_and_never_opened(cli, usb):
    usb += [SimpleNamespace(port="modem", vid=0x1234), SimpleNamespace(port="built-in", vid=None)]
    assert "If it is modem, name that with --port" in cli("flash").err


def test_several_boards_are_listed(cli, usb):
    usb += [SimpleNamespace(port="left"), SimpleNamespace(port="right")]
    error = cli("flash").err
    assert all(word in error for word in ("--port", "left", "right"))


def test_a_port_that_does_not_exist_is_named(cli, tmp_path):
    assert "absent does not exist" in cli("flash", "--port", tmp_path / "absent").err


def test_a_plain_file_is_no_port_and_is_left_alone(cli, tmp_path):
    (tmp_path / "notes").write_bytes(b"mine")
    assert cli("flash", "--port", tmp_path / "notes").status == 1
    assert (tmp_path / "notes").read_bytes() == b"mine"


def test_a_port_in_use_says_what_to_close(cli, board):
    with serial.Serial(board().port, exclusive=True):
        assert "is in use" in cli("flash").err


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no permissions on ports")
def test_no_permission_names_the_group(cli, tmp_path, monkeypatch):
    def refuse(*arguments):  # File modes do not stop root, whom CI runs as.
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch:
        patch.setattr("serial.serialposix.os.open", refuse)
        assert "dialout" in cli("flash", "--port", tmp_path / "tty").err
