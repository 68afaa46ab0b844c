"""AES-CCM (RFC 3610) with a tag of 8 bytes, from the two modes that the chip's cryptolib has. Nothing allocates.

ECB over the counter blocks gives the key stream, and the last block of CBC gives the tag. A packet is a head in the
clear, a body and the tag, and is changed in place. Only the main loop may call this, since all share two buffers.
"""

import micropython
from cryptolib import aes
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from _viper import ptr8, ptr32

_ECB = const(1)
_CBC = const(2)
_MOST_BLOCKS = const(18)  # B0, the head's, and a body of 256 bytes

_IN = bytearray(16 * _MOST_BLOCKS)
_OUT = bytearray(16 * _MOST_BLOCKS)
_FIRST_BLOCKS = [memoryview(_IN)[: 16 * count] for count in range(_MOST_BLOCKS + 1)]  # slicing would allocate


class CipherFailed(Exception):
    """Nothing may be sent or believed under this key any more."""


@micropython.viper
def clear(words: ptr32, length: int) -> object:
    for i in range((length + 3) >> 2):
        words[i] = 0
    return None


@micropython.viper
def mix(target: ptr8, at: int, source: ptr8, start: int, length: int) -> int:
    """XORs source into target, and returns 0 only if the two were equal. It takes as long wherever they differ."""
    difference = 0
    for i in range(length):
        byte = target[at + i] ^ source[start + i]
        target[at + i] = byte
        difference |= byte
    return difference


@micropython.viper
def lay_counters(blocks: ptr8, nonce: ptr8, count: int) -> object:
    for block in range(count):
        at = block << 4
        blocks[at] = 1  # a counter of two bytes
        for i in range(13):
            blocks[at + 1 + i] = nonce[i]
        blocks[at + 14] = 0
        blocks[at + 15] = block
    return None


@micropython.viper
def count_blank(words: ptr32, count: int) -> int:
    blank = 0
    for block in range(count):
        at = block << 2
        if not (words[at] | words[at + 1] | words[at + 2] | words[at + 3]):
            blank += 1
    return blank


class Ccm:
    """For a nonce of 13 bytes, a head of 1 to 14, and a body of under 256."""

    def __init__(self, key: bytes) -> None:
        self._ecb = aes(key, _ECB)
        self._cbc = aes(key, _CBC, bytes(16))
        self._mac = bytearray(16)

    def seal(self, nonce: bytearray, packet: bytearray, head: int, length: int) -> None:
        """The room for the tag must hold zeros."""
        self._authenticate(nonce, packet, head, length)
        self._encrypt(nonce, packet, head, length)
        mix(packet, head + length, self._mac, 0, 8)

    def open(self, nonce: bytearray, packet: bytearray, head: int, length: int) -> bool:
        """If False, the body is not to be used."""
        self._encrypt(nonce, packet, head, length)
        self._authenticate(nonce, packet, head, length)
        return not mix(packet, head + length, self._mac, 0, 8)

    def _encrypt(self, nonce: bytearray, packet: bytearray, head: int, length: int) -> None:
        count = (length + 31) >> 4
        lay_counters(_IN, nonce, count)
        _run(self._ecb, count)
        mix(packet, head, _OUT, 16, length)
        mix(packet, head + length, _OUT, 0, 8)

    def _authenticate(self, nonce: bytearray, packet: bytearray, head: int, length: int) -> None:
        count = (length + 47) >> 4
        clear(_IN, 16 * count)
        lay_counters(_IN, nonce, 1)
        _IN[0], _IN[15], _IN[17] = 0x59, length, head  # the flags say: a head, a tag of 8 bytes, a length of two
        mix(_IN, 18, packet, 0, head)
        mix(_IN, 32, packet, head, length)
        mix(_IN, 0, self._mac, 0, 16)  # CBC chains on from its last call, which this undoes
        _run(self._cbc, count)
        clear(self._mac, 16)
        mix(self._mac, 0, _OUT, 16 * count - 16, 16)


def _run(cipher: aes, count: int) -> None:
    """Short of memory, the S3's hardware gives zeros for a block or for all, and cryptolib does not notice.

    That would send sound in the clear, and accept a tag of zeros. A true block is all zeros once in 2**128.
    """
    clear(_OUT, 16 * count)
    cipher.encrypt(_FIRST_BLOCKS[count], _OUT)
    if count_blank(_OUT, count):
        raise CipherFailed
