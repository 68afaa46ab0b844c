"""Host and board prove to each other that they hold the same key, and the board says who it is."""

import asyncio
import hmac
import json
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field

from chestlink import PROTOCOL_VERSION, frames
from chestlink.proof import BOARD, HOST, NONCE_BYTES, proof
from chestpiece.sources.keyring import KnownBoard, recorder_id
from chestpiece.sources.source import Device, Unreachable
from chestpiece.sources.wire import Wire

ANSWER_S = 3
ENROL = "Connect the board by USB, and enrol this laptop with `chestpiece configure --enrol`."


class Refused(Unreachable):
    """The board was reached, and trying again will not help until somebody does what the message says."""


class WrongKey(Refused):
    """A stranger's board, one that was given a new key, or an impostor."""


class BoardBusy(Refused):
    """Another recorder owns the board's backlog."""


class WrongFirmware(Refused):
    def __init__(self, protocol: int) -> None:
        super().__init__(
            f"The board has firmware {protocol}, which this program cannot record from. "
            "Connect it by USB and run `chestpiece flash`, which keeps its name, gain and key."
            if protocol < PROTOCOL_VERSION
            else f"The board has firmware {protocol}, which is newer than this program. Update chestpiece."
        )


class SmallMtu(Refused):
    """The link's packets cannot hold a sealed frame."""


@dataclass
class Claim:
    """What a laptop wants of the board's backlog. Use one for all the connections of a night."""

    records: bool = True
    """If not, it only listens: it frees none of the backlog, and gives way to a recorder."""
    takes_over: bool = False
    """The user's word that another recorder is to lose the board. The first connection uses it up."""
    recorder: bytes = field(default_factory=recorder_id)


async def shake_hands(wire: Wire, boards: Sequence[KnownBoard]) -> Device:
    """Tries each key in turn, because a board on a cable does not say who it is before the proof."""
    try:
        for board in boards:
            if await _prove(wire, board.key):
                return await _identify(wire)
    except TimeoutError:
        raise Unreachable("The board does not answer. Switch it off and on, or run `chestpiece flash`.") from None
    raise WrongKey(f"The board does not accept this laptop's key. {ENROL}")


async def _prove(wire: Wire, key: bytes) -> bool:
    host_nonce = secrets.token_bytes(NONCE_BYTES)
    await wire.send(frames.HELLO, host_nonce)
    async with asyncio.timeout(ANSWER_S):
        version, board_nonce = (await wire.receive(frames.CHALLENGE)).fields
        if version != PROTOCOL_VERSION:
            raise WrongFirmware(version)
        await wire.send(frames.PROVE, proof(key, HOST, host_nonce, board_nonce))
        answer = await wire.receive(frames.WELCOME, frames.DENIED)
    expected = proof(key, BOARD, host_nonce, board_nonce)
    return answer.kind == frames.WELCOME and hmac.compare_digest(answer.fields[0], expected)


async def _identify(wire: Wire) -> Device:
    pieces: dict[int, bytearray] = {}
    total = 1
    async with asyncio.timeout(ANSWER_S):
        while len(pieces) < total:
            arrival = await wire.receive(frames.IDENTITY)
            piece, total = arrival.fields
            pieces[piece] = arrival.frame[3 : -frames.CRC_BYTES]
    try:
        facts = json.loads(b"".join(pieces[piece] for piece in range(total)))
        return Device(
            id=bytes.fromhex(facts["id"]).hex(),
            name=str(facts["name"]),
            stream=bytes.fromhex(facts["stream"]).hex(),
            restart_cause=f"board restarted ({facts['reset_cause']})",
            firmware=str(facts["firmware"]),
            gain_db=int(facts["gain_db"]),
            facts=facts,
        )
    except (ValueError, KeyError, TypeError) as error:
        raise Unreachable("The board's description of itself is garbled. Run `chestpiece flash`.") from error
