import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from tests.audio.sounds import save

pytestmark = pytest.mark.skipif(os.name == "nt", reason="Windows has no process groups to signal")


def workers_of(process):
    return [child for child in psutil.Process(process.pid).children() if "spawn_main" in " ".join(child.cmdline())]


def wait_until(condition):
    while not condition():
        time.sleep(0.01)


@pytest.mark.parametrize(
    ("number", "to_all", "while_working"),
    [(signal.SIGINT, True, False), (signal.SIGTERM, False, True), (getattr(signal, "SIGKILL", 0), False, True)],
    ids=["Ctrl-C while they start", "SIGTERM", "SIGKILL"],
)
def test_workers_stop_with_the_command_and_print_nothing(tmp_path, number, to_all, while_working):
    for name in ("a.wav", "b.wav"):
        os.truncate(save(tmp_path / name, np.zeros(0)), 400_000_000)  # sparse, and 28 hours long
    process = subprocess.Popen(
        [sys.executable, "-m", "chestpiece", "analyze", "--jobs", "2", "a.wav", "b.wav"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell starts its background jobs, such as a test run, with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_until(lambda: len(workers_of(process)) == 2)
    workers = workers_of(process)
    wait_until(lambda: not while_working or all(worker.cpu_times().user > 3 for worker in workers))
    (os.killpg if to_all else os.kill)(process.pid, number)
    errors = process.communicate()[1]  # the workers hold its other end too
    assert errors == ("" if number == signal.SIGKILL else "chestpiece: interrupted\n")
    assert not list((tmp_path / "results").glob("*/*"))
    assert number == signal.SIGKILL or not any(worker.is_running() for worker in workers)
