import json
from itertools import count

import pytest

from chestpiece.device import image
from chestpiece.device.staging import compile_firmware
from chestpiece.firmware_files import firmware_sources
from chestpiece.sources.keyring import known_boards
from tests.device import rom

pytestmark = pytest.mark.usefixtures("short_firmware")

S3 = rom.CHIP_DEFS["esp32s3"]
OCTAL_PSRAM = {S3.EFUSE_BLOCK1_ADDR + 16: 1 << 3}
SKETCH = rom.image("esp32s3", "blink")


def assert_is_a_chest_piece(bench):
    assert bench.reset_seen.wait(20)
    files = bench.files()
    settings, key = json.loads(files.pop("settings.json")), files.pop("key.bin")
    assert {name: files[name] for name in files.keys() - {"boot.py", "has-clock"}} == compile_firmware()
    assert settings["board"] == bench.chip
    assert [(known.id, known.name, known.key) for known in known_boards()] == [(settings["id"], settings["name"], key)]


@pytest.mark.parametrize(
    ("chip", "registers", "name"),
    [
        ("esp32s3", {}, "ESP32_GENERIC_S3-20260406-v1.28.0.bin"),
        ("esp32s3", OCTAL_PSRAM, "ESP32_GENERIC_S3-SPIRAM_OCT-20260406-v1.28.0.bin"),
        ("esp32", {}, "ESP32_GENERIC-20260406-v1.28.0.bin"),
    ],
)
def test_one_command_makes_a_blank_board_a_chest_piece(board, cli, site, chip, registers, name):
    bench = board(chip, registers=registers)
    result = cli("flash")
    assert (result.status, site.asked) == (0, [name]), result.err
    assert bench.flash.find(rom.image(chip)) == {"esp32s3": 0, "esp32": 0x1000}[chip]
    assert_is_a_chest_piece(bench)
    assert "Warning" not in result.out.partition("Done")[2]
    assert known_boards()[0].key.hex() not in result.out


def test_the_whole_firmware_is_copied_and_verified(board, cli, staged, monkeypatch):
    monkeypatch.setattr("chestpiece.device.staging.firmware_sources", firmware_sources)
    bench = board(holds=rom.image("esp32s3"), files=staged | {"has-clock": b""})
    result = cli("flash")
    assert result.status == 0 and "chestlink/codec.mpy" in bench.files() and "clock is set" in result.out
    assert_is_a_chest_piece(bench)


def test_an_update_from_firmware_1_keeps_name_gain_and_key_and_needs_no_bootloader(board, cli, site, staged):
    settings = json.dumps(json.loads(staged["settings.json"]) | {"name": "Zoë", "gain_db": 30}, ensure_ascii=False)
    kept = {"settings.json": settings.encode(), "key.bin": staged["key.bin"]}
    old = {"bonds.json": b"[]", "bonds.mpy": b"old", "pins.mpy": b"old", "pins.py": b""}
    bench = board(holds=rom.image("esp32s3"), files=staged | kept | old)
    assert cli("flash").status == 0
    assert kept.items() <= bench.files().items()
    assert (bench.syncs, site.asked) == (0, [])
    assert_is_a_chest_piece(bench)


def test_an_update_leaves_the_libraries_that_the_user_installed(board, cli, staged):
    files = staged | {"lib/display.mpy": b"mine"}
    bench = board(holds=rom.image("esp32s3"), files=files | {"chestlink/gone.mpy": b"old"})
    assert (cli("flash").status, bench.files()) == (0, files)


def test_an_old_micropython_is_replaced_under_the_files_even_when_interrupted(board, cli, staged, monkeypatch):
    bench = board(holds=rom.image("esp32s3", "MicroPython v1.22.0"), files=staged)
    bench.cut_when = lambda received: len(received) > 50_000
    assert "again" in cli("flash").err
    assert bench.flash.find(b"MicroPython v") == -1
    monkeypatch.setattr("chestpiece.device.console.PROBE_S", 0.1)  # One try, which nothing answers.
    bench.plug()
    assert cli("flash").status == 0
    assert bench.files() == staged
    assert_is_a_chest_piece(bench)


