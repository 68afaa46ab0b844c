"""The process in which a simulation's time passes: it runs board, air and laptops in turn, and causes the faults.

python -m chestpiece.simulator.world FOLDER
"""

import asyncio
import math
import pickle
import shutil
import struct
import sys
import time
from collections import deque
from datetime import timedelta
from itertools import count
from pathlib import Path
from typing import Any

from bumble.link import LocalLink

from chestlink import frames
from chestpiece.samples import RATE_HZ
from chestpiece.simulator.board import EMPTY_BATTERY_MV, POWER_ON_RESET, Board, install
from chestpiece.simulator.cable import Cable
from chestpiece.simulator.chest import MICROPHONE_HZ, Chest
from chestpiece.simulator.chip import messages
from chestpiece.simulator.eavesdropper import Eavesdropper
from chestpiece.simulator.faults import Fault
from chestpiece.simulator.host_line import Call, Clocks, HostLine
from chestpiece.simulator.laptop import Laptop
from chestpiece.simulator.peripheral import Peripheral
from chestpiece.simulator.plan import Plan
from chestpiece.simulator.stack import silence_bumble
from chestpiece.simulator.virtual_time import VirtualLoop
from chestpiece.simulator.wing import Wing

TURN_S = messages.TURN_FRAMES / MICROPHONE_HZ
SETTLE_S = 1e-6  # any sleep lets all that is ready on the air run first
BOOT_S = 1.0
FIRST_SAMPLE_FRAMES = 16 * messages.BLOCK_FRAMES  # in which the firmware lets microphone and filters settle
CARD_SYNC_S = 5  # for which the board stays on after the end, so that the card has all of the night too
OWNER, STRANGER, OTHER_STRANGER = 0, 1, 2
EVENTS_A_TURN = 10  # the rest wait here, as all do while the chip is held up: on a board they take none of its heap
AUDIO_BATCH = 3  # frames, at full speed, where taking turns is the main cost
SLOWED_PER_S = {"congestion": 2, "slow": 20}
DEAF = {"out-of-range", "stall"}


