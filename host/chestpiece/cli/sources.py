"""The arguments that choose a source, and their wiring, for every command that listens."""

import argparse
import asyncio
import math
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from chestpiece.cli.arguments import positive_number
from chestpiece.cli.output import complain, say
from chestpiece.errors import ChestpieceError
from chestpiece.simulator.faults import DEFECTS, FAULTS, Fault, parse_fault
from chestpiece.simulator.systems import SYSTEMS
from chestpiece.views.words import length

if TYPE_CHECKING:
    from chestpiece.simulator.plan import Plan
    from chestpiece.sources.clock import Clock
    from chestpiece.sources.handshake import Claim
    from chestpiece.sources.keyring import KnownBoard
    from chestpiece.sources.scanning import Backends
    from chestpiece.sources.source import Source

CABLE_WARNING = (
    "Never sleep on a cable: it can wind round the neck, and it joins your skin to a mains-powered computer. "
    "Use one for bench work only, with the laptop on its battery."
)
RESTART_S = 3  # that a simulated night loses between a kill and the next `record`


@dataclass(frozen=True)
class Wiring:
    source: "Source"
    clock: "Clock"
    runner: asyncio.Runner
    """Runs the source's coroutines. In a simulation, its time is the simulated one."""
    locks: Path
    length_s: float | None = None
    """Of the file that is simulated."""


def add_source_arguments(parser: argparse.ArgumentParser, *, microphone: bool = True, records: bool = True) -> None:
    choose = parser.add_mutually_exclusive_group().add_argument
    choose("--device", metavar="NAME", help="the board with this name or id, if you have several")
    choose("--serial", metavar="PORT", help="a board on a USB cable, for bench work only")
    if microphone:
        choose("--microphone", nargs="?", const="", metavar="NAME", help="a sound-card or Bluetooth-audio input")
    choose("--simulate", nargs="?", const="", metavar="FILE", help="a virtual board that hears FILE, or a sleeper")
    parser.set_defaults(microphone=None, take_over=False, records=records)
    if records:
        words = "take the board from another laptop's recorder, which loses the sound that it has not fetched"
        parser.add_argument("--take-over", action="store_true", help=words)
    add = parser.add_argument_group("with --simulate").add_argument
    add("--speed", type=_speed, metavar="N|max", help="times real time (default: 1)")
    add("--board", choices=("esp32s3", "esp32", "none"), help="default: esp32s3; none plays the sound directly")
    laptops = [*SYSTEMS, "none"] if records else SYSTEMS
    add("--laptop", choices=laptops, help="whose Bluetooth to simulate (default: linux); none needs --card")
    add("--card", type=Path, metavar="DIR", help="give the board a card, and leave the card's files in DIR")
    kinds = ", ".join(FAULTS)
    add("--fault", type=_fault, action="append", metavar="KIND@START_S+LENGTH_S", help=f"repeatable; kinds: {kinds}")
    add("--defect", choices=DEFECTS, action="append", metavar="KIND", help=f"repeatable; kinds: {', '.join(DEFECTS)}")
    add("--world", type=Path, help=argparse.SUPPRESS)  # for the soak: a simulation there outlives a killed recorder


def is_on_cable(args: argparse.Namespace) -> bool:
    return args.serial is not None or args.microphone is not None


@contextmanager
def open_source(args: argparse.Namespace, nights: Path | None = None) -> Iterator[Wiring]:
    """A simulation carries on from where an unfinished night of its own in `nights` broke off."""
    if args.simulate is not None:
        plan, is_direct = _plan(args), _plays_directly(args)
        length_s = _length_s(plan.file) if plan.file else None
        with _played(plan, nights) if is_direct else _through_a_board(plan, nights, args) as wiring:
            yield replace(wiring, length_s=length_s)
        return
    refuse_simulator_flags(args)
    from chestpiece.sources.clock import Clock
    from chestpiece.sources.keyring import home

    locks = home() / "in-use"
    with asyncio.Runner() as runner:
        yield Wiring(_real_source(args, Clock(), locks), Clock(), runner, locks)


def refuse_simulator_flags(args: argparse.Namespace) -> None:
    for flag in ("speed", "board", "laptop", "card", "fault", "defect", "world"):
        if getattr(args, flag):
            args.usage_error(f"--{flag} goes with --simulate")


def _real_source(args: argparse.Namespace, clock: "Clock", locks: Path) -> "Source":
    if args.microphone is not None:
        from chestpiece.sources.microphone import MicrophoneSource, list_microphones

        if not args.microphone.strip():  # the default is often the laptop's own, which would record the bedroom
            names = "; ".join(list_microphones()) or "there is none now"
            args.usage_error(f"which microphone? Give --microphone one of these names, or a part of it: {names}")
        return MicrophoneSource(args.microphone, clock)
    if args.serial is not None:
        from chestpiece.sources.serial import SerialSource

        return SerialSource(args.serial, _boards(None), clock, _claim(args))
    return _over_bluetooth(args, _boards(args.device), clock, locks)


def _over_bluetooth(
    args: argparse.Namespace,
    boards: list["KnownBoard"],
    clock: "Clock",
    locks: Path,
    backends: "Backends | None" = None,
) -> "Source":
    from chestpiece.recorder.folders import claim_device
    from chestpiece.sources.bluetooth import BluetoothSource
    from chestpiece.sources.source import Device

    def check_free(board: "KnownBoard") -> None:
        claim_device(locks, Device(board.id, board.name, "", "")).release()

    return BluetoothSource(boards, clock, backends, _claim(args), check_free)


