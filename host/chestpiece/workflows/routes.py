"""What the viewer's pages can ask for. Each answer is made on a thread, so that none waits for another."""

import asyncio
import json
import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from aiohttp import web
from aiohttp.typedefs import Handler

from chestpiece.analysis.review import EDITABLE_KINDS
from chestpiece.analysis.review.edits import LONGEST_TEXT_CHARACTERS
from chestpiece.analysis.review.tags import LONGEST_CHARACTERS, SET_ASIDE, TAG
from chestpiece.errors import ChestpieceError
from chestpiece.samples import RATE_HZ
from chestpiece.storage.wav import FULL_SCALE
from chestpiece.views.folder import in_order
from chestpiece.views.local import serve
from chestpiece.views.page import render
from chestpiece.views.sound_lanes import sound_lanes
from chestpiece.views.viewer.listing import render_listing
from chestpiece.views.viewer.state import describe_night
from chestpiece.workflows.nights import doctor_page
from chestpiece.workflows.open_night import OpenNight
from chestpiece.workflows.view import OpenNights

WIDEST_SOUND_S = 300  # in a wider view single breaths run together
LONGEST_READ_S = 2 * WIDEST_SOUND_S
MOST_COLUMNS = 8000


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
        chosen = [each for each in nights if query.get("participant") in (None, each.participant)]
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
        waiting = _html(render("waiting", plots=False, data={}))
        waiting.headers["Refresh"] = "1"
        return waiting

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
    return {"status": status._asdict(), "night": None if is_known else describe_night(night.snapshot())}


def _html(page: str | bytes) -> web.Response:
    """A file's name may hold bytes that are no text."""
    body = page.encode(errors="replace") if isinstance(page, str) else page
    return web.Response(body=body, content_type="text/html", charset="utf-8")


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
