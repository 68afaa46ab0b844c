"""The placement aid: each second, how clear the heart was in the last few."""

from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from chestpiece.analysis.clips import ClipLabeller
from chestpiece.analysis.prediction import Prediction, Reason
from chestpiece.device.examination import reach
from chestpiece.device.level import Level
from chestpiece.errors import ChestpieceError
from chestpiece.samples import RATE_HZ, Samples
from chestpiece.sources.card import card_warning
from chestpiece.sources.power import power_warnings
from chestpiece.sources.source import Block, Connection, Source, Status, StreamGap, Unreachable
from chestpiece.storage.wav import FULL_SCALE

WINDOW_S = 4  # about four beats: enough for a rhythm, and quick to follow the hand
CLEAR_QUALITY = 0.8
BAR_CELLS = 20


@dataclass(frozen=True)
class MeterReading:
    level: Level
    """Of the same window as the prediction."""
    prediction: Prediction | None
    """None until a whole window has been heard."""
    gain_db: int | None = None
    warnings: tuple[str, ...] = ()
    """About the board's supply and card."""

    @property
    def is_clear(self) -> bool:
        said = self.prediction
        return bool(said and said.label.has_heart and said.quality >= CLEAR_QUALITY and not self.level.clipped_share)

    @property
    def cure(self) -> str | None:
        if self.prediction is None:
            return None
        advice = self.level.gain_advice(self.gain_db)
        if self.level.clipped_share:
            return f"If it still clips while you keep still, {advice or 'press the bell less firmly'}."
        if not self.is_clear:
            reason = self.prediction.reason
            return reason.cure if reason and reason is not Reason.BREATHING else None
        if advice and self.level.is_too_loud:
            return f"A snore would clip. To leave room for it, {advice}."
        if advice and self.level.is_too_quiet:
            return f"Check the bell's seal. If it stays this quiet, {advice}."
        return None

    def __str__(self) -> str:
        quality = self.prediction.quality if self.prediction else 0
        bar = "#" * round(quality * BAR_CELLS)
        percent = f"{quality:.0%}" if self.prediction else ""
        return f"[{bar:.<{BAR_CELLS}}] {percent:>4}  peak {round(self.level.peak_dbfs):3} dBFS  {self._words()}"

    def _words(self) -> str:
        if self.level.clipped_share:
            return f"CLIPPING in {max(self.level.clipped_share, 0.001):.1%} of samples"
        if self.prediction is None:
            return "listening"
        if self.is_clear:
            but = ", but too loud" if self.level.is_too_loud else ", but quiet" if self.level.is_too_quiet else ""
            return f"the heart is clear{but}"
        words = "faint heart" if self.prediction.label.has_heart else "no heart"
        return f"{words}: {self.prediction.reason}" if self.prediction.reason else words


async def read_meter(source: Source, locks: Path) -> AsyncGenerator[MeterReading, None]:
    """Nothing is stored and nothing confirmed, so a night that the board still holds stays whole."""
    while True:
        async with reach(source, locks) as connection:
            with suppress(Unreachable):  # A hand over the antenna can break the link.
                async for reading in _readings(connection):
                    yield reading


async def _readings(connection: Connection) -> AsyncIterator[MeterReading]:
    await connection.start((await connection.read_clock()).index)
    labeller = ClipLabeller()
    window: Samples = np.empty(0, np.float32)
    device, warnings = connection.device, None
    async for second, status in _seconds(connection):
        window = np.concatenate([window, second])[-WINDOW_S * RATE_HZ :]
        prediction = labeller.add(window[None])[0] if len(window) == WINDOW_S * RATE_HZ else None
        if status and warnings is None:  # once, or a wavering voltage would repeat it in other words
            supply = power_warnings(device.facts.get("board"), status.battery_mv, status.on_usb)
            warnings = tuple(filter(None, [*supply, card_warning(status)]))
        yield MeterReading(Level.of(window), prediction, device.gain_db, warnings or ())


async def _seconds(connection: Connection) -> AsyncIterator[tuple[Samples, Status | None]]:
    """Each second of sound, with the board's latest status."""
    pending: Samples = np.empty(0, np.float32)
    status = None
    while True:
        event = await connection.receive()
        if isinstance(event, Block):
            pending = np.concatenate([pending, event.samples.astype(np.float32) / FULL_SCALE])
        elif isinstance(event, StreamGap):
            pending = np.concatenate([pending, np.full(min(event.length, WINDOW_S * RATE_HZ), np.nan, np.float32)])
        elif isinstance(event, Status):
            status = event
            if status.shutdown_cause:
                raise ChestpieceError(f"No sound comes, because {status.shutdown_cause}. Take it off and charge it.")
        while len(pending) >= RATE_HZ:
            yield pending[:RATE_HZ], status
            pending = pending[RATE_HZ:]
