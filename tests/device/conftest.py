import hashlib
import io
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest
from serial.tools import list_ports

from chestpiece.cli.main import main
from chestpiece.device import bootloader, console, image, staging
from tests import needs
from tests.device import rom

SHORT_FIRMWARE = ("main.py", "identity.py", "pins.py", "clock.py", "chestlink/__init__.py")


@pytest.fixture(autouse=True)
def usb(monkeypatch):
    """What is plugged in: anything with `port` and perhaps `vid`. No test sees this machine's own ports."""
    plugged = []

    def comports():
        return [
            SimpleNamespace(device=thing.port, description="bench", vid=getattr(thing, "vid", 0x303A))
            for thing in plugged
            if thing.port
        ]

    monkeypatch.setattr(list_ports, "comports", comports)
    return plugged


@pytest.fixture(scope="session")
def server():
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            name = self.path.lstrip("/")
            site.asked.append(name)
            body = site.body or rom.image("esp32s3" if "_S3" in name else "esp32")
            self.send_response(site.status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[: site.sent_bytes])

        def log_message(self, *words):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        yield site
        site.shutdown()


@pytest.fixture(autouse=True)
def site(server, monkeypatch):
    """Stands in for MicroPython's download site in every test."""
    server.asked, server.body, server.status, server.sent_bytes = [], None, 200, None
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(image, "DOWNLOADS", f"http://127.0.0.1:{server.server_port}/")
    sums = {image.pinned_name(chip): hashlib.sha256(rom.image(chip)).hexdigest() for chip in ("esp32", "esp32s3")}
    assert sums.keys() == image.SHA256.keys()
    monkeypatch.setattr(image, "SHA256", sums)
    return server


@pytest.fixture
def board(tmp_path, usb, monkeypatch):
    """Plugs in a board, blank unless `holds` and `files` fill it."""
    pytest.importorskip("termios", reason="the bench needs pseudo-terminals")
    from tests.device.bench import Bench

    monkeypatch.setattr(bootloader, "REPLUG_S", 0)
    monkeypatch.setattr(bootloader, "CONNECT_ATTEMPTS", 1)
    monkeypatch.setattr("esptool.cmds.DEFAULT_CONNECT_ATTEMPTS", 0)

    def plug_in(chip="esp32s3", holds=None, files=None, **traits):
        bench = Bench(tmp_path, needs.tool("micropython"), chip, **traits)
        if holds:
            bench.hold(holds, files)
        if b"Python" not in (holds or b""):
            monkeypatch.setattr(console, "PROBE_S", 0)  # Nothing will answer.
        bench.plug()
        usb.append(bench)
        return bench

    yield plug_in
    for bench in usb:
        bench.unplug()


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs a command. `typed` answers its question; without it, there is nobody to ask."""

    def run(*words, typed=""):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        status = main([str(word) for word in words])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture
def short_firmware(monkeypatch):
    """Only the modules that `identity` needs, since copying takes seconds."""
    sources = {name: staging.firmware_sources()[name] for name in SHORT_FIRMWARE}
    monkeypatch.setattr(staging, "firmware_sources", lambda: sources)


@pytest.fixture
def staged(cli, tmp_path):
    """The files of a finished ESP32-S3 chest piece."""
    folder = tmp_path / "staged"
    assert cli("flash", "--stage", folder).status == 0
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
