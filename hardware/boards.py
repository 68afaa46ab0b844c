"""The two named boards and their chips: what is on each header, and which pins must be left alone."""

import runpy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

_FIRMWARE = runpy.run_path(str(Path(__file__).parent.parent / "firmware" / "pins.py"))
PINS: dict[str, dict[str, int]] = {
    chip: pins | {f"wing {role}": pin for role, pin in _FIRMWARE["CARD_PINS"].get(chip, {}).items()}
    for chip, pins in _FIRMWARE["PINS"].items()
}
OUTPUTS = ("sck", "ws", "led")


@dataclass(frozen=True)
class Board:
    name: str
    reserved: Mapping[str, set[int]]
    input_only: set[int]
    adc1: set[int]
    header: Mapping[int, str]
    """The label printed beside each GPIO that has a hole."""
    on_board: Mapping[str, int]
    """Roles that the board wires by itself."""


# Chips: "GPIO Summary" in the ESP-IDF programming guide. Boards: their definitions in CircuitPython and arduino-esp32.
BOARDS = {
    "esp32s3": Board(
        name="FeatherS3",
        reserved={
            "strapping": {0, 45, 46},  # and 3, but only once an eFuse for JTAG is burnt
            "flash or PSRAM": set(range(26, 33)),  # octal PSRAM, which this board has not, takes 33 to 37 too
            "USB": {19, 20},
            "console": {43, 44},
        },
        input_only=set(),
        adc1=set(range(1, 11)),
        header={pin: str(pin) for pin in (0, 1, 3, 5, 6, 7, 8, 9, 10, 11, 12, 14, 17, 18, 33, 35, 36, 37, 38, 43, 44)},
        on_board={"led": 13},
    ),
    "esp32": Board(
        name="HUZZAH32",
        reserved={"strapping": {0, 2, 5, 12, 15}, "flash or PSRAM": {*range(6, 12), 16, 17}, "console": {1, 3}},
        input_only=set(range(34, 40)),
        adc1=set(range(32, 40)),
        header={26: "A0", 25: "A1", 34: "A2", 39: "A3", 36: "A4", 4: "A5"}
        | {5: "SCK", 18: "MO", 19: "MI", 16: "RX", 17: "TX", 22: "SCL", 23: "SDA"}
        | {pin: str(pin) for pin in (12, 13, 14, 15, 21, 27, 32, 33)},
        on_board={"led": 13, "battery": 35},
    ),
}


def objections(board: Board, pins: Mapping[str, int]) -> Iterator[str]:
    """Every reason why these pins would not work on this board."""
    for role, pin in pins.items():
        reasons = [f"is a {use} pin" for use, taken in board.reserved.items() if pin in taken]
        if role in OUTPUTS and pin in board.input_only:
            reasons.append("is input-only")
        if role == "battery" and pin not in board.adc1:
            reasons.append("is not on ADC1")
        if pin not in board.header and board.on_board.get(role) != pin:
            reasons.append(f"has no hole on the {board.name}")
        if list(pins.values()).count(pin) > 1:
            reasons.append("is used twice")
        yield from (f"{role}: GPIO {pin} {reason}" for reason in reasons)
