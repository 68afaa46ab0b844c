"""A sound-card input: a wired stethoscope, or one that pairs as Bluetooth audio."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from chestpiece.errors import ChestpieceError
from chestpiece.sources.capture import MicrophoneConnection
from chestpiece.sources.clock import Clock
from chestpiece.sources.portaudio import SOUND_SERVERS, NoPortAudio, PortAudioMicrophone, list_portaudio_microphones
from chestpiece.sources.pulse import PulseMicrophone, list_pulse_microphones
from chestpiece.sources.source import Unreachable

Microphone = PulseMicrophone | PortAudioMicrophone
NAMES_OF_THE_DEFAULT = {"default", *SOUND_SERVERS}
SEE_DEVICES = "`chestpiece devices` lists those that there are."


def list_microphones() -> list[str]:
    on_server = list_pulse_microphones()
    microphones: list[Microphone] = [*(on_server or []), *_cards(has_server=on_server is not None)]
    return list(dict.fromkeys(microphone.name for microphone in microphones))


class MicrophoneSource:
    """Once it has found a microphone it takes no other, so that the laptop's own never stands in for it."""

    def __init__(self, name: str, clock: Clock) -> None:
        self._name = name
        self._clock = clock
        self._pinned: Microphone | None = None
        self._has_tried = False

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[MicrophoneConnection]:
        try:
            microphone = self._pinned = await (self._find_again(self._pinned) if self._pinned else self._find())
        finally:
            self._has_tried = True
        connection = MicrophoneConnection(microphone.key, microphone.name, microphone.rate_hz, self._clock)
        with microphone.capture(connection):
            yield connection

    async def _find(self) -> Microphone:
        on_server = await asyncio.to_thread(list_pulse_microphones)
        microphone = _choose(on_server or [], self._name)
        if microphone is None and (on_server is None or self._name not in NAMES_OF_THE_DEFAULT):
            microphone = _choose(_cards(has_server=on_server is not None, afresh=self._has_tried), self._name)
        if microphone is None:
            what = "default microphone" if self._name in NAMES_OF_THE_DEFAULT else f"microphone called {self._name!r}"
            raise Unreachable(f"There is no {what}. {SEE_DEVICES}")
        return microphone

    async def _find_again(self, pinned: Microphone) -> Microphone:
        present: Sequence[Microphone]
        if isinstance(pinned, PulseMicrophone):
            on_server = await asyncio.to_thread(list_pulse_microphones)
            present = on_server or []
        else:
            present = list_portaudio_microphones(afresh=True)
        for microphone in present:
            if microphone.key == pinned.key:
                return microphone
        raise Unreachable(f"The microphone {pinned.name} has gone. Plug it in again: no other is recorded meanwhile.")


def _cards(*, has_server: bool, afresh: bool = False) -> list[PortAudioMicrophone]:
    try:
        return list_portaudio_microphones(afresh=afresh)
    except NoPortAudio:
        if has_server:  # which needs no PortAudio
            return []
        raise


def _choose(microphones: Sequence[Microphone], name: str) -> Microphone | None:
    """A whole name wins over a part of one, and a microphone over a loudspeaker's monitor."""
    for microphone in microphones:
        if name in _names(microphone):
            return microphone
    if name in NAMES_OF_THE_DEFAULT:
        return next((microphone for microphone in microphones if microphone.is_default), None)
    words = name.casefold().split()
    matches = [each for each in microphones if all(word in " ".join(_names(each)).casefold() for word in words)]
    matches = [each for each in matches if not (isinstance(each, PulseMicrophone) and each.is_monitor)] or matches
    if len(matches) > 1:
        raise ChestpieceError(f"{name!r} fits several microphones. Name one: {'; '.join(m.name for m in matches)}")
    return matches[0] if matches else None


def _names(microphone: Microphone) -> list[str]:
    return [microphone.name, microphone.source] if isinstance(microphone, PulseMicrophone) else [microphone.name]
