"""`chestpiece doctor`"""

import argparse
import asyncio
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

from chestpiece.cli.output import say
from chestpiece.cli.sources import add_source_arguments, open_source, refuse_simulator_flags
from chestpiece.device import laptop
from chestpiece.device.checks import Check, Grade, conclusion
from chestpiece.device.diagnosis import diagnose
from chestpiece.device.examination import LISTEN_S, examine
from chestpiece.sources.handshake import Refused
from chestpiece.sources.scanning import Backends
from chestpiece.sources.source import Unreachable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The report holds no key and no audio, and can be pasted into a bug report."
    parser.add_argument("--out", type=Path, default=Path("nights"), metavar="DIR", help="where nights will be kept")
    add_source_arguments(parser, microphone=False, records=False)


def run(args: argparse.Namespace) -> int:
    is_simulated = args.simulate is not None
    if is_simulated:
        args.speed = args.speed or math.inf
    else:
        refuse_simulator_flags(args)
    checks = _show("Laptop", _check_laptop(args.out, is_simulated))
    needed = {"Keys"} if args.serial else {"Keys", "Bluetooth"}
    if any(check.grade is Grade.FAIL and check.subject in needed for check in checks):
        checks += _show("Board", [Check("Connection", "not tried: see above", Grade.SKIPPED)])
    else:
        way = "simulated: no figure here is a measurement" if is_simulated else "USB" if args.serial else "Bluetooth"
        checks += _show(f"Board ({way}; {LISTEN_S} s of listening)", _check_board(args))
    print(conclusion(checks))
    return int(any(check.grade is Grade.FAIL for check in checks))


def _show(title: str, checks: Iterable[Check]) -> list[Check]:
    print(title, flush=True)
    shown = []
    for check in checks:
        say(*str(check).split("\n"))
        shown.append(check)
    return shown


def _check_laptop(nights: Path, is_simulated: bool) -> Iterator[Check]:
    yield laptop.check_system()
    if is_simulated:
        yield Check("Bluetooth", "not checked: the simulator brings its own radio and key", Grade.SKIPPED)
    else:
        yield asyncio.run(laptop.check_bluetooth(Backends()))
        yield laptop.check_keys()
        yield laptop.check_usb()
        yield from laptop.check_sleep()
    yield laptop.check_disk(nights)


def _check_board(args: argparse.Namespace) -> Iterator[Check]:
    try:
        with open_source(args) as wiring:
            seen = wiring.runner.run(examine(wiring.source, wiring.locks, wiring.clock))
    except Refused as error:
        yield Check("Connection", "refused").fail(str(error))
    except Unreachable as error:
        yield Check("Connection", str(error)).fail(
            "If the LED is dark, charge the board or switch it on. Then try again."
        )
    else:
        yield from diagnose(seen)
