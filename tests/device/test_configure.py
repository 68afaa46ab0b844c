import calendar
import json
import time

import pytest

from chestpiece.sources.keyring import KnownBoard, keyring_folder, known_boards, remember
from tests.device import rom

pytestmark = pytest.mark.usefixtures("short_firmware")


@pytest.fixture
def bench(board, staged):
    return board(holds=rom.image("esp32s3"), files=staged)


def test_with_no_option_it_shows_the_settings_and_changes_nothing(bench, cli):
    before = bench.files()
    result = cli("configure")
    assert "gain 12 dB" in result.out
    assert "lacks its key" in result.out
    assert (bench.files(), known_boards()) == (before, [])


def test_name_and_gain_change_and_the_laptop_learns_the_name(bench, cli, staged):
    settings = json.loads(staged["settings.json"])
    remember(KnownBoard(settings["id"], settings["name"], staged["key.bin"]))
    name = '[red]"Zoë\'s" 🫀'
    result = cli("configure", "--name", name, "--gain", 0)
    assert (result.status, name in result.out) == (0, True), result.err
    assert json.loads(bench.files()["settings.json"]) == settings | {"name": name, "gain_db": 0}
    assert known_boards() == [KnownBoard(settings["id"], name, staged["key.bin"])]
    assert bench.reset_seen.wait(20)


def test_a_second_laptop_is_enrolled_without_a_change_to_the_board(bench, cli, staged):
    before = bench.files()
    assert cli("configure", "--enrol").status == 0
    assert [known.key for known in known_boards()] == [staged["key.bin"]]
    assert bench.files() == before


def test_a_board_with_a_clock_gets_the_time_and_one_without_is_not_said_to(board, cli, staged):
    bench, began = board(holds=rom.image("esp32s3"), files=staged | {"has-clock": b""}), time.time()
    assert "clock is set" in cli("configure").out
    second, minute, hour, day, _, month, year = (int(f"{byte:x}") for byte in bench.files()["has-clock"][1:8])
    assert began - 1 < calendar.timegm((2000 + year, month, day, hour, minute, second)) < time.time() + 1
    bench.hold(rom.image("esp32s3"), staged)
    bench.plug()
    assert "clock" not in cli("configure").out


def test_a_new_key_replaces_the_old_one(bench, cli, staged):
    assert cli("configure", "--new-key").status == 0
    files = bench.files()
    assert known_boards()[0].key == files["key.bin"] != staged["key.bin"]
    assert files["settings.json"] == staged["settings.json"]


def test_damaged_settings_are_made_anew_and_the_key_stays(board, cli, staged):
    bench = board(holds=rom.image("esp32s3"), files=staged | {"settings.json": b'{"name": "ha'})
    result = cli("configure", "--gain", 6)
    assert (result.status, "not valid JSON" in result.out, "id is now" in result.out) == (0, True, True)
    assert json.loads(bench.files()["settings.json"])["gain_db"] == 6
    assert bench.files()["key.bin"] == staged["key.bin"]


@pytest.mark.parametrize("command", [["configure", "--enrol"], ["flash"]], ids=["configure", "flash"])
@pytest.mark.parametrize(
    ("sent", "received"),
    [(b"~", b""), (b"~", b"|"), (b"^", b"_")],
    ids=["bytes of the key lost", "bits of the key", "a bit of the name"],
)
def test_what_is_damaged_on_its_way_from_the_board_changes_neither_end(board, cli, staged, command, sent, received):
    settings = json.dumps(json.loads(staged["settings.json"]) | {"id": "ab" * 6, "name": "bed^"}).encode()
    files = staged | {"key.bin": b"key~" * 8, "settings.json": settings}
    bench = board(holds=rom.image("esp32s3"), files=files)
    bench.tamper_with_reply = lambda data: data.replace(sent, received)
    result = cli(*command)
    assert (bench.files(), known_boards()) == (files, [])
    assert (result.status, "another cable" in result.err) == (1, True)


def test_a_damaged_key_is_not_replaced_in_silence(board, cli, staged):
    bench = board(holds=rom.image("esp32s3"), files=staged | {"key.bin": b"cut"})
    assert "Warning: key.bin" in cli("configure").out
    assert len(bench.files()["key.bin"]) == 32


def test_a_fault_of_the_laptop_does_not_leave_the_board_stopped(bench, cli):
    keyring_folder().mkdir(parents=True)
    (keyring_folder() / "cut.json").write_text("{")
    assert "cut.json cannot be read" in cli("configure").err
    assert bench.reset_seen.wait(5)


def test_settings_that_are_gone_come_back_from_the_key_ring(board, cli, staged):
    remember(known := KnownBoard("ab" * 6, "bed", staged["key.bin"]))
    bench = board(holds=rom.image("esp32s3"), files=staged | {"settings.json": b""})
    assert "gain_db is now 12" in cli("configure").out
    assert json.loads(bench.files()["settings.json"])["id"] == known.id and known_boards() == [known]


@pytest.mark.parametrize("holds", [None, rom.image("esp32s3")], ids=["blank", "bare MicroPython"])
def test_a_board_without_the_firmware_is_sent_to_flash(board, cli, holds):
    board(holds=holds)
    assert "`chestpiece flash` first" in cli("configure", "--enrol").err


@pytest.mark.parametrize("name", ["", " a", "x" * 21, "é" * 11, "a\x1b[2J", "a\nb", "\udcff"])
def test_a_bad_name_is_refused_before_any_port_is_looked_for(cli, name):
    result = cli("configure", "--name", name)
    assert "cannot be a board's name" in result.err
    assert "\x1b" not in result.err
