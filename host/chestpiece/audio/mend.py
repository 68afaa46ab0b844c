"""The true lengths for the header of an AIFF, CAF, Wave64 or AU file that its recorder did not finish."""

import struct
from typing import BinaryIO

from chestpiece.audio.chunk_list import MOST_CHUNKS, SLACK_BYTES, ChunkList

AIFF, CAF, WAVE64, AU = b"FORM", b"caff", b"riff", b".snd"
CHUNKS = {
    AIFF: (ChunkList(">4sI"), 12, b"SSND"),
    CAF: (ChunkList(">4sq", alignment=1), 8, b"data"),
    WAVE64: (ChunkList("<16sQ", alignment=8, size_includes_head=True), 40, b"data"),
}
"""By a file's mark: the form of its chunks, where they begin, and the name of the one with the sound."""
AIFF_SOUND_HEAD_BYTES = 8
AIFF_FRAME_BYTES = {b"ulaw": 1, b"alaw": 1, b"ima4": 34, b"fl32": 4, b"fl64": 8}
"""For each channel, where the stated bits do not give it."""
LARGEST_32 = 0xFFFFFFFF


def length_patches(file: BinaryIO) -> dict[int, bytes]:
    """The right bytes, by their place in the file. Empty if the header is right, or is of another format."""
    mark, offset, size = struct.unpack(">4sII", file.read(12).ljust(12, b"\0"))
    end = file.seek(0, 2)
    if mark == AU and end - offset - size >= SLACK_BYTES:
        return {8: struct.pack(">I", LARGEST_32)}  # the format's "unknown"
    if mark not in CHUNKS:
        return {}
    chunks, first, name = CHUNKS[mark]
    found = {entry.name: entry for entry in reversed(list(chunks.walk(file, first)))}
    if not (sound := found.get(name)) or (size := chunks.true_size(file, sound)) == sound.size:
        return {}
    if mark == CAF:
        return {sound.offset - 8: struct.pack(">q", size)}
    if mark == WAVE64:
        lengths = {16: end, sound.offset - 8: size + chunks.head_bytes}
        if (fact := found.get(b"fact")) and fact.offset < sound.offset and fact.size >= 8:
            lengths[fact.offset] = 0  # a count of frames, which FFmpeg then works out
        return {at: struct.pack("<Q", length) for at, length in lengths.items()}
    if not (common := found.get(b"COMM")):
        return {}
    file.seek(common.offset)
    channels, bits, codec = struct.unpack(">H4xH10x4s", file.read(22).ljust(22, b"\0"))
    frame_bytes = channels * AIFF_FRAME_BYTES.get(codec.lower(), (bits + 7) // 8)
    frames = max(0, size - AIFF_SOUND_HEAD_BYTES) // max(1, frame_bytes)
    lengths = {4: end - 8, common.offset + 2: frames, sound.offset - 4: size}
    return {at: struct.pack(">I", min(length, LARGEST_32)) for at, length in lengths.items()}


def appended_bytes(file: BinaryIO) -> int:
    """The size of what follows if another AIFF or MP4 was joined on with `cat`. FFmpeg stops before it."""
    end, at = file.seek(0, 2), 0
    for _ in range(MOST_CHUNKS):
        file.seek(at)
        head = file.read(8)
        is_aiff = head[:4] == AIFF
        if is_aiff or head[4:] == b"ftyp":
            if at:
                return end - at
        elif not at or len(head) < 8:
            break
        at += max(8, int.from_bytes(head[4:]) + 8 if is_aiff else int.from_bytes(head[:4]))
    return 0
