"""Closing the terminal, and when the laptop is kept awake."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace

import pytest

from chestpiece.cli import record, sources
from chestpiece.cli.main import main
from chestpiece.cli.stopping import stopping_on_signals
from chestpiece.recorder import awake
from chestpiece.recorder.state import LiveState
from chestpiece.sources.source import Unreachable
from chestpiece.storage import Recording

RECORD = ("record", "--simulate", "--speed", "10", "--no-browser", "--out")
# A console's handlers run on a thread that Windows makes, and the process is ended when they return.
CLOSED_CONSOLE = """
import os, pathlib, sys, threading, time
from chestpiece.cli import stopping
from chestpiece.cli.main import main

def close_soon(handler):
    def close():
        while not any(path.stat().st_size > 12_000 for path in pathlib.Path(sys.argv[-1]).glob("*/audio.wav")):
            time.sleep(0.05)
        handler()
        os._exit(7)
    threading.Thread(target=close, daemon=True).start()
    return lambda: None

if __name__ == "__main__":
    stopping._watch_console = close_soon
    main(sys.argv[1:])
"""


def wait_for(condition):
    give_up_at_s = time.monotonic() + 240
    while not (found := condition()):
        assert time.monotonic() < give_up_at_s
        time.sleep(0.1)
    return found


@pytest.mark.skipif(sys.platform == "win32", reason="pseudo-terminals")
def test_closing_the_terminal_fetches_the_backlog_and_writes_the_report(tmp_path):
    near, far = os.openpty()
    command = [sys.executable, "-m", "chestpiece", *RECORD, tmp_path, "--fault", "out-of-range@1+15"]
    screen, environment = b"", os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, env=environment, preexec_fn=lambda: os.login_tty(far)) as recorder:
        os.close(far)
        while b"lost" not in screen:
            screen += os.read(near, 65536)
        os.close(near)
        for _ in range(3):  # the shell passes it on to its jobs too
            time.sleep(0.05)
            os.killpg(recorder.pid, signal.SIGHUP)
    (folder,) = tmp_path.iterdir()
    assert recorder.returncode == 0 and (folder / "report.html").exists()
    assert [(entry["cause"], entry["unfetched_s"]) for entry in Recording.open(folder).events("stopped")] == [
        ("stopped by the user", 0)
    ]


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGHUP")
@pytest.mark.parametrize(
    ("names", "requests"), [("TERM TERM", 1), ("HUP TERM", 1), ("INT TERM", 1), ("INT INT", 2), ("TERM INT", 2)]
)
def test_only_a_second_ctrl_c_gives_up_the_backlog(names, requests):
    with stopping_on_signals(state := LiveState(), "default"):
        for name in names.split():
            signal.raise_signal(getattr(signal, f"SIG{name}"))
    assert state.night.stop_requests == requests


def test_when_windows_closes_the_console_the_report_is_written_by_a_process_that_outlives_it(tmp_path):
    (tmp_path / "closed.py").write_text(CLOSED_CONSOLE)
    command = [sys.executable, tmp_path / "closed.py", *RECORD, tmp_path / "nights"]
    assert subprocess.run(command, stdout=subprocess.DEVNULL, check=False).returncode == 7
    assert Recording.open(wait_for(lambda: next(tmp_path.glob("nights/*/report.html"), None)).parent).duration_s > 2


def test_forever_keeps_the_laptop_awake_during_a_night_and_not_while_it_waits(tmp_path, monkeypatch):
    story, open_source = [], sources.open_source

    @contextmanager
    def kept_awake():
        story.append("awake")
        yield []
        story.append("may sleep")

    class Evenings:
        def __init__(self, source):
            self._source, self._tries = source, 0

        def connect(self):
            self._tries += 1
            if self._tries == 2:
                return self._source.connect()
            if self._tries <= 3:
                time.sleep(0.2)  # for a wake lock's thread to show itself
                story.append("no board")
            if self._tries == 3:
                signal.raise_signal(signal.SIGTERM)
            raise Unreachable("It is switched off.")

    @contextmanager
    def as_if_real(args, nights):
        with open_source(type(args)(**vars(args) | {"simulate": "", "speed": 1000}), nights) as wiring:
            yield replace(wiring, source=Evenings(wiring.source))

    monkeypatch.setattr(awake, "kept_awake", kept_awake)
    monkeypatch.setattr(record, "open_source", as_if_real)
    monkeypatch.setattr(record, "_finish_night", lambda *_: True)
    assert main(["record", "--forever", "--no-browser", "--duration", "2", "--out", str(tmp_path)]) == 0
    assert story == ["no board", "awake", "may sleep", "no board"]
