"""Records simulated nights through the real recorder, without the command line's screens and analysis."""

import asyncio

import numpy as np
import soundfile as sf

from chestpiece.recorder.daemon import Recorder, Task
from chestpiece.recorder.state import NightState
from chestpiece.recording import Recording
from chestpiece.simulator.backend import backends
from chestpiece.simulator.faults import parse_fault
from chestpiece.simulator.plan import Plan
from chestpiece.simulator.simulation import simulate
from chestpiece.sources.bluetooth import BluetoothSource


def plan_with(*faults, **options):
    return Plan(faults=tuple(map(parse_fault, faults)), **options)


def run(plan, story):
    """Runs `await story(simulation)` on the simulation's time."""
    with simulate(plan) as simulation, asyncio.Runner(loop_factory=simulation.loop_factory) as runner:
        return runner.run(story(simulation))


def recorder(simulation, plan, out, duration_s, state):
    source = BluetoothSource([plan.known_board], simulation, backends(simulation))
    return Recorder(source, simulation, Task(out, simulation.folder, duration_s), state, lambda _: None)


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
