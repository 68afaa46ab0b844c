"""The wires of each build, as a table and as a diagram, from the firmware's own pins."""

from dataclasses import dataclass

from hardware.boards import BOARDS, PINS

BUILDS = {"easy": "INMP441", "full-band": "PCM1809"}
WING = {"3V3": "3V", "GND": "GND", "wing sck": "SCK", "wing mosi": "MO", "wing miso": "MI", "wing cs": "SDCS"}
WING |= {"wing sda": "SDA", "wing scl": "SCL"}
ROW_PX = 44
BOARD_EDGE_PX, PART_EDGE_PX, WIDTH_PX = 190, 480, 720


@dataclass(frozen=True)
class Wire:
    role: str
    """A key of PINS, or the label of a supply hole."""
    purpose: str
    colour: str
    ends: dict[str, str]
    """Where it goes, by build."""


WIRES = (
    Wire("3V3", "supply", "#c62828", {"easy": "VDD", "full-band": "AVDD (16), IOVDD (9)"}),
    Wire("GND", "ground", "#212121", {"easy": "GND and L/R", "full-band": "VSS (5, 10, 15, 20)"}),
    Wire("sck", "bit clock", "#e08600", {"easy": "SCK", "full-band": "BCLK (7)"}),
    Wire("ws", "word clock", "#2e7d32", {"easy": "WS", "full-band": "FSYNC (8)"}),
    Wire("sd", "data", "#1565c0", {"easy": "SD", "full-band": "SDOUT (6)"}),
)


def hole(chip: str, role: str) -> str:
    """What is printed beside the hole, with its GPIO where the label does not give it."""
    if role not in PINS[chip]:
        return role
    pin = PINS[chip][role]
    label = BOARDS[chip].header[pin]
    return label if label == str(pin) else f"{label} (GPIO {pin})"


def small_parts(chip: str) -> list[tuple[str, str, str]]:
    """What is soldered between two holes of the board: one hole, the part, the other hole."""
    parts = [(hole(chip, "sd"), "100 kΩ", "GND"), ("EN", "switch (closed is off)", "GND")]
    if BOARDS[chip].on_board.get("battery") != PINS[chip]["battery"]:
        sense = hole(chip, "battery")
        parts += [(sense, "100 kΩ", "BAT"), (sense, "100 kΩ", "GND"), (sense, "100 nF", "GND")]
    return parts


def tables() -> str:
    heads = ["Wire", *(board.name for board in BOARDS.values()), *(f"{part} ({b})" for b, part in BUILDS.items())]
    rows = [[wire.purpose, *(hole(chip, wire.role) for chip in BOARDS), *wire.ends.values()] for wire in WIRES]
    small = [[board.name, part, a, b] for chip, board in BOARDS.items() for a, part, b in small_parts(chip)]
    wing = _table(["Adalogger", *WING.values()], [["FeatherS3", *(hole("esp32s3", role) for role in WING)]])
    return "\n\n".join([_table(heads, rows), _table(["Board", "Part", "From", "To"], small), wing])


def diagram(chip: str, build: str) -> str:
    parts = small_parts(chip)
    height = _row_y(len(WIRES) + len(parts)) + 10
    shapes = [
        f'<rect width="{WIDTH_PX}" height="{height}" fill="white"/>',
        _box(20, BOARD_EDGE_PX - 20, height - 40, "#e3f1e5", BOARDS[chip].name),
        _box(PART_EDGE_PX, WIDTH_PX - PART_EDGE_PX - 20, _row_y(len(WIRES)) - 40, "#eee6f5", BUILDS[build]),
    ]
    for row, wire in enumerate(WIRES):
        shapes += _line(_row_y(row), wire.colour, hole(chip, wire.role), wire.ends[build])
        shapes.append(_text((BOARD_EDGE_PX + PART_EDGE_PX) // 2, _row_y(row) - 8, wire.purpose, "middle"))
    for row, (start, part, end) in enumerate(parts, len(WIRES)):
        y = _row_y(row)
        shapes += _line(y, "#757575", start, f"{end} of the {BOARDS[chip].name}")
        shapes.append(f'<rect x="245" y="{y - 14}" width="180" height="28" fill="white" stroke="#424242"/>')
        shapes.append(_text(335, y + 5, part, "middle"))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH_PX}" height="{height}" '
        'font-family="sans-serif" font-size="15">\n' + "\n".join(shapes) + "\n</svg>\n"
    )


def _table(heads: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [heads, ["---"] * len(heads), *rows])


def _row_y(row: int) -> int:
    return 90 + row * ROW_PX


def _text(x: int, y: int, words: str, anchor: str) -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{words}</text>'


def _box(x: int, width: int, height: int, fill: str, title: str) -> str:
    frame = f'<rect x="{x}" y="20" width="{width}" height="{height}" rx="10" fill="{fill}" stroke="#424242"/>'
    return f'{frame}<g font-weight="bold">{_text(x + width // 2, 48, title, "middle")}</g>'


def _line(y: int, colour: str, left: str, right: str) -> list[str]:
    return [
        f'<path d="M{BOARD_EDGE_PX} {y}H{PART_EDGE_PX}" stroke="{colour}" stroke-width="3"/>',
        *(f'<circle cx="{x}" cy="{y}" r="5" fill="{colour}"/>' for x in (BOARD_EDGE_PX, PART_EDGE_PX)),
        _text(BOARD_EDGE_PX - 12, y + 5, left, "end"),
        _text(PART_EDGE_PX + 12, y + 5, right, "start"),
    ]