@pytest.mark.parametrize("release", ["v1.22.0", "78ff170de9-dirty"])
def test_any_build_of_micropython_is_replaced_without_a_question(board, cli, staged, tmp_path, release):
    bench = board(holds=rom.image("esp32s3", f"MicroPython {release}"), files=staged)
    (tmp_path / "new.bin").write_bytes(rom.image("esp32s3"))
    result = cli("flash", "--image", tmp_path / "new.bin")
    assert (result.status, "Erase" in result.out, bench.files()) == (0, False, staged)


@pytest.mark.parametrize("call", ["tcflush", "tcsetattr"])
@pytest.mark.parametrize("after_calls", [0, 1, 3, 8])
def test_a_cable_pulled_just_as_the_port_is_set_up_gives_advice(board, cli, monkeypatch, call, after_calls):
    """pyserial lets termios.error through, which is no OSError."""
    termios, bench, calls = pytest.importorskip("termios"), board(), count()
    real = getattr(termios, call)

    def pull(*arguments):
        if next(calls) == after_calls:
            bench.unplug()
        return real(*arguments)

    monkeypatch.setattr(termios, call, pull)
    monkeypatch.setattr("chestpiece.device.console.FIRST_BOOT_S", 0)
    result = cli("flash")
    assert (result.status, "cable" in result.err) == (1, True), result.err


@pytest.mark.parametrize("moment", ["image", "settings", "module", "main"])
def test_running_it_again_mends_an_interrupted_flash_without_a_question(board, cli, moment):
    bench = board(holds=None if moment == "image" else rom.image("esp32s3"))
    bench.cut_when = {
        "image": lambda received: len(received) > 50_000,
        "settings": lambda received: b"gain_db" in received,
        "module": lambda received: b"'chestpiece.part', 'pins.mpy'" in received,
        "main": lambda received: b"'chestpiece.part', 'main.py'" in received,
    }[moment]
    first = cli("flash")
    assert (first.status, "again" in first.err) == (1, True)
    assert moment == "image" or "main.py" not in bench.files()
    bench.plug()
    assert cli("flash").status == 0
    assert_is_a_chest_piece(bench)


@pytest.mark.parametrize(
    ("holds", "files", "typed", "named"),
    [
        (SKETCH, None, "", "another program"),
        (SKETCH, {"key.bin": bytes(32), "identity.mpy": b""}, "no\n", "another program"),
        (rom.image("esp32s3"), {"thesis.py": b"1", "settings.json": b'{"id": 1}'}, "\n", "'thesis.py'"),
        (rom.image("esp32s3"), {"boot.py": b"import network"}, "n\n", "'boot.py'"),
    ],
    ids=["sketch", "sketch over our files", "other files", "own boot.py"],
)
def test_a_board_that_holds_something_else_is_untouched_without_a_yes(board, cli, holds, files, typed, named):
    bench = board(holds=holds, files=files)
    before = bench.flash[:]
    result = cli("flash", typed=typed)
    assert (result.status, named in result.out, "--yes" in result.err) == (1, True, True)
    assert bench.flash[:] == before


@pytest.mark.parametrize(("words", "typed"), [(["--yes"], ""), ([], " Yes\n")])
def test_with_a_yes_it_is_erased_and_takes_the_given_image(board, cli, site, tmp_path, words, typed):
    bench = board(holds=rom.image("esp32s3"), files={"thesis.py": b"1"}, heap="256K")
    (tmp_path / "mine.bin").write_bytes(rom.image("esp32s3", "MicroPython v1.29.0"))
    result = cli("flash", "--port", bench.port, "--image", tmp_path / "mine.bin", *words, typed=typed)
    assert (result.status, site.asked) == (0, [])
    assert "found no PSRAM" in result.out
    assert "runs MicroPython 1.29.0, and the firmware was checked only against 1.28.0" in result.out
    assert_is_a_chest_piece(bench)


