"""Open a file or an array as blocks of 2 kHz samples."""

import math
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from chestpiece.audio.choose import HeartScore, choose_channel, find_channel
from chestpiece.audio.formats import blaming, open_contents
from chestpiece.audio.resample import Filter, resample
from chestpiece.audio.stitched import read_span
from chestpiece.audio.survey import survey
from chestpiece.audio.tables.arrays import open_array
from chestpiece.audio.track import Channel, InputContents, Multichannel, check_length, check_limits
from chestpiece.samples import RATE_HZ, Samples
from chestpiece.threads import ahead

WILDEST = 1e4
"""Times full scale. A sample beyond it is damage, and counts as missing."""
LENGTH_SLACK_S = 0.2
"""Lossy codecs pad their ends, so a stated length is only this exact."""
ARRAY = "The array"


class Audio:
    """One channel of a recording, read block by block so that its length costs no memory."""

    def __init__(
        self,
        path: Path | None,
        contents: InputContents,
        channel: int | str | None,
        heart_score: HeartScore | None = None,
    ) -> None:
        self.path, self.name, self._blamed = path, path.name if path else ARRAY, str(path or ARRAY)
        self.started, self.gaps = contents.started, contents.gaps
        self._contents, self._channels = contents, contents.channels
        self.channel_names = tuple(each.name for each in self._channels)
        self._losses: list[str] | None = None
        with blaming(self._blamed):
            if channel is None:
                chosen, self.channel_is_guessed = choose_channel(self._channels, heart_score)
            else:
                chosen, self.channel_is_guessed = find_channel(self._channels, channel), False
            self._use(chosen)

    @property
    def warnings(self) -> list[str]:
        """Complete once `blocks` has run to its end."""
        guess = f"No heart was heard in samples of its channels, so channel {self.channel.label} is a guess."
        doubts = [f"{guess} Choose another with --channel."] if self.channel_is_guessed else []
        return [*self._contents.warnings, *doubts, *(self._losses or ())]

    @property
    def length_samples(self) -> int:
        """At 2 kHz. If the sound does not end where its header says, it is decoded to find out."""
        if self._losses is None:
            near_end_s = max(0, (self.duration_s or 0) - 1)
            found_s = near_end_s + len(self.read(near_end_s, near_end_s + 2)) / RATE_HZ
            if abs(found_s - (self.duration_s or 0)) > 2 / RATE_HZ:
                deque(self.native_blocks(), maxlen=0)
        return round((self.duration_s or 0) * RATE_HZ)

    def use_channel(self, number: int) -> None:
        self.channel_is_guessed = False
        if number != self.channel.number:
            with blaming(self._blamed):
                self._use(self._channels[number - 1])

    def blocks(self, prefilter: Filter | None = None) -> Iterator[Samples]:
        """The whole recording, with NaN for what is missing. `prefilter` runs before the rate is changed."""
        return filter(len, resample(ahead(self.native_blocks()), self.rate_hz, prefilter))

    def blocks_from(self, start_s: float, prefilter: Filter | None = None) -> Iterator[Samples]:
        """The same from that time on."""
        # Whole seconds keep the two rates' samples aligned, and give the resampler time to settle.
        first_s = max(0, math.floor(start_s) - 1)
        skip = round((start_s - first_s) * RATE_HZ)
        for block in resample(self.native_blocks(round(first_s * self.rate_hz)), self.rate_hz, prefilter):
            if len(block) > skip:
                yield block[max(0, skip) :]
            skip -= len(block)

    def native_blocks(self, start: int = 0) -> Iterator[NDArray[np.float32]]:
        """The same at `rate_hz`, from that sample on."""
        length, missing = start, 0
        with blaming(self._blamed):
            for chunk in self._track.chunks(start):
                length += len(chunk)
                check_length(length / self.rate_hz)
                block = self._mono(chunk)
                missing += int(np.count_nonzero(np.isnan(block)))
                yield block
        if not start and self._losses is None:
            self._note_losses(length / self.rate_hz, missing / self.rate_hz)

    def read(self, start_s: float, end_s: float) -> Samples:
        """A part of the recording, shorter than asked for if it ends first."""
        start_s = max(0, start_s)
        return read_span(self.blocks_from(start_s), round(end_s * RATE_HZ) - round(start_s * RATE_HZ))

    def _use(self, channel: Channel) -> None:
        check_limits(channel.track)
        self.channel, self._track = channel, channel.track
        self._offset, self.gain = survey(channel)
        """What is taken from the file's samples, and what they are then multiplied by."""
        self.rate_hz = channel.rate_hz
        """The file's own."""
        self.duration_s = channel.duration_s
        """As the header has it. The blocks have the last word."""

    def _mono(self, chunk: Multichannel) -> Samples:
        x = np.ascontiguousarray(chunk[:, self.channel.column])
        if self._offset or self.gain != 1:
            with np.errstate(over="ignore", invalid="ignore"):
                x = (x - np.float32(self._offset)) * np.float32(self.gain)
        if len(x) and not -WILDEST < x.min() <= x.max() < WILDEST:
            x = np.where(np.abs(x) < WILDEST, x, np.float32("nan"))
        return x

    def _note_losses(self, found_s: float, missing_s: float) -> None:
        stated_s, losses = None if self._track.length_is_guessed else self.duration_s, []
        if stated_s and found_s < stated_s - LENGTH_SLACK_S:
            losses.append(f"It is cut off or damaged: only {found_s:.1f} of its {stated_s:.1f} s could be read.")
        elif stated_s and found_s > stated_s + LENGTH_SLACK_S:
            losses.append(f"Its header gives {stated_s:.1f} s, but it holds {found_s:.1f} s. All were read.")
        if missing_s >= LENGTH_SLACK_S:
            what = "were not recorded" if self.gaps else "are missing or damaged"
            losses.append(f"{missing_s:.1f} of its {found_s:.1f} s {what}, and count as gaps.")
        self.duration_s, self._losses = found_s, losses


def open_audio(
    path: str | Path,
    channel: int | str | None = None,
    rate_hz: float | None = None,
    heart_score: HeartScore | None = None,
) -> Audio:
    """Open a file in any of the FORMATS.

    `channel` is a number from 1 or a name. Without it the channel is chosen by `heart_score`, or failing that, by its
    name and liveliness. `rate_hz` outranks the rate that the file states.
    """
    return Audio(Path(path), open_contents(path, rate_hz), channel, heart_score)


def from_array(
    samples: ArrayLike, rate_hz: float | None, channel: int | str | None = None, heart_score: HeartScore | None = None
) -> Audio:
    """Wrap samples of shape (frames,), (frames, channels) or (channels, frames)."""
    with blaming(ARRAY):
        contents = open_array(samples, rate_hz)
    return Audio(None, contents, channel, heart_score)
