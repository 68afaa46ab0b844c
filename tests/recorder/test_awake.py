import os
import sys

import pytest

from chestpiece.recorder.awake import kept_awake

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="logind is Linux's")


@pytest.mark.parametrize(("script", "expected"), [('shift 3; exec "$@"', True), ("exit 1", False)])
def test_without_a_desktop_logind_is_asked_and_a_refusal_is_noticed(tmp_path, monkeypatch, script, expected):
    (tmp_path / "systemd-inhibit").write_text(f"#!/bin/sh\n{script}\n")
    (tmp_path / "systemd-inhibit").chmod(0o700)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("WAKEPY_FORCE_FAILURE", "yes")
    with kept_awake() as is_awake:
        assert is_awake is expected
