"""`chestpiece configure`"""

import argparse

from chestpiece.cli.output import say
from chestpiece.device.ports import Port
from chestpiece.device.settings import CHIPS, GAINS_DB, LONGEST_NAME_BYTES, check_name
from chestpiece.device.tools import require_flash_tools


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "With no option it shows the settings. The board restarts, so do not run it during a night."
    parser.add_argument("--port", help="the board's USB port (default: the only board that is plugged in)")
    parser.add_argument("--name", help=f"a new name, of up to {LONGEST_NAME_BYTES} bytes")
    parser.add_argument("--gain", type=int, choices=GAINS_DB, metavar="DB", help=f"0 to {GAINS_DB[-1]}, in steps of 6")
    parser.add_argument("--enrol", "--enroll", action="store_true", help="copy the board's key to this laptop")
    parser.add_argument("--new-key", action="store_true", help="replace the key, which locks out every other laptop")


def run(args: argparse.Namespace) -> int:
    if args.name is not None:
        check_name(args.name)
    require_flash_tools()
    from chestpiece.device.install import configure

    changes = {field: value for field, value in (("name", args.name), ("gain_db", args.gain)) if value is not None}
    settings, enrolled = configure(Port(args.port), changes, args.enrol, args.new_key)
    say(f"{settings.name}: {CHIPS[settings.board]}, id {settings.id}, gain {settings.gain_db} dB")
    print("This laptop holds its key." if enrolled else "This laptop lacks its key. To record here, add --enrol.")
    if args.new_key:
        print("Other laptops need --enrol again.")
    return 0
