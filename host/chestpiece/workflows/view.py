"""Serves the nights that `chestpiece view` was asked for. Each answer is made on a thread, so that none waits."""

import asyncio
import json
import math
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from aiohttp import web
from aiohttp.typedefs import Handler

from chestpiece.analysis.review import EDITABLE_KINDS
from chestpiece.analysis.review.edits import LONGEST_TEXT_CHARACTERS
from chestpiece.analysis.review.tags import LONGEST_CHARACTERS, SET_ASIDE, TAG
from chestpiece.errors import ChestpieceError
from chestpiece.samples import RATE_HZ
from chestpiece.storage import is_recording
from chestpiece.storage.wav import FULL_SCALE
from chestpiece.views.folder import NOBODY, ListedNight, Needs, in_order
from chestpiece.views.local import serve
from chestpiece.views.page import render
from chestpiece.views.sound_lanes import sound_lanes
from chestpiece.views.viewer.listing import render_listing
from chestpiece.views.viewer.state import night_state
from chestpiece.workflows.claiming import link_to
from chestpiece.workflows.nights import describe_night, doctor_page, find_night, find_nights, is_study
from chestpiece.workflows.open_night import OpenNight
from chestpiece.workflows.results import Results, holds_results

WIDEST_SOUND_S = 300  # in a wider view single breaths run together
LONGEST_READ_S = 2 * WIDEST_SOUND_S
MOST_COLUMNS = 8000


class OpenNights:
    """One night, or those in a folder. The results of files are under `out`."""

    def __init__(self, path: Path, out: Path, needs: Needs | None = None) -> None:
        self.needs = needs or Needs()
        self.folder = path if is_study(path) else None
        """None if one night was named, which is then number 0."""
        self._path, self._out = path, out
        self._numbers: dict[Path, int] = {}
        self._nights: list[OpenNight] = []
        self._lock = threading.Lock()
        if not self._find():
            raise ChestpieceError(
                f"There are no nights in {path}. Record one with `chestpiece record`, or name another folder or a file."
            )
        if self.folder is None:
            self._nights[0].check()

    def entries(self) -> dict[int, ListedNight]:
        """By a number that stays the same while the viewer runs."""
        entries = {number: describe_night(found) for number, found in self._find().items()}
        for number, entry in entries.items():
            if (failure := self._nights[number].failure) and not entry.is_analysed:
                entries[number] = replace(entry, state="Cannot be analysed", remarks=(failure,))
        return entries

    def night(self, number: int) -> OpenNight | None:
        return self._nights[number] if number < len(self._nights) else None

    def close(self) -> list[str]:
        """Waits until the files follow every edit. Returns what the user should know of that."""
        return [problem for night in self._nights for problem in night.close()]

    def _find(self) -> dict[int, ListedNight]:
        nights = find_nights(self.folder, self._out) if self.folder else [find_night(self._path, self._out)]
        with self._lock:
            for found in (found for found in nights if (found.path or found.folder) not in self._numbers):
                self._numbers[found.path or found.folder] = len(self._nights)
                below = found.path.parent.relative_to(self.folder) if self.folder and found.path else ""
                self._nights.append(OpenNight(found, self._out / below))
        return {self._numbers[found.path or found.folder]: found for found in nights}


def point_to_sound(folder: Path, paths: list[Path]) -> None:
    """For results whose input has moved. Any other sound is refused."""
    if is_recording(folder) or not holds_results(folder):
        raise ChestpieceError(f"--sound is for a folder of results whose input has moved, and {folder} is none.")
    link_to(Results(folder).open_sound(paths).provenance(), folder)


def serve_viewer(nights: OpenNights, on_request: Callable[[], None] = lambda: None) -> AbstractContextManager[str]:
    """Yields the viewer's URL. Whoever has it can listen to these nights and edit their reviews."""
    return serve("viewer", _Routes(nights, on_request).add_to)


