"""The terminal readout: a live panel, or plain lines when the output is no terminal.

It has a thread of its own, so a frozen terminal or a closed pipe holds up nothing else.
"""

import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress

from rich.console import Console
from rich.live import Live

from chestpiece.recorder.state import Link, LiveState, NightState
from chestpiece.samples import CLIP_S
from chestpiece.storage.completeness import clock
from chestpiece.views.terminal_panel import draw
from chestpiece.views.terminal_words import figure_words, gap_words, link_words, prediction_words, stopping_words
from chestpiece.views.words import printable

LOOK_EVERY_S = 0.04
DRAW_EVERY_S = 2.0  # at the least; drawing is most of what a readout costs, so it waits for a change
CLOSE_S = 5


class Readout:
    def __init__(self, state: LiveState, console: Console | None = None) -> None:
        self._state = state
        self._console = console or _Console()
        self._said: deque[str] = deque()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def say(self, *lines: str) -> None:
        self._said.extend(lines)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(CLOSE_S)

    def _run(self) -> None:
        with suppress(OSError):
            if self._console.is_terminal and not self._console.is_dumb_terminal:
                self._show_panel()
            else:
                news = _News(self._state.night, with_clips=True)
                for _ in self._looks():
                    self._print(news)

    def _looks(self) -> Iterator[None]:
        while not self._closing.wait(LOOK_EVERY_S):
            yield
        yield

    def _show_panel(self) -> None:
        console, drawn, drawn_at_s = self._console, None, 0.0
        news = _News(self._state.night, with_clips=False)
        with Live(
            console=console, auto_refresh=False, redirect_stdout=False, redirect_stderr=False, transient=True
        ) as live:
            for _ in self._looks():
                night = self._state.night
                showing = night.current_clip, len(night.clips), night.link, night.is_stopping, int(night.recorded_s)
                if showing != drawn or time.monotonic() - drawn_at_s > DRAW_EVERY_S:
                    drawn, drawn_at_s = showing, time.monotonic()
                    live.update(draw(self._state, console.width, console.options.ascii_only), refresh=True)
                self._print(news)

    def _print(self, news: "_News") -> None:
        said = [self._said.popleft() for _ in range(len(self._said))]
        for line in news.since_last(self._state.night, said):
            shown = printable(line, self._console.encoding)
            self._console.print(shown, markup=False, highlight=False, emoji=False, soft_wrap=True)


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Rich would end the program."""
        self.quiet = True


class _News:
    """What has changed, a line each."""

    def __init__(self, night: NightState, *, with_clips: bool) -> None:
        self._with_clips = with_clips
        self._start(night)

    def _start(self, night: NightState) -> None:
        self._night, self._link = night, ""
        self._gaps = self._clips = self._losses = self._remarks = 0
        self._warnings: list[str] = []
        self._has_folder = self._is_stopping = False

    def since_last(self, night: NightState, said: list[str]) -> Iterator[str]:
        yield from self._changes(self._night)
        yield from said
        if night is not self._night:
            self._start(night)

    def _changes(self, night: NightState) -> Iterator[str]:
        for remark in night.remarks[self._remarks :]:
            self._remarks += 1
            yield f"Warning: {remark}"
        if night.folder and not self._has_folder:
            self._has_folder = True
            yield f"{'Continuing the night in' if night.is_resumed else 'Recording to'} {night.folder}"
        warnings, before = night.warnings, self._warnings
        self._warnings = warnings
        yield from (f"Warning: {warning}" for warning in warnings if warning not in before)
        while self._gaps < len(night.gaps):
            self._gaps += 1
            yield gap_words(night.gaps[self._gaps - 1])
        if self._with_clips:
            yield from self._link_news(night)
            yield from self._clip_news(night)

    def _link_news(self, night: NightState) -> Iterator[str]:
        for at_s, cause in night.link_losses[self._losses :]:
            self._losses, self._link = self._losses + 1, ""
            yield f"{clock(at_s)}  link {Link.LOST}. {cause}"
        link = f"{night.link} {night.fetch_speed is None} {night.link is Link.SEARCHING and night.link_problem}"
        if link != self._link and night.link not in (Link.LOST, Link.ENDED):
            self._link = link
            yield f"{clock(night.recorded_s)}  link {link_words(night)}"
        if night.is_stopping and not self._is_stopping:
            self._is_stopping = True
            yield stopping_words(night)

    def _clip_news(self, night: NightState) -> Iterator[str]:
        for clip in night.clips[self._clips :]:
            if clip is night.clips[-1] and clip.breathing is None and not night.stop_cause:
                return  # its figures follow in a moment
            self._clips += 1
            yield f"{clock(self._clips * CLIP_S)}  {'; '.join([prediction_words(clip), *figure_words(clip)])}"