class World:
    """Its time is that of the board's crystal."""

    def __init__(self, folder: Path, plan: Plan, line: HostLine, air: LocalLink | None = None) -> None:
        self._plan, self._flash, self._line = plan, folder / "flash", line
        install(self._flash, plan)
        self._chest = Chest(plan)
        if plan.played_s is not None:
            self._chest.cue = -round(plan.played_s * MICROPHONE_HZ)
        air = air or LocalLink()  # type: ignore[no-untyped-call]
        self._radio = Peripheral(air, self._overhear)
        self._eavesdropper = Eavesdropper(plan.known_board.key)
        self._laptops = [
            Laptop(air, self._radio, number, lambda *news: line.news.append(news), plan.system)
            for number in (OWNER, STRANGER, OTHER_STRANGER)
        ]
        self._cable = Cable(plan.usb_port) if plan.usb_port else None
        self._wing, self._rtc_memory = Wing(folder.absolute(), plan) if plan.card else None, ""
        self._board: Board | None = None
        self._index_zero_at: int | None = None  # the frame of this boot's first sample
        self._now_s = self._boot_s = self._asleep_s = self._clock_step_s = self._summer_s = 0.0
        self._reset_cause = POWER_ON_RESET
        self._coming = deque(sorted(plan.faults, key=lambda fault: fault.start_s))
        self._ends_at_s: dict[str, float] = {}
        self._calls: set[asyncio.Task[None]] = set()
        self._seen: dict[str, Any] = {"flash_writes_s": [], "led": deque(maxlen=100), "watchdog_s": None}
        self._seen |= {"resets": [], "risky_calls": 0, "slept_at_s": None, "overruns_s": []}
        self._boots = count()

    async def run(self) -> None:
        await self._radio.power_on()
        for laptop in self._laptops:
            await laptop.device.power_on()
        began_s, is_over = time.monotonic() - max(0, time.time() - self._plan.made_at_s), False
        try:
            while not is_over:
                before_s = self._now_s
                wanted_frame = await self._run_board()
                self._resume_board(wanted_frame)  # it works on its next turn meanwhile
                await self._run_air(self._now_s - before_s)
                if self._plan.speed and (early_s := began_s + self._now_s / self._plan.speed - time.monotonic()) > 0:
                    time.sleep(early_s)
                await self._run_host()
                is_over = self._line.is_done or not (self._line.is_attached or self._plan.outlives_host)
                await self._cause_faults()
            off_at_s = self._now_s + CARD_SYNC_S
            while self._wing and self._now_s < off_at_s:
                self._resume_board(await self._run_board())
        finally:
            if self._board:
                self._board.switch_off()
        if self._wing and self._plan.card:
            self._wing.copy_to(self._plan.card)

    async def _run_board(self) -> int | None:
        """Moves time on to the end of the chip's turn, and gives the frame that it wants to hear from."""
        if self._board is None:
            if self._now_s < self._boot_s:
                self._now_s += TURN_S
                return None
            self._boot_s = round(self._now_s / TURN_S) * TURN_S
            wing, self._index_zero_at = self._wing.config(self._now_s) if self._wing else None, None
            self._board = Board(self._flash, self._plan, self._reset_cause, next(self._boots), wing, self._rtc_memory)
        for kind, first, second, data in self._board.run():
            if kind == messages.TURN:
                now_us, frame = struct.unpack(messages.TURN_FIELDS, data)
                self._now_s = max(self._now_s, self._boot_s + now_us / 1e6)
                return int(frame)
            if kind == messages.NOTIFY:
                self._overhear(data)
            elif kind == messages.RESET:
                self._seen["resets"].append(self._now_s)
                await self._switch_off(BOOT_S, first)
            elif kind == messages.DEEP_SLEEP:
                self._seen["slept_at_s"] = self._night_s
                await self._switch_off(math.inf, POWER_ON_RESET)
            elif kind == messages.OVERRUN:
                self._seen["overruns_s"].append(self._night_s)
            elif kind == messages.RISKY_CALL:
                self._seen["risky_calls"] += 1
            elif kind == messages.LED:
                self._seen["led"].append((self._now_s, first))
            elif kind == messages.FLASH_WRITE:
                self._seen["flash_writes_s"].append(self._night_s)
            elif kind == messages.RTC_MEMORY:
                self._rtc_memory = data.decode()
            elif kind == messages.WATCHDOG:
                self._seen["watchdog_s"] = first
            await self._radio.obey(kind, first, second, data)
        return None

    def _resume_board(self, wanted_frame: int | None) -> None:
        if self._board and wanted_frame is not None:
            audio, count = b"", 0
            if wanted_frame != messages.NO_AUDIO:
                audio, count = self._hear(round(self._boot_s * MICROPHONE_HZ) + wanted_frame), EVENTS_A_TURN
            told, self._radio.told = self._radio.told[:count], self._radio.told[count:]
            if self._cable and self._cable.carry(self._board):
                told.append((messages.CTRL_C, 0, 0, b""))
            if (fails := self._ends_at_s.get("aes-failure")) is not None:
                told.append((messages.AES_FAILS, fails > self._now_s, 0, b""))
            self._board.resume([*told, self._radio.go()], audio)

    def _hear(self, first_frame: int) -> bytes:
        self._index_zero_at = self._index_zero_at or first_frame + FIRST_SAMPLE_FRAMES
        if self._chest.cue is None and not self._plan.has_laptop:
            self._chest.cue = self._index_zero_at
        return self._chest.hear(first_frame, messages.TURN_FRAMES)

    async def _run_air(self, passed_s: float) -> None:
        troubles = {kind for kind, end_s in self._ends_at_s.items() if end_s > self._now_s}
        if "small-mtu" in self._laptops[OWNER].troubles - troubles:
            await self._radio.drop_links()
        self._laptops[OWNER].troubles = troubles
        for laptop in self._laptops:
            laptop.device.gatt_server.max_mtu = mtu = 23 if "small-mtu" in troubles else self._plan.mtu
            laptop.mtu = mtu if self._plan.laptop_asks_for_mtu else 23
        if "suspend" in troubles:
            self._asleep_s += passed_s
        if self._cable:
            self._cable.set_plugged("unplug" not in troubles)
        if self._wing and self._wing.is_out != ("card-pulled" in troubles):
            self._wing.is_out = not self._wing.is_out
            self._radio.told.append((messages.CARD_OUT, self._wing.is_out, 0, b""))
        self._radio.is_audible = not troubles & DEAF
        per_s = min([self._plan.notifications_per_s, *(SLOWED_PER_S[kind] for kind in troubles & {*SLOWED_PER_S})])
        await self._radio.transmit(per_s * passed_s)
        await asyncio.sleep(max(SETTLE_S, self._now_s - asyncio.get_running_loop().time()))

    async def _run_host(self) -> None:
        line, troubles, clocks = self._line, self._laptops[OWNER].troubles, self._clocks()
        if line.is_busy:
            await self._take_calls()
        elif not (line.is_attached or "kill" in troubles):
            self._laptops[OWNER].sockets.clear()
            line.attach()
        if line.is_attached and "kill" in troubles:
            line.kill(clocks)
        while line.is_attached and "suspend" not in troubles:
            if clocks[0] >= line.wake_at_s or any(
                news[1] != "notification" or len(news[2]) <= frames.SHORT_BYTES for news in line.news
            ):
                line.post(clocks)
                await self._take_calls()
                continue
            # Audio seldom needs an answer, so the host digests it while the world moves on.
            if len(line.news) >= (1 if self._plan.speed else AUDIO_BATCH):
                line.post(clocks)
            return

    async def _take_calls(self) -> None:
        if calls := self._line.collect():
            for call in calls:
                self._calls.add(task := asyncio.create_task(self._answer(call)))
                task.add_done_callback(self._calls.discard)
            await asyncio.sleep(SETTLE_S)

    async def _answer(self, call: Call) -> None:
        number, laptop, method, arguments = call
        try:
            if method == "inspect":
                result = {**self._seen, "sockets": len(self._laptops[laptop].sockets), "night_s": self._night_s}
                result["address"] = self._radio.address
            else:
                result = await getattr(self._laptops[laptop], method)(*arguments)
            self._line.news.append((number, "result", result))
        except (Exception, asyncio.CancelledError) as error:  # bumble cancels what a disconnection cuts short
            self._line.news.append((number, "error", str(error) or type(error).__name__))

    def _clocks(self) -> Clocks:
        scale = 1 / (1 + self._plan.crystal_ppm / 1e6)
        start, elapsed_s = self._plan.time_of_day, self._now_s * scale
        offset_s = (start.utcoffset() or timedelta()).total_seconds() + self._summer_s
        return (
            elapsed_s - self._asleep_s * scale,
            elapsed_s,
            start.timestamp() + elapsed_s + self._clock_step_s,
            offset_s,
        )

    @property
    def _night_s(self) -> float | None:
        return None if self._chest.cue is None else self._now_s - self._chest.cue / MICROPHONE_HZ

    def _overhear(self, frame: bytes) -> None:
        if self._chest.cue is None and (index := self._eavesdropper.hear(frame)) is not None and self._index_zero_at:
            self._chest.cue = self._index_zero_at + index * MICROPHONE_HZ // RATE_HZ

    async def _cause_faults(self) -> None:
        while self._coming and (night_s := self._night_s) is not None and night_s >= self._coming[0].start_s:
            fault = self._coming.popleft()
            if fault.start_s >= (self._plan.played_s or 0):
                end_s = self._now_s + max(fault.length_s, 2 * TURN_S)
                self._ends_at_s[fault.kind] = max(end_s, self._ends_at_s.get(fault.kind, 0))
                await self._begin(fault)

    async def _begin(self, fault: Fault) -> None:
        if fault.kind in ("out-of-range", "small-mtu", "adapter-off", "stranger"):
            await self._radio.drop_links()
        if fault.kind in ("stall", "hung-disconnect", "suspend"):
            self._radio.kill_links()
        elif fault.kind == "stuck-buffers":
            self._radio.is_stuck = self._radio.is_connected
        elif fault.kind == "stranger":
            self._calls.add(asyncio.create_task(self._sit()))
        elif fault.kind in ("clock-forward", "clock-back"):
            self._clock_step_s += fault.length_s if fault.kind == "clock-forward" else -fault.length_s
        elif fault.kind == "daylight-saving":
            self._summer_s = 3600
        elif fault.kind in ("overrun", "card-stall"):
            kind = messages.STALL if fault.kind == "overrun" else messages.CARD_STALL
            self._radio.told.append((kind, min(round(fault.length_s * 1000), 0xFFFFFFFF), 0, b""))
        elif fault.kind == "battery-empty":
            self._radio.told.append((messages.BATTERY, EMPTY_BATTERY_MV, 0, b""))
        elif fault.kind == "reboot":
            await self._switch_off(fault.length_s, POWER_ON_RESET)

    async def _sit(self) -> None:
        await self._answer((0, STRANGER, "connect", (0, self._radio.address)))
        await self._answer((0, STRANGER, "pair", (0,)))

    async def _switch_off(self, length_s: float, reset_cause: int) -> None:
        if self._board:
            self._board.switch_off()
        self._board, self._boot_s, self._reset_cause = None, self._now_s + length_s, reset_cause
        self._rtc_memory = "" if reset_cause == POWER_ON_RESET else self._rtc_memory
        await self._radio.lose_power()


def main(folder: Path) -> None:
    silence_bumble()
    plan: Plan = pickle.load(sys.stdin.buffer)
    line = HostLine(folder)
    print(flush=True)  # the line is open

    async def run() -> None:
        await World(folder, plan, line).run()

    VirtualLoop(lambda wake_at_s: wake_at_s or 0.0).run_until_complete(run())
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