@pytest.mark.parametrize(
    ("traits", "words", "message"),
    [
        ({"chip": "esp32c3"}, [], "has an ESP32-C3"),
        ({"chip": "esp32"}, ["--board", "esp32s3"], "has an ESP32. Leave --board out"),
        ({"flash_mb": 2}, [], "needs 4 MB of flash, and this board shows 2MB"),
        ({"registers": {S3.EFUSE_SECURE_BOOT_EN_REG: S3.EFUSE_SECURE_BOOT_EN_MASK}}, [], "locked"),
        ({"chip": "esp32"}, [], "is for the ESP32-S3, and this board has an ESP32"),
    ],
)
def test_the_wrong_board_or_image_is_refused_before_any_write(board, cli, tmp_path, traits, words, message):
    bench = board(**traits)
    (tmp_path / "s3.bin").write_bytes(rom.image("esp32s3"))
    result = cli("flash", "--image", tmp_path / "s3.bin", *words)
    assert (result.status, message in result.err) == (1, True), result.err
    assert not bench.flash[:].strip(b"\xff")


@pytest.fixture
def new_feather(board):
    bench = board(holds=rom.image("esp32s3", "CircuitPython v9.2.1"))
    bench.ignores_sync = True
    return bench


def test_circuitpython_is_sent_to_the_bootloader_and_replaced(new_feather, cli):
    assert "`chestpiece flash` first" in cli("configure").err
    result = cli("flash", typed="yes\n")
    assert (result.status, "CircuitPython 9.2.1" in result.out, "Erase it" in result.out) == (0, True, True), result.err
    assert_is_a_chest_piece(new_feather)


def test_circuitpython_that_stays_out_of_the_bootloader_gets_the_buttons_named(new_feather, cli):
    new_feather.obeys_run_mode = False
    result = cli("flash", "--yes")
    assert (result.status, "hold BOOT" in result.err) == (1, True)


def test_without_littlefs_a_blank_board_is_flashed_and_files_are_not_erased_unasked(board, cli, staged, monkeypatch):
    monkeypatch.setattr("chestpiece.device.contents.find_spec", lambda _: None)
    bench = board(holds=rom.image("esp32s3", "MicroPython v1.22.0"), files=staged)
    result = cli("flash")
    assert result.status == 1 and "new key" in result.out + result.err and bench.files() == staged
    bench.flash[:] = b"\xff" * len(bench.flash)
    assert cli("flash").status == 0


def test_a_failed_download_erases_nothing(board, cli, site):
    bench = board(holds=SKETCH)
    site.status = 503
    assert image.DOWNLOADS in cli("flash", "--yes").err
    assert bench.flash.find(SKETCH) == 0


def test_a_device_that_is_no_esp32_is_told_how_to_reach_the_bootloader(board, cli, monkeypatch):
    monkeypatch.setattr(rom.Rom, "sync", lambda self, data: [])
    board()
    assert "hold BOOT" in cli("flash", "--image", "unread.bin").err


def test_a_file_damaged_on_the_way_is_not_installed(board, cli, staged):
    bench = board(holds=rom.image("esp32s3"), files=staged | {"pins.mpy": b"old"})
    bench.tamper = lambda data: data.replace(b"w(b'M", b"w(b'N").replace(b'w(b"M', b'w(b"N')
    assert "pins.mpy reached the board damaged" in cli("flash").err
    assert bench.files()["pins.mpy"] == b"old"


def test_firmware_that_gives_the_wrong_answer_fails_the_flash(board, cli, staged, monkeypatch):
    board(holds=rom.image("esp32s3"), files=staged)
    monkeypatch.setattr("chestpiece.device.install.FIRMWARE_VERSION", "99")
    assert "gives its firmware as" in cli("flash").err
