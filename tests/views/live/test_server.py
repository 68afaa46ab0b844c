import asyncio
import http.client
import os
import subprocess
import sys
import threading
from contextlib import closing
from urllib.parse import urlsplit

import aiohttp
import numpy as np
import psutil
import pytest

from chestpiece.recorder.state import LONGEST_NOTE_CHARACTERS, Link, LiveState
from chestpiece.views.live import serve_live_page
from tests.night import until
from tests.views.live.nights import CLEAN, hear, night_with

UPGRADE = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "A" * 22 + "==",
}
REQUESTS = {"": ("GET", {}), "news": ("GET", UPGRADE), "note": ("POST", {}), "stop": ("POST", {})}


@pytest.fixture
def night():
    return night_with([CLEAN])


@pytest.fixture
def url(night):
    with serve_live_page(LiveState(night)) as url:
        yield url


def origin_of(url):
    return f"http://{urlsplit(url).netloc}"


def status_of(url, route, body="a note", folder=None, **headers):
    """Asks as the page itself would, but for what is overridden. A header that is None is left out."""
    method, own = REQUESTS[route]
    headers = {name: value for name, value in {"Origin": origin_of(url), **own, **headers}.items() if value}
    with closing(http.client.HTTPConnection(urlsplit(url).netloc)) as connection:
        connection.request(
            method, (folder or urlsplit(url).path) + route, body.encode() if method == "POST" else None, headers
        )
        return connection.getresponse().status


def with_tab(url, story):
    async def run():
        async with asyncio.timeout(60), aiohttp.ClientSession() as session:
            await story(await session.ws_connect(f"{url}news", origin=origin_of(url)))

    asyncio.run(run())


def test_it_listens_on_loopback_only_with_a_new_token_each_run_and_leaves_nothing_behind():
    with serve_live_page(LiveState()) as first, serve_live_page(LiveState()) as second:
        assert urlsplit(first).path != urlsplit(second).path
        own = [each.laddr for each in psutil.Process().net_connections() if each.status == psutil.CONN_LISTEN]
        assert [ip for ip, port in own if port == urlsplit(first).port] == ["127.0.0.1"]
    assert "live page" not in [thread.name for thread in threading.enumerate()]


@pytest.mark.parametrize("route", REQUESTS)
def test_nothing_is_served_without_the_token_the_host_and_the_origin(url, night, route):
    port, path = urlsplit(url).port, urlsplit(url).path
    for folder in ("/", "/wrong/", f"{path[:-2]}/", "/%C3%A9%FF/"):
        assert status_of(url, route, folder=folder) == 403
    assert status_of(url, route, Host=f"other.invalid:{port}", Origin=f"http://other.invalid:{port}") == 403
    for origin in ("http://other.invalid", "http://127.0.0.1", "null"):
        assert status_of(url, route, Origin=origin) == 403
    assert status_of(url, route, Origin=None) == (403 if route else 200)
    assert (night.stop_requests, list(night.new_notes)) == (0, [])
    assert status_of(url, route) in (101, 200)


def test_stops_from_the_page_count_once(url, night):
    assert [status_of(url, "stop") for _ in range(3)] == [200] * 3
    assert night.stop_requests == 1


def test_a_note_is_kept_to_its_limit_and_refused_when_it_would_be_lost(url, night):
    assert [status_of(url, "note", text) for text in (" 夜 ", "x" * 900, " ", "x" * 99_999)] == [200, 200, 400, 413]
    night.link = Link.ENDED
    assert status_of(url, "note") == 409
    assert list(night.new_notes) == ["夜", "x" * LONGEST_NOTE_CHARACTERS]


def test_beats_are_wanted_only_while_a_tab_shows_the_sound(url, night):
    async def story(tab):
        for ask, wanted in (("sound", True), ("idle", False), ("sound", True)):
            await tab.send_str(ask)
            await tab.receive_json()
            assert night.wants_beats is wanted
        await tab.close()
        await until(lambda: not night.wants_beats)

    with_tab(url, story)


def test_the_terminal_is_to_tell_of_the_background_processes_only_once_a_tab_has_come(night):
    with serve_live_page(state := LiveState(night)) as url:
        assert state.page_remark is None
        with_tab(url, lambda tab: tab.close())
    assert "3 hours" in state.page_remark


def test_a_slow_tab_gets_the_latest_sound_and_no_queue(url, night):
    async def story(tab):
        await tab.send_str("sound")
        await tab.receive_json()
        for _ in range(5):
            hear(night, np.ones(100_000, np.int16))
            await asyncio.sleep(0.1)
        await tab.send_str("sound")
        assert (await tab.receive_json())["sound"]["end_sample"] == night.recent.end_sample

    with_tab(url, story)


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in browser is a shell script")
def test_the_browser_is_given_a_private_file_and_never_the_token(tmp_path):
    browser = tmp_path / "browser"
    browser.write_text('#!/bin/sh\necho "$@"; ls -l "${1#file://}"; cat "${1#file://}"; echo done\n')
    browser.chmod(0o700)
    program = "from chestpiece.views.local import open_browser; open_browser('http://127.0.0.1:1/SECRET/'); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", program], env=os.environ | {"BROWSER": str(browser)}, **pipes
    ) as opener:
        arguments, listing, *door = iter(opener.stdout.readline, "done\n")
        opener.communicate("\n")
    assert "SECRET" not in arguments
    assert listing.startswith("-rw-------")
    assert "url=http://127.0.0.1:1/SECRET/" in "".join(door)
    assert not os.path.exists(arguments.strip().removeprefix("file://"))
