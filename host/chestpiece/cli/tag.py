"""`chestpiece tag`."""

import argparse
import os
from pathlib import Path

from chestpiece.cli.output import say
from chestpiece.errors import ChestpieceError
from chestpiece.workflows.warning import warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("night", type=Path, metavar="NIGHT", help="a recording, a folder of results, or a file that was analysed")
    add("tags", nargs="*", metavar="TAG", help="any short text, such as side or alcohol")
    add("--remove", action="append", default=[], metavar="TAG", help="take that tag away; may be repeated")
    add("--set-aside", action=argparse.BooleanOptionalAction, help="let the night count in no trend, as for a trial")
    add("--participant", metavar="ID", help="say or correct whose night it is")


def run(args: argparse.Namespace) -> int:
    from chestpiece.analysis.review.tags import PARTICIPANT, SET_ASIDE, TAG
    from chestpiece.storage import is_recording
    from chestpiece.workflows.folders import DEFAULT_OUT
    from chestpiece.workflows.nights import find_night, is_night
    from chestpiece.workflows.publishing import follow_edits
    from chestpiece.workflows.tag import read_tagging, set_tag

    folder = args.night if is_recording(args.night) else find_night(args.night, DEFAULT_OUT).folder
    if not is_night(folder):
        cause = "has no results. Run `chestpiece analyze` first" if os.path.exists(args.night) else "does not exist"
        raise ChestpieceError(f"{args.night} {cause}.")
    for text in args.remove:
        if not read_tagging(folder).ids(TAG, text):
            warn(f"{args.night} has no tag {text}.")
        set_tag(folder, TAG, text, is_wanted=False)
    for text in args.tags:
        set_tag(folder, TAG, text)
    if args.participant is not None:
        set_tag(folder, PARTICIPANT, args.participant)
    if args.set_aside is not None:
        set_tag(folder, SET_ASIDE, is_wanted=args.set_aside)
    follow_edits(folder)
    tagging = read_tagging(folder)
    more = [f"participant {tagging.participant}"] * bool(tagging.participant) + ["set aside"] * tagging.is_set_aside
    say(f"{args.night}: {'; '.join([', '.join(tagging.tags) or 'no tags', *more])}")
    return 0
