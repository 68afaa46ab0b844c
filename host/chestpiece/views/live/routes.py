"""What a tab can ask for: the page, its news, a note, a tag and the stop."""

import asyncio
import secrets
from contextlib import AbstractContextManager, suppress
from functools import partial

from aiohttp import WSCloseCode, web

from chestpiece.errors import ChestpieceError
from chestpiece.recorder.state import LONGEST_NOTE_CHARACTERS, Link, LiveState
from chestpiece.views.live.feed import Feed
from chestpiece.views.live.links import OUTLIVING, Links
from chestpiece.views.local.server import LARGEST_REQUEST_BYTES, serve
from chestpiece.views.page import render

SOUND_EVERY_S = 0.08
IDLE_EVERY_S = 1.0  # for a tab that nobody sees or hears
SILENT_TAB_S = 10  # a tab that has not asked for so long is frozen, and connects again when it wakes
FAREWELL_S = 1.0


def serve_live_page(state: LiveState) -> AbstractContextManager[str]:
    """Yields the page's URL. Whoever has it can listen and stop the recording."""
    return serve("live page", _Routes(state).add_to)


async def page(is_simulated: bool, request: web.Request) -> web.Response:
    """It holds nothing of the night until its news comes."""
    text = render(
        "live",
        data={},
        host=request.host,
        is_dim="night-mode" in request.query,
        is_simulated=is_simulated,
        longest_note=LONGEST_NOTE_CHARACTERS,
    )
    return web.Response(text=text, content_type="text/html")


class _Routes:
    def __init__(self, state: LiveState) -> None:
        self._state = state
        self._links = Links(state)
        self._tabs: dict[web.WebSocketResponse, Feed] = {}
        self._url: str | None = None  # once a tab has come
        self._notes: set[tuple[str, str]] = set()

    def add_to(self, app: web.Application) -> None:
        app.router.add_get("/{token}/", partial(page, self._state.is_simulated))
        app.router.add_get("/{token}/news", self.news)
        app.router.add_post("/{token}/note", self.note)
        app.router.add_post("/{token}/{change:tag|untag}", self.tag)
        app.router.add_post("/{token}/stop", self.stop)
        app.on_shutdown.append(self.say_farewell)

    async def news(self, request: web.Request) -> web.WebSocketResponse:
        """Each ask gets one answer. So nothing queues up for a slow tab, and what it gets is always the latest."""
        tab = web.WebSocketResponse(receive_timeout=SILENT_TAB_S, compress=False, max_msg_size=LARGEST_REQUEST_BYTES)
        await tab.prepare(request)
        self._url = f"http://{request.host}/{request.match_info['token']}/"
        self._state.page_remark = OUTLIVING
        feed = self._tabs[tab] = Feed(self._state)
        try:
            with suppress(TimeoutError, ConnectionError):
                async for ask in tab:
                    feed.wants_sound = ask.data == "sound"
                    self._tell_analyst()
                    await asyncio.wait_for(tab.send_json(feed.news() | self._links.news()), SILENT_TAB_S)
                    await asyncio.sleep(SOUND_EVERY_S if feed.wants_sound else IDLE_EVERY_S)
        finally:
            del self._tabs[tab]
            self._tell_analyst()
        return tab

    async def note(self, request: web.Request) -> web.Response:
        night, text = self._state.night, (await request.read()).decode(errors="replace").strip()
        if not text:
            raise web.HTTPBadRequest(text="Not saved: the note is empty.")
        # A tab that got no answer sends the note again, under the same id.
        if (sending := (request.query.get("id") or secrets.token_hex(), text)) in self._notes:
            return web.Response(text="Saved.")
        if night.started is None or night.stored or night.link is Link.ENDED:
            raise web.HTTPConflict(text="Not saved: nothing is being recorded.")
        self._notes.add(sending)
        night.add_note(text)
        return web.Response(text="Saved.")

    async def tag(self, request: web.Request) -> web.Response:
        night, text = self._state.night, (await request.read()).decode(errors="replace")
        if night.folder is None or night.link is Link.ENDED or not self._state.set_tags:
            raise web.HTTPConflict(text="Not saved: nothing is being recorded.")
        try:
            await asyncio.to_thread(self._state.set_tags, night, [text], request.match_info["change"] == "tag")
        except ChestpieceError as error:
            raise web.HTTPBadRequest(text=str(error)) from None
        return web.Response(text="Saved.")

    async def stop(self, request: web.Request) -> web.Response:
        # A second request would abandon the audio that is still on the board.
        if not self._state.night.stop_requests:
            self._state.night.request_stop()
        return web.Response(text="Stopping.")

    async def say_farewell(self, app: web.Application) -> None:
        links = await self._links.farewell() if self._url else {}

        async def part(tab: web.WebSocketResponse, feed: Feed) -> None:
            with suppress(TimeoutError, ConnectionError):
                async with asyncio.timeout(FAREWELL_S):
                    await tab.send_json(feed.farewell() | links)
                    await tab.close(code=WSCloseCode.GOING_AWAY)

        await asyncio.gather(*(part(tab, feed) for tab, feed in self._tabs.items()))
        if self._url and links:
            await self._links.hand_over(self._url, Feed(self._state).farewell() | links)

    def _tell_analyst(self) -> None:
        self._state.night.wants_beats = any(feed.wants_sound for feed in self._tabs.values())
