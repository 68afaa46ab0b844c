"""Runs of the recorder, one after another, against one simulated board."""

import asyncio
import shutil
import tempfile
from contextlib import suppress

from chestpiece.recorder.state import NightState
from tests.night import recorder, run, until


class Laptop:
    def __init__(self, simulation, plan):
        self.simulation, self._plan = simulation, plan

    def start(self, out, duration_s=None, **options):
        self.state = NightState()
        night = recorder(self.simulation, self._plan, out, duration_s, self.state, **options)
        self.running = asyncio.create_task(night.record())

    async def reach(self, condition):
        await until(lambda: self.running.done() or condition(self.state))
        assert not self.running.done(), self.running.result()

    async def record(self, out, duration_s=None):
        self.start(out, duration_s)
        await self.running
        return self.state

    async def kill(self):
        """Whatever the recorder writes as it unwinds is undone, since a killed one writes nothing."""
        folder = self.state.folder
        with tempfile.TemporaryDirectory() as kept:
            if folder:
                shutil.copytree(folder, kept, dirs_exist_ok=True)
            self.running.cancel()
            with suppress(asyncio.CancelledError):
                await self.running
            if folder:
                shutil.copytree(kept, folder, dirs_exist_ok=True)
        return folder

    async def record_until_killed(self, out, at_s):
        self.start(out)
        await self.reach(lambda state: state.recorded_s >= at_s)
        return await self.kill()


def tell(plan, story):
    """Runs `await story(laptop)`."""
    return run(plan, lambda simulation: story(Laptop(simulation, plan)))
