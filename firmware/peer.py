"""Whoever is at the other end of a Bluetooth connection or the USB cable."""

from micropython import const

from chestlink import frames

TYPE_CHECKING = False
if TYPE_CHECKING:
    from channel import Channel

_MOST_WAITING_COMMANDS = const(4)


class Peer:
    def __init__(self, limit_bytes: int) -> None:
        self.limit_bytes = limit_bytes
        self.is_open = True
        # The handshake. One frame at a time, so that a flood of them cannot keep the microphone waiting.
        self.greeting: bytes | bytearray | None = None
        self.answer: bytes | None = None
        self.nonces: tuple[bytes, bytes] | None = None
        # After it
        self.channel: Channel | None = None
        self.commands: list[bytes | bytearray] = []

    def hear(self, frame: "bytes | bytearray") -> None:
        if frame and frame[0] in frames.HANDSHAKE:
            self.greeting = frame
        elif self.channel:
            self.commands.append(frame)
            if len(self.commands) > _MOST_WAITING_COMMANDS:  # polls pile up in a pause, and a command comes last
                self.commands.pop(0)

    def flush(self) -> None:
        if self.answer and self.send(self.answer):
            self.answer = None
        if self.channel and not self.answer:
            self.channel.send_to(self)

    def knows_limit(self) -> bool:
        return True

    def send(self, frame: "bytes | memoryview") -> bool:
        """False if the link cannot take the frame yet."""
        raise NotImplementedError

    def close(self) -> None:
        """A Bluetooth link ends at the radio's next event."""
        self.is_open = False
