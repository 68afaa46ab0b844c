"""Microphones through PortAudio: on Windows and macOS, and ALSA's own devices on Linux."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chestpiece.errors import ChestpieceError
from chestpiece.sources.capture import BLOCK_S, MicrophoneConnection
from chestpiece.sources.source import Unreachable

BUFFER_S = 0.5
# Each of these stands for whichever microphone the system prefers, and so changes when one is unplugged.
SOUND_SERVERS = {"pulse", "pipewire"}
# Windows' other audio systems list each microphone again, beside mappers that follow the default, and lose sound more.
WASAPI = "Windows WASAPI"


class NoPortAudio(ChestpieceError):
    pass


@dataclass(frozen=True)
class PortAudioMicrophone:
    name: str
    index: int
    rate_hz: float
    is_default: bool
    is_wasapi: bool

    @property
    def key(self) -> str:
        return self.name

    @contextmanager
    def capture(self, connection: MicrophoneConnection) -> Iterator[None]:
        sounddevice = _load_sounddevice()

        def on_audio(frames: NDArray[np.float32], count: int, time: Any, status: Any) -> None:
            age_s = time.currentTime - time.inputBufferAdcTime if time.inputBufferAdcTime else count / self.rate_hz
            taken_s = connection.clock.elapsed_s() - age_s
            connection.deliver(frames[:, 0].copy(), taken_s, overflowed=bool(status.input_overflow))

        try:
            stream = sounddevice.InputStream(
                device=self.index,
                channels=1,
                samplerate=self.rate_hz,
                blocksize=round(BLOCK_S * self.rate_hz),
                latency=BUFFER_S,
                dtype="float32",
                callback=on_audio,
                extra_settings=sounddevice.WasapiSettings(auto_convert=True) if self.is_wasapi else None,  # to mono
            )
            stream.start()
        except sounddevice.PortAudioError as error:
            raise Unreachable(f"Cannot open the microphone {self.name}: {error}.") from error
        try:
            yield
        finally:
            with suppress(sounddevice.PortAudioError):
                stream.close()


def list_portaudio_microphones(*, afresh: bool = False) -> list[PortAudioMicrophone]:
    """Only real ones. `afresh` restarts PortAudio, which otherwise does not see a device that has come back."""
    sounddevice = _load_sounddevice()
    if afresh:
        sounddevice._terminate()
        sounddevice._initialize()
    systems = {system["name"]: system for system in sounddevice.query_hostapis() if system["name"] != "PulseAudio"}
    is_wasapi = WASAPI in systems
    wanted = [systems[WASAPI]] if is_wasapi else systems.values()
    default = systems[WASAPI]["default_input_device"] if is_wasapi else sounddevice.default.device["input"]
    cards = [sounddevice.query_devices(index) for system in wanted for index in system["devices"]]
    has_server = any(card["name"] in SOUND_SERVERS for card in cards)
    aliases = SOUND_SERVERS | ({"default"} if has_server else set())
    return [
        PortAudioMicrophone(
            card["name"], card["index"], card["default_samplerate"], card["index"] == default, is_wasapi
        )
        for card in cards
        if card["max_input_channels"] and card["name"] not in aliases
    ]


def _load_sounddevice() -> ModuleType:
    """Imported late: it needs PortAudio, and on Windows it can put its thread in a COM mode that breaks bleak."""
    try:
        import sounddevice
    except OSError as error:
        raise NoPortAudio(
            "Sound cards need the PortAudio library. Install it, for example with `sudo apt install libportaudio2`."
        ) from error
    return sounddevice  # type: ignore[no-any-return]
