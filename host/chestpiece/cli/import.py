"""`chestpiece import`."""

import argparse
from contextlib import closing
from pathlib import Path

from chestpiece.cli.output import complain, progress_bar, say
from chestpiece.errors import ChestpieceError
from chestpiece.workflows.warning import warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("card", type=Path, metavar="CARD", help="the card's drive or folder")
    add("--out", type=Path, default=Path("nights"), metavar="DIR", help="where nights are kept (default: nights)")
    add("--participant", metavar="ID", help="whose nights these are")
    add("--erase", action="store_true", help="overwrite and remove each night on the card, once its copy is verified")


def run(args: argparse.Namespace) -> int:
    from chestpiece.analysis.review.tags import checked_name
    from chestpiece.processes import core_count
    from chestpiece.workflows.batch import Job, analyze_all
    from chestpiece.workflows.importing import erase, import_night, nights_on
    from chestpiece.workflows.origin import Origin
    from chestpiece.workflows.results import REPORT_NAME, Results

    try:
        participant = None if args.participant is None else checked_name(args.participant)
    except ValueError as error:
        args.usage_error(str(error))
    if not (folders := nights_on(args.card, args.out)):
        say(f"There are no nights on {args.card}.")
    jobs, failed = {}, False
    with progress_bar("Copying") as progress:
        for done, folder in enumerate(folders, 1):
            try:
                night, news = import_night(folder, args.out, participant)
                say(f"{folder.name}: {news}{f' -> {night}' if night else ''}")
                if night and not (Results(night).is_current and (night / REPORT_NAME).exists()):
                    jobs[night] = Job(Origin(night), night.absolute().parent, night.name)
                if args.erase:
                    erase(folder, night)
                    say(f"{folder.name}: erased from the card")
            except ChestpieceError as error:
                failed = True
                complain(str(error))
            progress(done / len(folders))
    with (
        progress_bar("Analysing") as progress,
        closing(analyze_all(list(jobs.values()), core_count(), progress)) as outcomes,
    ):
        for outcome in outcomes:
            warn(*outcome.warnings, about=outcome.name)
            if outcome.error:
                failed = True
                complain(f"{outcome.error}\nThe night itself is imported.")
            elif outcome.written:
                say(f"Report: {outcome.written / REPORT_NAME}")
    return int(failed)
