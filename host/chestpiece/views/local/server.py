"""Runs a page's server on a thread and an event loop of its own."""

import asyncio
import logging
import secrets
import socket
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from urllib.parse import urlsplit

from aiohttp import web

from chestpiece.errors import ChestpieceError
from chestpiece.views.local.guard import LOOPBACK, add_headers, guard

TOKEN_BYTES = 24
MOST_CONNECTIONS = 64  # so that the page can never use up the file handles that the recorder needs
LARGEST_REQUEST_BYTES = 16_384
CLOSING_S = 1.0
LONGEST_FAREWELL_S = 15

# A malformed request must not print a traceback across the terminal readout.
_log = logging.getLogger(__name__)
_log.addHandler(logging.NullHandler())


@contextmanager
def serve(name: str, add_routes: Callable[[web.Application], None], url: str | None = None) -> Iterator[str]:
    """Yields the page's URL. Each route's path must start with `/{token}`. `name` is for messages.

    With the `url` of a server that has ended, this one takes its place.
    """
    taken = urlsplit(url or "")
    try:
        listener = socket.create_server((LOOPBACK, taken.port or 0))
    except OSError as error:
        raise ChestpieceError(f"The {name} cannot start: {error.strerror}. Allow connections to {LOOPBACK}.") from error
    port, token = listener.getsockname()[1], taken.path.strip("/") or secrets.token_urlsafe(TOKEN_BYTES)
    app = web.Application(middlewares=[guard(port, token)], client_max_size=LARGEST_REQUEST_BYTES)
    app.router.add_get("/{token}", _add_slash)
    app.on_response_prepare.append(add_headers)
    add_routes(app)
    done: Future[None] = Future()
    thread = threading.Thread(target=_run, args=(app, listener, done), name=name, daemon=True)
    thread.start()
    try:
        yield f"http://{LOOPBACK}:{port}/{token}/"
    finally:
        done.set_result(None)
        thread.join(LONGEST_FAREWELL_S)


async def _add_slash(request: web.Request) -> web.Response:
    raise web.HTTPFound(f"{request.path}/")


def _run(app: web.Application, listener: socket.socket, done: Future[None]) -> None:
    with listener, asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(_serve(app, listener, done))


async def _serve(app: web.Application, listener: socket.socket, done: Future[None]) -> None:
    runner = web.AppRunner(app, access_log=None, logger=_log, shutdown_timeout=CLOSING_S)
    await runner.setup()

    def accept() -> asyncio.Protocol:
        server = runner.server
        return server() if server is not None and len(server.connections) < MOST_CONNECTIONS else _Refusal()

    accepting = await asyncio.get_running_loop().create_server(accept, sock=listener, backlog=16)
    await asyncio.wrap_future(done)
    accepting.close()
    await runner.cleanup()


class _Refusal(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        transport.close()
