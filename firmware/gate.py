"""The handshake: who holds the key, and who may have the backlog."""

import os

from backlog import Place
from channel import Channel
from chestlink import PROTOCOL_VERSION, frames, proof
from chestlink.proof import derive
from peer import Peer


class Gate:
    def __init__(self, key: bytes, place: Place) -> None:
        self._key = key
        self._place = place
        self.owner: bytes | None = None  # the one recorder that may free audio
        self.owner_heard_at = 0  # an index

    def greet(self, peer: Peer, is_owner_live: bool) -> "tuple[Channel, bool] | None":
        """Answers the peer's greeting. Gives a channel, and whether it is the owner's, once a peer is let in.

        Anyone can send a greeting, so nothing but a right proof may disturb a channel that is open.
        """
        frame, peer.greeting = peer.greeting, None
        greeting = frames.unpack_plain(frame)
        if greeting and greeting[0] == frames.PROVE:
            return self._judge(peer, greeting[1], greeting[2], greeting[3], is_owner_live)
        if greeting and greeting[0] == frames.HELLO:
            if peer.limit_bytes < frames.SHORT_BYTES:
                peer.answer = frames.pack_plain(frames.SMALL_MTU)
            else:
                peer.nonces = (greeting[1], os.urandom(proof.NONCE_BYTES))
                peer.answer = frames.pack_plain(frames.CHALLENGE, PROTOCOL_VERSION, peer.nonces[1])
        return None

    def _judge(
        self, peer: Peer, role: int, recorder: bytes, given: bytes, is_owner_live: bool
    ) -> "tuple[Channel, bool] | None":
        key, nonces, peer.nonces = self._key, peer.nonces, None  # a challenge is good for one answer
        said = proof.transcript(nonces[0], nonces[1], role, recorder) if nonces else b""
        if not (said and proof.same(derive(key, proof.HOST_PROOF, said), given)):
            peer.answer = frames.pack_plain(frames.DENIED)
            return None
        records = role in (frames.RECORD, frames.TAKE_OVER)
        if role != frames.TAKE_OVER and (is_owner_live or (records and self._is_held_against(recorder))):
            signature = derive(key, proof.BUSY_PROOFS[is_owner_live], said)
            peer.answer = frames.pack_plain(frames.BUSY, is_owner_live, signature)
            return None
        channel = Channel(derive(key, proof.BOARD_KEY, said), derive(key, proof.HOST_KEY, said), peer.limit_bytes)
        peer.answer = frames.pack_plain(frames.WELCOME, derive(key, proof.BOARD_PROOF, said))
        if records:
            self.owner = recorder
        return channel, records

    def _is_held_against(self, recorder: bytes) -> bool:
        """An owner has been gone for longer than the backlog lasts once the moment of its leaving is overwritten."""
        return self.owner not in (None, recorder) and self._place.gone_until <= self.owner_heard_at
