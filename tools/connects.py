"""Connect to the simulated board again and again while strangers pair at awkward moments, and count resets.

python -m tools.connects [--connects 200] [--seed 0]
"""

import argparse
import asyncio
import random
import sys
from contextlib import suppress
from dataclasses import dataclass

from bleak import BleakClient
from bleak.exc import BleakError

from chestpiece.simulator.backend import backends
from chestpiece.simulator.plan import Plan
from chestpiece.simulator.simulation import Simulation, run_simulated
from chestpiece.sources.bluetooth import BluetoothSource
from chestpiece.sources.source import Block, Unreachable

OWNER, STRANGER = 0, 1
STRANGER_EVERY = 3  # connects
LATEST_STRANGER_S = 1.0  # after the owner starts, so that its pairing falls anywhere in the owner's handshake
PATIENCE_S = 10


@dataclass
class Tally:
    streamed: int = 0
    """Connects that got as far as audio."""
    strangers_paired: int = 0
    resets: int = 0
    risky_calls: int = 0
    """Radio calls by the main loop at a time when a peer could have asked for a key."""


def connect_often(plan: Plan, connects: int) -> Tally:
    return run_simulated(plan, lambda simulation: _connect_often(simulation, plan, connects))


async def _connect_often(simulation: Simulation, plan: Plan, connects: int) -> Tally:
    source = BluetoothSource([plan.known_board], simulation, backends(simulation))
    rng, tally = random.Random(plan.seed), Tally()
    for number in range(connects):
        visits = [_stream_briefly(source)]
        if number % STRANGER_EVERY == 1:
            visits.append(_pair_as_stranger(simulation, rng.uniform(0, LATEST_STRANGER_S)))
        streamed, *paired = await asyncio.gather(*visits)
        tally.streamed += streamed
        tally.strangers_paired += sum(paired)
    await asyncio.sleep(PATIENCE_S)  # for the watchdog
    seen = await simulation.call(OWNER, "inspect")
    tally.resets, tally.risky_calls = len(seen["resets"]), seen["risky_calls"]
    return tally


async def _stream_briefly(source: BluetoothSource) -> bool:
    with suppress(Unreachable):
        async with source.connect() as connection:
            await connection.start((await connection.read_clock()).index)
            while not isinstance(await connection.receive(), Block):
                pass
            return True
    return False


async def _pair_as_stranger(simulation: Simulation, after_s: float) -> bool:
    address = (await simulation.call(STRANGER, "inspect"))["address"]
    with suppress(BleakError, TimeoutError):
        client = BleakClient(address, backend=backends(simulation, STRANGER).client)
        async with asyncio.timeout(PATIENCE_S), client:
            await asyncio.sleep(after_s)
            await client.pair()
            await asyncio.sleep(LATEST_STRANGER_S)
            return True
    return False


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--connects", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    tally = connect_often(Plan(seed=args.seed), args.connects)
    print(f"{tally.streamed} of {args.connects} connects gave audio, and {tally.strangers_paired} strangers paired.")
    print(f"{tally.resets} resets; {tally.risky_calls} radio calls from the main loop while a peer could be pairing.")
    return tally.streamed == args.connects and not tally.resets and not tally.risky_calls


if __name__ == "__main__":
    sys.exit(not main())