class _Routes:
    def __init__(self, nights: OpenNights, on_request: Callable[[], None]) -> None:
        self._nights, self._on_request = nights, on_request

    def add_to(self, app: web.Application) -> None:
        night = "/{token}/{night:[0-9]{1,9}}/"
        app.router.add_get("/{token}/", self._threaded(self.home))
        app.router.add_get("/{token}/doctor", self._threaded(self.doctor))
        reading = {"": self.page, "state": self.state, "sound": self.sound, "samples": self.samples}
        for name, answer in (reading | {"report": self.report}).items():
            app.router.add_get(night + name, self._threaded(answer))
        app.router.add_post(night + "{change:edit|undo|tag|analyze}", self._threaded(self.change))

    def home(self, request: web.Request) -> web.Response:
        if self._nights.folder is None:
            raise web.HTTPFound(f"{request.path}0/")
        return _html(render_listing(self._nights.folder, self._nights.entries(), request.query, self._nights.needs))

    def doctor(self, request: web.Request) -> web.Response:
        """Of the nights that the list shows for the same query."""
        from chestpiece.views.change import compare_nights  # SciPy's statistics take a second to load

        nights, query = in_order(self._nights.entries().values()), request.query
        chosen = [each for each in nights if query.get("participant") in (None, each.participant or NOBODY)]
        return _html(doctor_page(chosen, compare_nights(chosen, query["by"]) if query.get("by") else None))

    def page(self, request: web.Request) -> web.Response:
        data = {**_state(self._night(request)), "widest_sound_s": WIDEST_SOUND_S, "editable_kinds": EDITABLE_KINDS}
        context = {"has_folder": self._nights.folder is not None, "longest_text": LONGEST_TEXT_CHARACTERS}
        return _html(render("viewer", plots=False, data=data, longest_tag=LONGEST_CHARACTERS, **context))

    def state(self, request: web.Request) -> web.Response:
        return web.json_response(_state(self._night(request), request.query.get("revision")))

    def sound(self, request: web.Request) -> web.Response:
        night, (start_s, end_s) = self._night(request), _span_s(request)
        columns = max(1, round(_number(request, "columns", MOST_COLUMNS)))
        try:
            samples, problem = night.read(start_s, end_s), None
        except ChestpieceError as error:
            samples, problem = np.empty(0, np.float32), str(error)
        lanes = list(sound_lanes(night.snapshot().night, samples, start_s, end_s, columns))
        return web.json_response({"lanes": lanes, "problem": problem})

    def samples(self, request: web.Request) -> web.Response:
        samples = np.nan_to_num(self._night(request).read(*_span_s(request))) * FULL_SCALE
        return web.Response(body=samples.astype("<f4").tobytes())

    def report(self, request: web.Request) -> web.Response:
        if page := self._night(request).report():
            return _html(page)
        return _html(render("waiting", plots=False, data={}), Refresh="1")

    def change(self, request: web.Request, body: bytes) -> web.Response:
        night, change = self._night(request), request.match_info["change"]
        try:
            entry = dict(json.loads(body))
        except (ValueError, TypeError, RecursionError):
            raise web.HTTPBadRequest(text="The request must be a JSON object.") from None
        if change == "edit":
            night.edit(entry)
        elif change == "undo":
            night.undo(str(entry.get("id")))
        elif change == "tag":
            action = SET_ASIDE if entry.get("action") == SET_ASIDE else TAG
            night.tag(action, str(entry.get("text", "")), bool(entry.get("is_wanted")))
        else:
            night.analyze_again()
        return web.json_response(_state(night))

    def _night(self, request: web.Request) -> OpenNight:
        night = self._nights.night(int(request.match_info["night"]))
        if night is None:
            raise web.HTTPNotFound(text="There is no such night.")
        return night

    def _threaded(self, answer: Callable[..., web.Response]) -> Handler:
        """`answer` takes the request, and for a POST also its body."""

        async def handle(request: web.Request) -> web.StreamResponse:
            self._on_request()
            bodies = [await request.read()] if request.method == "POST" else []
            try:
                return await asyncio.to_thread(answer, request, *bodies)
            except ChestpieceError as error:
                raise web.HTTPConflict(text=str(error).encode(errors="replace").decode()) from None

        return handle


def _state(night: OpenNight, known_revision: str | None = None) -> dict[str, Any]:
    status = night.status()
    is_known = status.revision == known_revision
    return {"status": status._asdict(), "night": None if is_known else night_state(night.snapshot())}


def _html(page: str | bytes, **headers: str) -> web.Response:
    """A file's name may hold bytes that are no text."""
    body = page.encode(errors="replace") if isinstance(page, str) else page
    return web.Response(body=body, content_type="text/html", charset="utf-8", headers=headers)


def _span_s(request: web.Request) -> tuple[float, float]:
    start_s = round(_number(request, "from", 1e7) * RATE_HZ) / RATE_HZ
    return start_s, max(start_s, _number(request, "to", start_s + LONGEST_READ_S))


def _number(request: web.Request, name: str, most: float) -> float:
    try:
        number = float(request.query[name])
    except (KeyError, ValueError):
        number = math.nan
    if not 0 <= number <= most:
        raise web.HTTPBadRequest(text=f"`{name}` must be a number from 0 to {most:.0f}.")
    return number
