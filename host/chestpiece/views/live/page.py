"""The live page itself, which holds nothing of the night until its news comes."""

from aiohttp import web

from chestpiece.recorder.state import LONGEST_NOTE_CHARACTERS
from chestpiece.views.page import render


async def page(is_simulated: bool, request: web.Request) -> web.Response:
    text = render(
        "live",
        data={},
        host=request.host,
        is_dim="night-mode" in request.query,
        is_simulated=is_simulated,
        longest_note=LONGEST_NOTE_CHARACTERS,
    )
    return web.Response(text=text, content_type="text/html")
