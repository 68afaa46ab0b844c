"""What a tab can ask for: the page, its news, a note and the stop."""

import asyncio
from contextlib import suppress

from aiohttp import WSCloseCode, web

from chestpiece.recorder.state import LONGEST_NOTE_CHARACTERS, Link, LiveState
from chestpiece.views.live.feed import Feed
from chestpiece.views.live.guard import add_headers, guard
from chestpiece.views.page import render

SCRIPTS = ("connection", "status", "scope", "listen", "night", "controls", "main")
SOUND_EVERY_S = 0.08
IDLE_EVERY_S = 1.0  # for a tab that nobody sees or hears
SILENT_TAB_S = 10  # a tab that has not asked for so long is frozen, and connects again when it wakes
FAREWELL_S = 1.0
LARGEST_REQUEST_BYTES = 16_384


def make_app(state: LiveState, port: int, token: str) -> web.Application:
    routes = _Routes(state)
    app = web.Application(middlewares=[guard(port, token)], client_max_size=LARGEST_REQUEST_BYTES)
    app.router.add_get("/{token}", routes.redirect)
    app.router.add_get("/{token}/", routes.page)
    app.router.add_get("/{token}/news", routes.news)
    app.router.add_post("/{token}/note", routes.note)
    app.router.add_post("/{token}/stop", routes.stop)
    app.on_response_prepare.append(add_headers)
    app.on_shutdown.append(routes.say_farewell)
    return app


class _Routes:
    def __init__(self, state: LiveState) -> None:
        self._state = state
        self._tabs: dict[web.WebSocketResponse, Feed] = {}

    async def redirect(self, request: web.Request) -> web.Response:
        raise web.HTTPFound(f"{request.path}/")

    async def page(self, request: web.Request) -> web.Response:
        page = render(
            "live",
            SCRIPTS,
            data={},
            host=request.host,
            is_dim="night-mode" in request.query,
            is_simulated=self._state.is_simulated,
            longest_note=LONGEST_NOTE_CHARACTERS,
        )
        return web.Response(text=page, content_type="text/html")

    async def news(self, request: web.Request) -> web.WebSocketResponse:
        """Each ask gets one answer. So nothing queues up for a slow tab, and what it gets is always the latest."""
        tab = web.WebSocketResponse(receive_timeout=SILENT_TAB_S, compress=False, max_msg_size=LARGEST_REQUEST_BYTES)
        await tab.prepare(request)
        feed = self._tabs[tab] = Feed(self._state)
        try:
            with suppress(TimeoutError, ConnectionError):
                async for ask in tab:
                    feed.wants_sound = ask.data == "sound"
                    self._tell_analyst()
                    await asyncio.wait_for(tab.send_json(feed.news()), SILENT_TAB_S)
                    await asyncio.sleep(SOUND_EVERY_S if feed.wants_sound else IDLE_EVERY_S)
        finally:
            del self._tabs[tab]
            self._tell_analyst()
        return tab

    async def note(self, request: web.Request) -> web.Response:
        night, text = self._state.night, (await request.read()).decode(errors="replace").strip()
        if not text:
            raise web.HTTPBadRequest(text="The note is empty.")
        if night.started is None or night.link is Link.ENDED:
            raise web.HTTPConflict(text="Nothing is being recorded.")
        night.add_note(text)
        return web.Response(text="Saved.")

    async def stop(self, request: web.Request) -> web.Response:
        # A second request would abandon the audio that is still on the board.
        if not self._state.night.stop_requests:
            self._state.night.request_stop()
        return web.Response(text="Stopping.")

    async def say_farewell(self, app: web.Application) -> None:
        async def part(tab: web.WebSocketResponse, feed: Feed) -> None:
            with suppress(TimeoutError, ConnectionError):
                async with asyncio.timeout(FAREWELL_S):
                    await tab.send_json(feed.farewell())
                    await tab.close(code=WSCloseCode.GOING_AWAY)

        await asyncio.gather(*(part(tab, feed) for tab, feed in self._tabs.items()))

    def _tell_analyst(self) -> None:
        self._state.night.wants_beats = any(feed.wants_sound for feed in self._tabs.values())
