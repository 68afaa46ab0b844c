"""Arguments that several commands share, and their types."""

import argparse
import math

from chestpiece.errors import ChestpieceError
from chestpiece.times import Moment, parse_moment


def add_clip_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--method", choices=("default", "paper"), default="default", help="paper: Wang and Jiang's, unaltered")
    add("--clusters", type=positive, metavar="N", help="cut the tree into N clusters (default: up to 4)")


def add_signal_arguments(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add(
        "--channel", type=channel, metavar="N|NAME", help="a number from 1, or a name (default: where a heart is heard)"
    )
    add("--rate", type=positive_number, metavar="HZ", help="the sample rate, if the file states none or a wrong one")


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what to read")
    add_signal_arguments(group)
    add = group.add_argument
    add("--join", action="store_true", help="make one night of the inputs, by their start times or else their names")
    add("--from", dest="start", type=moment, metavar="TIME", help="start at a clock time (23:30) or an offset (1h30m)")
    add("--to", dest="end", type=moment, metavar="TIME", help="end at a clock time or an offset")


def add_offset_argument(parser: argparse.ArgumentParser) -> None:
    words = "the other instrument's time at the night's start (default: find it)"
    parser.add_argument("--offset", type=seconds, metavar="SECONDS", help=words)


def add_study_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("who in a study is short of nights").add_argument
    add("--usable-hours", type=positive_number, default=4, metavar="H", help="that make a night usable (default: 4)")
    add("--nights-needed", type=positive, metavar="N", help="of each (default: as many as most have recorded)")


def seconds(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds")
    return value


def channel(text: str) -> int | str:
    return positive(text) if not text.strip("-0123456789 ") else text


def moment(text: str) -> Moment:
    try:
        return parse_moment(text)
    except ChestpieceError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)


def positive_number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")
    return number
