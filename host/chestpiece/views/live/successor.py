"""Answers at the live page's address once `record` has exited, for a tab that slept or is reloaded.

It only repeats the last news. It reads that from standard input, since the address holds the token.
"""

import json
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from aiohttp import web

from chestpiece.errors import ChestpieceError
from chestpiece.views.live.routes import page
from chestpiece.views.local.server import serve

HANDOVER_S = 20
RETRY_S = 0.01
POLL_S = 0.5


def _succeed(url: str, news: dict[str, Any], is_simulated: bool, folder: str) -> None:
    async def tell(request: web.Request) -> web.WebSocketResponse:
        tab = web.WebSocketResponse(timeout=1)
        await tab.prepare(request)
        with suppress(TimeoutError, ConnectionError):
            await tab.receive(timeout=HANDOVER_S)
            await tab.send_json(news)
        return tab

    def add_routes(app: web.Application) -> None:
        app.router.add_get("/{token}/", partial(page, is_simulated))
        app.router.add_get("/{token}/news", tell)

    print("ready", flush=True)
    give_up_at_s = time.monotonic() + HANDOVER_S
    while time.monotonic() < give_up_at_s:
        with suppress(ChestpieceError), serve("live page", add_routes, url):  # the recorder may still have the port
            while time.time() < news["links"]["until_s"] and Path(folder).exists():
                time.sleep(POLL_S)
            return
        time.sleep(RETRY_S)


if __name__ == "__main__":
    _succeed(**json.load(sys.stdin))
