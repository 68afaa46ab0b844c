"""The virtual board: the firmware's own files, under real MicroPython, in a process for each boot."""

import json
import os
import shutil
import struct
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from chestpiece.firmware_files import firmware_sources
from chestpiece.simulator.chip import messages
from chestpiece.simulator.micropython import micropython_command
from chestpiece.simulator.plan import GAIN_DB, Plan

POWER_ON_RESET = 1
# docs/dev/simulator.md says where each figure of the memory comes from.
FIRST_AREA_BYTES = {"esp32": 56 * 1024, "esp32s3": 64 * 1024}  # MICROPY_GC_INITIAL_HEAP_SIZE
INTERNAL_BYTES = {"esp32": 110_200, "esp32s3": 200_000}  # what ESP-IDF has left once Bluetooth is on
PSRAM_BYTES = 8_200_000
STAND_INS_BYTES = 500_000  # and the compiler's
FULL_BATTERY_MV, LOW_BATTERY_MV, EMPTY_BATTERY_MV = 4100, 3400, 3250

Message = tuple[int, int, int, bytes]


def install(flash: Path, plan: Plan) -> None:
    for name, source in _sources(plan).items():
        (flash / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, flash / name)
    known = plan.known_board
    settings = {"id": known.id, "name": known.name, "board": plan.board, "gain_db": GAIN_DB}
    (flash / "settings.json").write_text(json.dumps(settings), encoding="utf-8")
    (flash / "key.bin").write_bytes(known.key)


class Board:
    def __init__(
        self, flash: Path, plan: Plan, reset_cause: int, boots: int, wing: dict[str, Any] | None, rtc_memory: str = ""
    ) -> None:
        from_world, to_chip = os.pipe()
        from_chip, to_world = os.pipe()
        psram_bytes = PSRAM_BYTES if plan.board == "esp32s3" and "no-psram" not in plan.defects else 0
        config = {
            "from_world": from_world,
            "to_world": to_world,
            "board": plan.board,
            "wing": wing,
            "rtc_memory": rtc_memory,
            "seed": 1000 * plan.seed + boots,
            "first_area_bytes": FIRST_AREA_BYTES[plan.board],
            "internal_bytes": INTERNAL_BYTES[plan.board],
            "psram_bytes": psram_bytes,
            "scan_ms_per_mb": plan.scan_ms_per_mb,
            "reset_cause": reset_cause,
            "battery_mv": LOW_BATTERY_MV if "low-battery" in plan.defects else FULL_BATTERY_MV,
            "defects": sorted(plan.defects),
        }
        heap_bytes = FIRST_AREA_BYTES[plan.board] + INTERNAL_BYTES[plan.board] + psram_bytes
        heap = f"heapsize={heap_bytes * 21 // 20 + STAND_INS_BYTES}"  # the collector's tables take a share
        script = Path(messages.__file__).with_name("power_on.py")
        self._process = subprocess.Popen(
            [*micropython_command(), "-X", heap, str(script)],
            cwd=flash,
            env=os.environ | {"TZ": "UTC"},  # the chip's mktime knows no zones
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            pass_fds=(from_world, to_world),
        )
        os.close(from_world)
        os.close(to_world)
        self._to_chip = open(to_chip, "wb")  # noqa: SIM115 (closed by switch_off)
        self._from_chip = open(from_chip, "rb")  # noqa: SIM115
        assert self._process.stdin and self._process.stdout
        self.console_in, self.console_out = self._process.stdin, self._process.stdout
        self.console_in.write(json.dumps(config).encode() + b"\n")
        os.set_blocking(self.console_out.fileno(), False)

    def run(self) -> Iterator[Message]:
        """All that the chip says, up to the end of its turn."""
        while head := self._from_chip.read(messages.HEAD_BYTES):
            kind, first, second, length = struct.unpack(messages.HEAD, head)
            data = self._from_chip.read(length)
            if kind == messages.CRASH:
                raise RuntimeError(f"The firmware crashed:\n{data.decode()}")
            yield kind, first, second, data
            if kind in (messages.TURN, messages.RESET, messages.DEEP_SLEEP):
                return
        raise RuntimeError("MicroPython has ended.")

    def resume(self, told: list[Message], audio: bytes) -> None:
        heads = (struct.pack(messages.HEAD, kind, a, b, len(data)) + data for kind, a, b, data in told)
        self._to_chip.write(b"".join(heads) + audio)
        self._to_chip.flush()

    def switch_off(self) -> None:
        with self._process, self._to_chip, self._from_chip:
            self._process.kill()


def _sources(plan: Plan) -> dict[str, Path]:
    if plan.firmware is None:
        return firmware_sources()
    return {path.relative_to(plan.firmware).as_posix(): path for path in sorted(plan.firmware.rglob("*.py"))}