def _claim(args: argparse.Namespace) -> "Claim":
    from chestpiece.sources.handshake import Claim

    return Claim(records=args.records, takes_over=args.take_over)


def _boards(wanted: str | None) -> list["KnownBoard"]:
    from chestpiece.sources.keyring import known_boards

    known = known_boards()
    chosen = [board for board in known if not wanted or wanted.casefold() in (board.name.casefold(), board.id)]
    if wanted and not chosen:
        names = ", ".join(board.name for board in known) or "none yet; set one up with `chestpiece flash`"
        raise ChestpieceError(f"This laptop knows no board called {wanted!r}. It knows: {names}.")
    return chosen


def simulate_without_a_laptop(args: argparse.Namespace) -> int:
    """`record --laptop none`"""
    if args.simulate is None:
        refuse_simulator_flags(args)
    plan = _plan(args)
    _plays_directly(args)  # which it cannot
    duration_s = min(filter(None, (args.duration, _length_s(plan.file) if plan.file else None)), default=0.0)
    if not duration_s:
        args.usage_error("--laptop none needs a FILE or --duration, which says when the board is switched off")
    from chestpiece.simulator.alone import record_alone

    say(f"The simulated board is recording {length(duration_s)} on its card.")
    record_alone(replace(plan, speed=plan.speed if args.speed else None), duration_s)
    say(f"It is switched off. Next: chestpiece import {shlex.quote(str(args.card))}")
    return 0


def _plan(args: argparse.Namespace) -> "Plan":
    from chestpiece.simulator.plan import Plan

    faults, defects = tuple(args.fault or ()), frozenset(args.defect or ())
    of_the_card = [fault.kind for fault in faults if "card" in fault.kind]
    of_the_card += [kind for kind in defects if "card" in kind or "clock" in kind]
    if not args.card and (of_the_card or args.laptop == "none"):
        args.usage_error(f"{of_the_card[0] if of_the_card else '--laptop none'} needs --card DIR")
    if args.card and args.board == "esp32":
        args.usage_error("a plain ESP32 cannot use a card")
    return Plan(
        file=Path(args.simulate).absolute() if args.simulate else None,
        speed=None if args.speed == math.inf else args.speed or 1,
        board=args.board if args.board in ("esp32s3", "esp32") else "esp32s3",
        laptop=args.laptop if args.laptop in SYSTEMS else "linux",
        card=args.card and args.card.absolute(),
        faults=faults,
        defects=defects,
        outlives_host=bool(args.world),
    )


def _plays_directly(args: argparse.Namespace) -> bool:
    """Says so, and why, if it does."""
    from chestpiece.simulator.micropython import why_no_simulator

    reason = "--board none leaves out the simulated board." if args.board == "none" else why_no_simulator()
    if reason is None:
        return False
    flags = [f"--{flag}" for flag in ("laptop", "card", "fault", "defect") if getattr(args, flag)]
    flags += ["doctor --simulate"] * (args.command == "doctor") + ["--board"] * (args.board not in (None, "none"))
    if flags:
        raise ChestpieceError(f"{flags[0]} needs the simulated board. {reason}")
    print(f"{reason}\nSo the sound is played directly into the recorder: no firmware is involved.", flush=True)
    return True


@contextmanager
def _played(plan: "Plan", nights: Path | None) -> Iterator[Wiring]:
    from chestpiece.simulator.direct import DirectSource, PacedClock, direct_id

    plan = _continued(plan, direct_id(plan), nights)
    clock = PacedClock(plan)
    with TemporaryDirectory(prefix="chestpiece-") as locks, asyncio.Runner(loop_factory=clock.loop_factory) as runner:
        yield Wiring(DirectSource(plan, clock), clock, runner, Path(locks))


@contextmanager
def _through_a_board(plan: "Plan", nights: Path | None, args: argparse.Namespace) -> Iterator[Wiring]:
    from chestpiece.simulator.backend import backends
    from chestpiece.simulator.simulation import simulate

    plan = _continued(plan, plan.known_board.id, nights)
    with simulate(plan, args.world) as simulation, asyncio.Runner(loop_factory=simulation.loop_factory) as runner:
        source = _over_bluetooth(args, [plan.known_board], simulation, simulation.folder, backends(simulation))
        yield Wiring(source, simulation, runner, simulation.folder)


def _length_s(file: Path) -> float:
    """Counted, because a header can be wrong."""
    from chestpiece.audio import open_audio

    audio = open_audio(file)
    length_s = sum(map(len, audio.native_blocks())) / audio.rate_hz
    for warning in audio.warnings:
        complain(f"warning: {warning}")
    if not length_s:
        raise ChestpieceError(f"{file} holds no sound to simulate. Name another file.")
    return length_s


def _continued(plan: "Plan", device_id: str, nights: Path | None) -> "Plan":
    from chestpiece.recorder.unfinished import is_recent, unfinished_nights

    for night in unfinished_nights(nights) if nights else ():
        if night.device_id == device_id and is_recent(night, plan.time_of_day):
            played_s = night.duration_s + RESTART_S
            return replace(plan, played_s=played_s, time_of_day=night.clock_time(played_s))
    return plan


def _speed(text: str) -> float:
    return math.inf if text == "max" else positive_number(text)


def _fault(text: str) -> Fault:
    try:
        return parse_fault(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
