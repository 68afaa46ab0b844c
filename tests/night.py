"""Records simulated nights through the real recorder, without the command line's screens and analysis."""

import asyncio
import tempfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf
from scipy import signal

from chestpiece.recorder.daemon import Recorder, Task
from chestpiece.recorder.state import Link, NightState
from chestpiece.simulator.faults import parse_fault
from chestpiece.simulator.plan import Plan
from chestpiece.sources.bluetooth import BluetoothSource
from chestpiece.storage import Recording
from tests import needs
from tools.coefficients import DELAY_SAMPLES


def plan_with(*faults, **options):
    return Plan(faults=tuple(map(parse_fault, faults)), **options)


def run(plan, story):
    """Runs `await story(simulation)` on the simulation's time."""
    needs.simulator()
    from chestpiece.simulator.simulation import simulate

    with simulate(plan) as simulation, asyncio.Runner(loop_factory=simulation.loop_factory) as runner:
        return runner.run(story(simulation))


def recorder(simulation, plan, out, duration_s, state, **options):
    from chestpiece.simulator.backend import backends

    source = BluetoothSource([plan.known_board], simulation, backends(simulation))
    return Recorder(source, simulation, Task(out, simulation.folder, duration_s, **options), state, lambda _: None)


def record(out, duration_s, plan, meanwhile=None):
    """`await meanwhile(simulation, state)` runs beside the recorder, and must end."""
    state = NightState()

    async def story(simulation):
        beside = [meanwhile(simulation, state)] if meanwhile else []
        await asyncio.gather(recorder(simulation, plan, out, duration_s, state).record(), *beside)

    run(plan, story)
    return Recording.open(state.folder)


async def until(condition):
    while not condition():
        await asyncio.sleep(0.1)


def samples(night):
    return sf.read(night.folder / "audio.wav", dtype="int16")[0].astype(np.int64)


@contextmanager
def disk_that_holds(size_bytes):
    """The system refuses to let any file of this process grow past that size."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@cache
def untroubled():
    """The synthetic sleeper's first 100 s, recorded without a fault."""
    with tempfile.TemporaryDirectory() as scratch:
        return samples(record(Path(scratch), 100, Plan()))


def offset_s(night, at_s):
    """By how much the two seconds from there lie off their true place."""
    start, truth = round(at_s * 2000), untroubled()
    piece = samples(night)[start : start + 4000]
    errors = [np.abs(piece - truth[start + lag : start + lag + 4000]).mean() for lag in range(-600, 601)]
    assert min(errors) < 0.1 * np.abs(piece).mean()
    return (np.argmin(errors) - 600) / 2000


def watching(seen, look):
    async def watch(simulation, state):
        while state.link is not Link.ENDED:
            seen.append(look(state))
            await asyncio.sleep(0.5)

    return watch


def correlation(played, recorded):
    """In 50-800 Hz, after giving what was played the firmware's stated delay and its high-pass's phase."""
    expected = signal.lfilter(*signal.butter(2, 20, "highpass", fs=2000), played)[:-DELAY_SAMPLES]
    band = signal.butter(4, [50, 800], "bandpass", fs=2000, output="sos")
    return np.corrcoef(signal.sosfilt(band, expected), signal.sosfilt(band, recorded[DELAY_SAMPLES:]))[0, 1]
