import pytest

from hardware import build, wiring
from hardware.boards import BOARDS, PINS, objections


@pytest.mark.parametrize("chip", PINS)
def test_the_firmwares_pins_are_free_on_chip_and_board(chip):
    assert list(objections(BOARDS[chip], PINS[chip])) == []


@pytest.mark.parametrize(
    ("chip", "role", "pin", "reason"),
    [
        ("esp32", "ws", 12, "is a strapping pin"),
        ("esp32", "sck", 36, "is input-only"),
        ("esp32", "sd", 16, "is a flash or PSRAM pin"),
        ("esp32s3", "sd", 30, "is a flash or PSRAM pin"),
        ("esp32s3", "wing cs", 17, "is used twice"),
        ("esp32s3", "battery", 12, "is not on ADC1"),
        ("esp32s3", "ws", 21, "has no hole on the FeatherS3"),
        ("esp32s3", "ws", 17, "is used twice"),
    ],
)
def test_a_bad_pin_is_refused_with_its_reason(chip, role, pin, reason):
    assert f"{role}: GPIO {pin} {reason}" in objections(BOARDS[chip], PINS[chip] | {role: pin})


def test_the_committed_table_and_diagrams_match_the_firmwares_pins():
    stale = [path.name for path, text in build.wiring_documents().items() if path.read_text(encoding="utf-8") != text]
    assert not stale, "run `make hardware`"


def test_a_changed_pin_reaches_table_and_diagram(monkeypatch):
    monkeypatch.setitem(PINS["esp32"], "sd", 4)
    assert "A5 (GPIO 4)" in wiring.tables()
    assert "A5 (GPIO 4)" in wiring.diagram("esp32", "easy")
