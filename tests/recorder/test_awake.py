import ctypes
import os
import runpy
import sys
from contextlib import closing, nullcontext
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from chestpiece.recorder import awake
from chestpiece.recorder.awake import Risk, WakeLock, kept_awake

GRANT = 'shift 3; exec "$@"'


@pytest.mark.skipif(sys.platform != "linux", reason="logind is Linux's")
@pytest.mark.parametrize(
    ("script", "desktop", "expected"),
    [
        (GRANT, "ubuntu:GNOME", []),
        (GRANT, "KDE", [Risk.LID]),
        (f'[ "$1" = --what=handle-lid-switch ] && exit 1; {GRANT}', "", [Risk.LID]),
        ("exit 1", "", [Risk.SLEEP, Risk.LID]),
    ],
)
def test_logind_is_asked_to_ignore_sleep_and_lid_and_a_refusal_is_told(
    tmp_path, monkeypatch, script, desktop, expected
):
    (tmp_path / "systemd-inhibit").write_text(f"#!/bin/sh\n{script}\n")
    (tmp_path / "systemd-inhibit").chmod(0o700)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("WAKEPY_FORCE_FAILURE", "yes")
    monkeypatch.setenv("XDG_CURRENT_DESKTOP", desktop)
    monkeypatch.setattr(awake, "LINUX_LID", tmp_path)
    told = []
    with closing(WakeLock(on_risk=told.append)) as lock:
        lock.take()
    assert told == expected


@pytest.mark.parametrize(
    ("present", "paused_h", "expected"),
    [((), 48, []), ((2, 20), 48, ["LID", "STANDBY"]), ((), 3, ["UPDATES"]), ((), None, ["UPDATES"])],
)
def test_windows_is_asked_about_lid_modern_standby_and_updates(monkeypatch, present, paused_h, expected):
    def get_capabilities(capabilities):
        for offset in present:
            capabilities[offset] = 1

    def query(_key, _name):
        if paused_h is None:
            raise FileNotFoundError
        return (datetime.now(UTC) + timedelta(hours=paused_h)).strftime("%Y-%m-%dT%H:%M:%SZ"), 1

    registry = SimpleNamespace(HKEY_LOCAL_MACHINE=0, OpenKey=lambda *_: nullcontext(), QueryValueEx=query)
    monkeypatch.setitem(sys.modules, "winreg", registry)
    monkeypatch.setattr(ctypes, "WinDLL", lambda _: SimpleNamespace(GetPwrCapabilities=get_capabilities), raising=False)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        on_windows = runpy.run_path(awake.__file__)
    assert [risk.name for risk in on_windows["_windows_risks"]()] == expected


@pytest.mark.skipif(sys.platform != "win32", reason="`make compat` runs it under Wine")
def test_windows_itself_answers():
    with kept_awake() as risks:
        assert Risk.SLEEP not in risks
