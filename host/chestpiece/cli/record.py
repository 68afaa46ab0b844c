"""`chestpiece record`."""

import argparse
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

from chestpiece.cli.arguments import positive_number
from chestpiece.cli.sources import (
    CABLE_WARNING,
    Wiring,
    add_source_arguments,
    is_on_cable,
    open_source,
    simulate_without_a_laptop,
)
from chestpiece.cli.stopping import stopping_on_signals
from chestpiece.errors import ChestpieceError

if TYPE_CHECKING:
    from chestpiece.recorder.awake import WakeLock
    from chestpiece.recorder.opening import Task
    from chestpiece.recorder.state import LiveState, NightState
    from chestpiece.views.terminal import Readout


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, default=Path("nights"), metavar="DIR", help="where nights are kept (default: nights)")
    add("--duration", type=positive_number, metavar="SECONDS", help="end the night when it is this long")
    add("--forever", action="store_true", help="wait for the board, and record one night after another")
    add("--no-browser", action="store_true", help="do not open the live page")
    add("--participant", metavar="ID", help="whose night it is")
    add("--tag", action="append", default=[], help="a tag for the night, such as side or alcohol; may be repeated")
    add("--no-screening", action="store_true", help="never look for murmurs, extra sounds or an irregular rhythm")
    add("--method", choices=("default", "paper"), default="default", help="paper: Wang and Jiang's clustering")
    add_source_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from chestpiece.analysis.review.tags import checked_name
    from chestpiece.recorder import awake
    from chestpiece.recorder.opening import Task
    from chestpiece.recorder.session import LONGEST_S
    from chestpiece.recorder.state import LiveState, NightState
    from chestpiece.views.terminal import Readout

    if args.duration and args.duration > LONGEST_S:
        args.usage_error(f"--duration can be at most {LONGEST_S} seconds ({LONGEST_S // 3600} hours)")
    if args.forever and args.simulate:
        args.usage_error("--simulate FILE ends with the file, so it does not go with --forever")
    if args.laptop == "none":
        return simulate_without_a_laptop(args)
    try:
        participant = None if args.participant is None else checked_name(args.participant)
        tags = list(map(checked_name, args.tag))
    except ValueError as error:
        args.usage_error(str(error))
    state = LiveState(NightState(tags=tags), is_simulated=args.simulate is not None, set_tags=_set_tags)
    with ExitStack() as stack:
        stack.enter_context(stopping_on_signals(state, args.method))
        wiring = stack.enter_context(open_source(args, args.out))
        readout = stack.enter_context(closing(Readout(state)))
        if is_on_cable(args):
            readout.say(f"Warning: {CABLE_WARNING}")
        _serve_live_page(stack, state, readout, opens=not args.no_browser)
        duration_s = min(filter(None, (args.duration, wiring.length_s)), default=None)
        task = Task(
            args.out,
            wiring.locks,
            duration_s,
            waits=args.forever,
            screening=not args.no_screening,
            participant=participant,
        )
        while True:
            with closing(awake.WakeLock(on_risk=lambda risk: readout.say(f"Warning: {risk}"))) as wake_lock:
                _record_night(wiring, task, state, args.method, wake_lock)
                is_done = _finish_night(state, readout, args.method)
            if state.night.stop_requests or not args.forever:
                return 0 if is_done or args.forever else 1
            last, state.night = state.night, NightState(tags=tags)
            state.night.stop_requests += last.stop_requests  # one may have come since the check


def _serve_live_page(stack: ExitStack, state: "LiveState", readout: "Readout", *, opens: bool) -> None:
    try:
        from chestpiece.views.live import serve_live_page
        from chestpiece.views.local import open_browser

        url = stack.enter_context(serve_live_page(state))
        readout.say(f"Live page: {url}")
        if opens:
            open_browser(url)
    except Exception as error:  # a screen must never cost the night
        readout.say(f"Warning: the live page is not available ({error}).")


def _record_night(wiring: Wiring, task: "Task", state: "LiveState", method: str, wake_lock: "WakeLock") -> None:
    from chestpiece.recorder.daemon import Recorder
    from chestpiece.recorder.live_analysis import LiveAnalysisProcess

    if not (task.waits or state.is_simulated):
        wake_lock.take()
    night, tagged = state.night, None
    with closing(LiveAnalysisProcess(night, method)) as analysis, ThreadPoolExecutor(1) as tagging:

        def on_stored(samples: int) -> None:
            nonlocal tagged
            analysis.on_stored(samples)
            if night.folder != tagged:  # as the night begins or is continued, and if its folder is written again
                tagged = night.folder
                tagging.submit(_keep_tags, night)
            if not state.is_simulated:
                wake_lock.take()

        wiring.runner.run(Recorder(wiring.source, wiring.clock, task, night, on_stored).record())


def _keep_tags(night: "NightState") -> None:
    try:
        if night.tags or night.is_resumed:
            _set_tags(night, night.tags, True)
    except ChestpieceError as error:
        night.remarks.append(f"The tags were not saved. {error}")


def _set_tags(night: "NightState", texts: list[str], is_wanted: bool) -> None:
    from chestpiece.analysis.review.tags import TAG
    from chestpiece.workflows.tag import read_tagging, set_tag

    assert night.folder
    for text in texts:
        set_tag(night.folder, TAG, text, is_wanted)
    night.tags = read_tagging(night.folder).tags


def _finish_night(state: "LiveState", readout: "Readout", method: str) -> bool:
    """Writes the results, and says whether all went well."""
    from chestpiece.views.night_end import is_finished
    from chestpiece.views.terminal_words import farewell

    night = state.night
    readout.say(*farewell(night))
    if night.folder is None or not is_finished(night):
        return False
    readout.say("Analysing...")
    try:
        report = write_results(night.folder, method)
    except Exception as error:  # with --forever, the next night must still be recorded
        cause = error if isinstance(error, ChestpieceError) else repr(error)
        readout.say(f"The analysis failed: {cause}", "The recording is safe. `chestpiece analyze` can try again.")
        return False
    readout.say(f"Report: {report}", *filter(None, [state.page_remark]))
    return True


def write_results(folder: Path | str, method: str) -> Path:
    """Gives the report's path. `stopping` also runs this in a process of its own."""
    from chestpiece.analysis.pipeline import Settings
    from chestpiece.workflows.analyze import analyze_into
    from chestpiece.workflows.results import REPORT_NAME

    analyze_into(Path(folder), Path(folder), settings=Settings(method))
    return Path(folder) / REPORT_NAME
