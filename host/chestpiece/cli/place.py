"""`chestpiece place`"""

import argparse
import math
from contextlib import aclosing, suppress

from chestpiece.cli.arguments import positive_number
from chestpiece.cli.sources import (
    CABLE_WARNING,
    Wiring,
    add_source_arguments,
    is_on_cable,
    open_source,
)
from chestpiece.device.level import HIGHEST_PEAK_DBFS, LOWEST_PEAK_DBFS

ADVICE = (
    "Hold the bell flat on bare skin, just under the left nipple. Move it a finger's width at a time, and keep\n"
    "still for five seconds after each move. Tape it where the bar is longest. Ctrl-C stops.\n"
    f"The peak should lie between {LOWEST_PEAK_DBFS} and {HIGHEST_PEAK_DBFS} dBFS, which leaves room for snores."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--duration", type=positive_number, metavar="SECONDS", help="stop after this long")
    add_source_arguments(parser, records=False)


def run(args: argparse.Namespace) -> int:
    with suppress(KeyboardInterrupt), open_source(args) as wiring:
        if is_on_cable(args):
            print(f"Warning: {CABLE_WARNING}")
        print(ADVICE, flush=True)
        wiring.runner.run(_show_meter(wiring, min(args.duration or math.inf, wiring.length_s or math.inf)))
    return 0


async def _show_meter(wiring: Wiring, duration_s: float) -> None:
    """A line a second, so that the last few spots can be compared."""
    from chestpiece.device.meter import read_meter

    seconds, last_cure = 0, None
    warned: set[str] = set()
    async with aclosing(read_meter(wiring.source, wiring.locks)) as meter:
        async for reading in meter:
            seconds += 1
            print(f"{seconds:4} s {reading}", flush=True)
            for warning in reading.warnings:
                if warning not in warned:
                    warned.add(warning)
                    print(f"Warning: {warning}", flush=True)
            if reading.cure not in (None, last_cure):
                last_cure = reading.cure
                print(f"       {last_cure}", flush=True)
            if seconds + 1 > duration_s:
                return
