import re
import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from bleak.exc import BleakBluetoothNotAvailableError, BleakBluetoothNotAvailableReason

from chestlink import FIRMWARE_VERSION
from chestpiece.device import laptop
from chestpiece.device.checks import Check, Grade
from chestpiece.device.diagnosis import diagnose
from chestpiece.device.examination import Examination
from chestpiece.recorder.awake import Risk
from chestpiece.simulator.plan import Plan
from chestpiece.sources import keyring
from chestpiece.sources.source import Block, Device, Reading, Status
from tests import needs

CARD = {"card": "recording", "card_room_s": 100 * 3600, "clock_was_lost": False}


@pytest.fixture
def doctor(cli, tmp_path):
    def run(*words):
        result = cli("doctor", "--out", tmp_path / "nights", *words)
        result.text = " ".join(result.out.split())
        result.failed = re.findall(r"^  FAIL  (.{13})", result.out, re.MULTILINE)
        result.failed = [subject.strip() for subject in result.failed]
        return result

    return run


def test_a_sound_board_passes_and_the_report_holds_no_key(doctor, tmp_path):
    needs.tool("micropython")
    result = doctor("--simulate")
    assert (result.status, result.out.splitlines()[-1]) == (0, "Every check passed.")
    assert "simulated" in result.text
    assert float(re.search(r"Sample rate (\d+) Hz", result.text)[1]) == pytest.approx(2000, abs=5)
    assert Plan().known_board.key.hex()[12:28] not in result.text
    assert not (tmp_path / "nights").exists()


@pytest.mark.parametrize(
    ("words", "subject", "name", "cure"),
    [
        ("--defect no-data-line", "Microphone", "data line is unplugged", "Check the data wire"),
        ("--defect wrong-channel", "Microphone", "wrong channel", "L/R pin to ground"),
        ("--defect clipping", "Level", "clipping", "configure --gain 0"),
        ("--defect slow-cpu", "Filter load", "too slow to keep up", "240 MHz"),
        ("--defect no-psram", "Memory", "PSRAM is missing", "SPIRAM_OCT"),
        ("--defect low-battery --board esp32", "Battery", "low: 3.40 V", "charge it"),
        ("--fault congestion@0+60", "Link", "too slow to record", "nearer"),
    ],
)
def test_each_defect_is_named_with_its_cure_and_nothing_else_is_blamed(doctor, words, subject, name, cure):
    needs.tool("micropython")
    result = doctor("--simulate", *words.split())
    assert (result.status, result.failed) == (1, [subject]), result.out
    assert name in result.text
    assert cure in result.text


@pytest.mark.parametrize(
    "words",
    [
        "doctor --simulate --defect card-full",
        "doctor --simulate --card x --board esp32",
        "record --simulate --laptop none",
    ],
)
def test_what_needs_a_card_or_cannot_have_one_is_refused(cli, capsys, words):
    with pytest.raises(SystemExit, match="2"):
        cli(*words.split())
    assert "card" in capsys.readouterr().err.splitlines()[-1]


def test_a_laptop_with_no_bluetooth_and_no_key_gets_both_cures(doctor, monkeypatch):
    def switched_off(*arguments, **keywords):
        raise BleakBluetoothNotAvailableError("off", BleakBluetoothNotAvailableReason.POWERED_OFF)

    monkeypatch.setattr("chestpiece.sources.scanning.BleakScanner", switched_off)
    monkeypatch.setattr("chestpiece.recorder.awake.kept_awake", lambda: nullcontext(list(Risk)))
    result = doctor()
    assert (result.status, result.failed) == (1, ["Bluetooth", "Keys"])
    assert all(cure in result.text for cure in ("Switch it on", "chestpiece flash", "automatic sleep", "not tried"))
    assert "Warnings: Sleep, Standby, Updates." in result.text and "Leave it open" in result.text


@pytest.mark.skipif(sys.platform == "win32", reason="file modes")
def test_keys_that_others_can_read_are_pointed_out_and_never_shown():
    keyring.remember(keyring.KnownBoard("ab" * 6, "bed", bytes(range(32))))
    assert laptop.check_keys().grade is Grade.OK
    next(keyring.keyring_folder().iterdir()).chmod(0o644)
    assert "chmod" in str(laptop.check_keys())
    assert bytes(range(4)).hex() not in str(laptop.check_keys())


def test_a_full_disk_fails(tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda folder: SimpleNamespace(free=50_000_000))
    assert laptop.check_disk(tmp_path / "a" / "b").grade is Grade.FAIL


def test_the_report_hides_the_home_folder_and_control_codes(monkeypatch, tmp_path):
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    assert str(Check("Disk", f"\x1b[2J{tmp_path}/nights")).endswith(r" \x1b[2J~/nights")


def examination(rate_hz=2000, facts=(), **status):
    usual = {"board": "esp32", "reset_cause": "power on", "slot_spans": [300, 0], "collect_ms": 4}
    usual |= {"backlog_bytes": 40_000, "pause_ms": 65, "idf_free_bytes": 25_000}
    return Examination(
        Device("ab" * 6, "bed", "", "", FIRMWARE_VERSION, 18, usual | dict(facts)),
        readings=[Reading(round(rate_hz * second), second, 0.05) for second in range(20)],
        statuses=[replace(Status(4100, 0, 40, 0, 10), **CARD | status)],
        blocks=[Block(0, np.random.default_rng(0).integers(-50, 50, 4000, dtype=np.int16))],
        fetch_speed=5,
    )


@pytest.mark.parametrize(
    ("seen", "expected"),
    [
        (examination(), {}),
        (examination(rate_hz=2030), {"Sample rate": Grade.FAIL}),
        (examination(facts={"slot_spans": [16_000_000] * 2}), {"Microphone": Grade.FAIL}),
        (examination(facts={"slot_spans": [900, 400]}), {}),
        (examination(facts={"reset_cause": "watchdog"}), {"Firmware": Grade.WARN}),
        (examination(facts={"backlog_bytes": 5000}), {"Backlog": Grade.WARN}),
        (examination(facts={"idf_free_bytes": 800}), {"Reserve": Grade.WARN}),
        (examination(facts={"collect_ms": 70}), {"Memory": Grade.WARN}),
        (examination(battery_mv=3250, shutdown_cause="empty"), {"Battery": Grade.FAIL}),
        (examination(load_percent=85), {"Filter load": Grade.WARN}),
        (examination(card_room_s=3600), {"Card": Grade.FAIL}),
        (examination(card="failing", card_room_s=None), {"Card": Grade.FAIL}),
        (examination(clock_was_lost=True), {"Clock": Grade.WARN}),
        (examination(clock_was_lost=None), {"Clock": Grade.WARN}),
        (examination(card=None), {"Card": Grade.SKIPPED}),
        (examination(free_kib=1), {"Memory": Grade.WARN}),
        (examination(battery_mv=None), {"Battery": Grade.WARN}),
        (examination(battery_mv=3700), {"Battery": Grade.WARN}),
        (examination(battery_mv=6200), {"Battery": Grade.WARN}),
        (replace(examination(), fetch_speed=1.5), {"Link": Grade.WARN}),
        (replace(examination(), statuses=[]), {"Status": Grade.FAIL}),
    ],
)
def test_what_the_simulator_cannot_cause_is_graded_too(seen, expected):
    assert {check.subject: check.grade for check in diagnose(seen) if check.grade is not Grade.OK} == expected
