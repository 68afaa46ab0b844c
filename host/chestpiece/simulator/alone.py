"""A simulated night on the board's card, with no laptop."""

import asyncio
from dataclasses import replace

from chestpiece.simulator.plan import Plan
from chestpiece.simulator.simulation import Simulation, run_simulated


def record_alone(plan: Plan, duration_s: float) -> None:
    """Switches the board on, and off again a few seconds after that much of the sound. `plan.card` gets the files."""

    async def sleep(simulation: Simulation) -> None:
        while ((await simulation.call(0, "inspect"))["night_s"] or 0) < duration_s:
            await asyncio.sleep(1)

    run_simulated(replace(plan, has_laptop=False), sleep)
