import asyncio
import io
import math
from contextlib import closing
from dataclasses import replace
from itertools import groupby

from rich.console import Console

from chestpiece.analysis.live import LiveClip
from chestpiece.analysis.prediction import Label, Prediction, Reason
from chestpiece.recorder.state import Link, LiveState, Recent
from chestpiece.sources.source import Status
from chestpiece.views.live.status import describe
from chestpiece.views.terminal import Readout
from chestpiece.views.terminal_panel import draw
from tests.night import plan_with, record, watching
from tests.views.live.nights import CLEAN, night_with


def test_plain_lines_tell_of_every_lost_link_though_it_was_back_before_they_looked(tmp_path):
    seen, screen = [], io.StringIO()
    record(tmp_path, 40, plan_with("stall@5.5+4", "stall@22.5+4"), watching(seen, lambda night: night))
    with closing(Readout(LiveState(seen[-1]), Console(file=screen))):
        pass
    losses = [line for line in screen.getvalue().splitlines() if "link lost" in line]
    assert [line[:7] for line in losses] == ["0:00:05", "0:00:22"]


def panel_of(night):
    Console(file=(screen := io.StringIO()), width=110).print(draw(LiveState(night), 110, False))
    return screen.getvalue()


def test_neither_screen_shows_an_old_verdict_or_says_catching_up_while_it_falls_behind(tmp_path):
    seen = []

    async def analyse_slowly(simulation, night):
        """Each clip's verdict comes 2 s after its sound, and says which clip it is of."""
        due_s = math.inf
        while night.link is not Link.ENDED:
            if len(night.clips) < night.recorded_s // 10:
                due_s = min(due_s, simulation.elapsed_s() + 2)
            if simulation.elapsed_s() > due_s:
                due_s = math.inf
                night.clips.append(replace(CLEAN, heart_rate_bpm=100 + len(night.clips)))
            rate = describe(night)["heart"]
            if night.started and rate:
                assert (simulation.now() - night.started).total_seconds() < 10 * (int(rate) - 100) + 24
            if not seen or seen[-1] != (night.link, rate):
                seen.append((night.link, rate))
                assert ("beats a minute" in panel_of(night)) == bool(rate)
            await asyncio.sleep(0.05)

    record(tmp_path, 55, plan_with("out-of-range@14+15", "congestion@45+7"), analyse_slowly)
    links = [link for link, _ in groupby(link for link, _ in seen)]
    assert links[:5] == [Link.SEARCHING, Link.LIVE, Link.LOST, Link.CATCHING_UP, Link.LIVE]
    assert links[5] is Link.FALLING_BEHIND and {"100", "102"} <= {rate for _, rate in seen}


def test_the_panel_shows_nothing_unknown_as_zero_or_old_as_current():
    status = Status(3900, 0, 0, 0, 0)
    panel = panel_of(night_with([], link=Link.LOST, recent=Recent(200_000), status=status))
    assert "Analysable" not in panel and "silent" not in panel and "3.90 V when last heard" in panel
    assert "0.00" not in panel_of(night_with([LiveClip(Prediction(Label.GAP, 0, Reason.NOT_RECEIVED))]))
