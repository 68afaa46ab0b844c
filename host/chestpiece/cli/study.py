"""What a study needs of each participant, for `nights` and `view`."""

import argparse

from chestpiece.cli.arguments import positive, positive_number


def add_study_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("who in a study is short of nights").add_argument
    add("--usable-hours", type=positive_number, default=4, metavar="H", help="that make a night usable (default: 4)")
    add("--nights-needed", type=positive, metavar="N", help="of each (default: as many as most have recorded)")
