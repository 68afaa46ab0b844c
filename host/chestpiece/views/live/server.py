"""Runs the live page's server beside the recorder, on a thread and an event loop of its own."""

import asyncio
import logging
import secrets
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager

from aiohttp import web

from chestpiece.errors import ChestpieceError
from chestpiece.recorder.state import LiveState
from chestpiece.views.live.guard import LOOPBACK
from chestpiece.views.live.routes import make_app

TOKEN_BYTES = 24
MOST_CONNECTIONS = 64  # so that the page can never use up the file handles that the recorder needs
CLOSING_S = 1.0

# A malformed request must not print a traceback across the terminal readout.
_log = logging.getLogger(__name__)
_log.addHandler(logging.NullHandler())


@contextmanager
def serve_live_page(state: LiveState) -> Iterator[str]:
    """Yields the page's URL. Whoever has it can listen and stop the recording."""
    try:
        listener = socket.create_server((LOOPBACK, 0))
    except OSError as error:
        raise ChestpieceError(
            f"The live page cannot start: {error.strerror}. Allow connections to {LOOPBACK}."
        ) from error
    port, token = listener.getsockname()[1], secrets.token_urlsafe(TOKEN_BYTES)
    app = make_app(state, port, token)
    done: Future[None] = Future()
    thread = threading.Thread(target=_run, args=(app, listener, done), name="live page", daemon=True)
    thread.start()
    try:
        yield f"http://{LOOPBACK}:{port}/{token}/"
    finally:
        done.set_result(None)
        thread.join(5 * CLOSING_S)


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
