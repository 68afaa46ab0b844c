"""Host and board prove that they hold the same key, and start to seal their frames. Then the board says who it is."""

import asyncio
import hmac
import json
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field

from chestlink import PROTOCOL_VERSION, frames, proof
from chestpiece.sources.keyring import KnownBoard, recorder_id
from chestpiece.sources.sealing import Direction
from chestpiece.sources.source import Device, Unreachable
from chestpiece.sources.wire import Wire

ANSWER_S = 3
SMALLEST_MTU = frames.SHORT_BYTES + frames.ATT_HEAD_BYTES
ENROL = "Connect the board by USB, and enrol this laptop with `chestpiece configure --enrol`."


class Refused(Unreachable):
    """The board was reached, and trying again will not help until somebody does what the message says."""


class WrongKey(Refused):
    """A stranger's board, one that was given a new key, or an impostor."""


class BoardBusy(Refused):
    """Another recorder owns the board's backlog."""

    def __init__(self, is_owner_connected: bool) -> None:
        super().__init__(
            "The board is busy: another recorder is connected to it. Stop that one first, or end its night with "
            "`chestpiece record --take-over`."
            if is_owner_connected
            else "The board is busy: it holds sound for another laptop, whose night is not finished. Run `chestpiece "
            "record` on that laptop to fetch it. To record here instead, and lose that sound, add `--take-over`."
        )


class WrongFirmware(Refused):
    def __init__(self, protocol: int) -> None:
        super().__init__(
            f"The board has firmware {protocol}, which this program cannot record from. "
            "Connect it by USB and run `chestpiece flash`, which keeps its name, gain and key."
            if protocol < PROTOCOL_VERSION
            else f"The board has firmware {protocol}, which is newer than this program. Update chestpiece."
        )


class SmallMtu(Refused):
    def __init__(self) -> None:
        super().__init__(
            f"This Bluetooth link's packets are too small: the board needs an MTU of {SMALLEST_MTU}. "
            "Switch Bluetooth off and on, or try another adapter."
        )


@dataclass
class Claim:
    """What a laptop wants of the board's backlog. Use one for all the connections of a night."""

    records: bool = True
    """If not, it only listens: it frees none of the backlog, and gives way to a recorder."""
    takes_over: bool = False
    """The user's word that another recorder is to lose the board. The first connection uses it up."""
    recorder: bytes = field(default_factory=recorder_id)

    @property
    def role(self) -> int:
        return frames.LISTEN if not self.records else frames.TAKE_OVER if self.takes_over else frames.RECORD


async def shake_hands(wire: Wire, boards: Sequence[KnownBoard], claim: Claim) -> Device:
    """Tries each key in turn, because a board on a cable does not say who it is before the proof."""
    try:
        for board in boards:
            if await _prove(wire, board.key, claim):
                claim.takes_over = False
                return await _identify(wire)
    except TimeoutError:
        raise Unreachable(
            "The board did not answer in time. Bring it nearer. If it never does, run `chestpiece doctor`."
        ) from None
    raise WrongKey(f"The board does not accept this laptop's key. {ENROL}")


async def _prove(wire: Wire, key: bytes, claim: Claim) -> bool:
    host_nonce = secrets.token_bytes(proof.NONCE_BYTES)
    recorder = proof.derive(key, b"recorder", claim.recorder)[: frames.RECORDER_BYTES]  # no two boards see the same
    await wire.send(frames.HELLO, host_nonce)
    async with asyncio.timeout(ANSWER_S):
        challenge = await wire.receive(frames.CHALLENGE, frames.SMALL_MTU)
    if challenge.kind == frames.SMALL_MTU:
        raise SmallMtu
    version, board_nonce = challenge.fields
    if version != PROTOCOL_VERSION:
        raise WrongFirmware(version)
    said = proof.transcript(host_nonce, board_nonce, claim.role, recorder)
    wire.inward = Direction(proof.derive(key, proof.BOARD_KEY, said))  # sealed frames follow close behind WELCOME
    await wire.send(frames.PROVE, claim.role, recorder, proof.derive(key, proof.HOST_PROOF, said))
    async with asyncio.timeout(ANSWER_S):
        answer = await wire.receive(frames.WELCOME, frames.DENIED, frames.BUSY)
    if answer.kind == frames.DENIED:
        return False
    label = proof.BOARD_PROOF if answer.kind == frames.WELCOME else proof.BUSY_PROOFS[bool(answer.fields[0])]
    if not hmac.compare_digest(answer.fields[-1], proof.derive(key, label, said)):
        return False
    if answer.kind == frames.BUSY:
        raise BoardBusy(bool(answer.fields[0]))
    wire.outward = Direction(proof.derive(key, proof.HOST_KEY, said))
    return True


async def _identify(wire: Wire) -> Device:
    pieces: dict[int, bytes] = {}
    total = 1
    async with asyncio.timeout(ANSWER_S):
        while len(pieces) < total:
            arrival = await wire.receive(frames.IDENTITY)
            piece, total = arrival.fields
            pieces[piece] = arrival.body[frames.IDENTITY_HEAD_BYTES :].rstrip(b"\0")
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
