"""Record on the simulated card with no laptop, under stalls and power cuts, and check it with fsck.fat and mtools.

python -m tools.card [--hours 8] [--cuts 500] [--seed 0]
"""

import argparse
import random
import re
import shutil
import struct
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from chestpiece.simulator.board import POWER_ON_RESET, Board, install
from chestpiece.simulator.chest import MICROPHONE_HZ, Chest
from chestpiece.simulator.chip import messages
from chestpiece.simulator.plan import Plan
from chestpiece.simulator.wing import Wing
from chestpiece.simulator.world import FIRST_SAMPLE_FRAMES
from chestpiece.storage import Recording, wav

CLEAN, SLOW = Plan(), Plan(defects=frozenset({"card-slow"}))
MOST_LOST_S = 10
LATEST_CUT = 400  # writes: making the folder, and the first half minute
CUTS_A_CARD = 20
PARTITION_BYTES = 63 * 512
# What a cut between two of FatFs's writes can leave. None of it touches a file's contents.
HARMLESS = re.compile(
    r"fsck\.fat|\S+: \d+ files|Leaving filesystem unchanged|FATs differ but appear to be intact|Using first FAT"
    r"|Free cluster summary|Auto-correcting|Reclaimed \d+ unused|Orphaned long file name|Auto-deleting"
    r"|/\S+$|File size is \d+ bytes, cluster chain length is >|Truncating file"
    r"|Label '' stored|There is no label|Volume label|Auto-removing label"
)


def switch_on(folder: Path, plan: Plan, wing: Wing, duration_s: float, boot: int = 0) -> float:
    """Plays the sleeper to the board until that time or the wing's cut, and says how much of it was played."""
    install(folder / "flash", plan)
    board, chest, played_s = Board(folder / "flash", plan, POWER_ON_RESET, boot, wing=wing.config(0)), Chest(plan), 0.0
    try:
        while played_s < duration_s and (last := list(board.run())[-1])[0] == messages.TURN:
            if (frame := struct.unpack(messages.TURN_FIELDS, last[3])[1]) == messages.NO_AUDIO:
                board.resume([(messages.GO, 0, 0, bytes(2))], b"")
                continue
            chest.cue = chest.cue or frame + FIRST_SAMPLE_FRAMES
            played_s = (frame + messages.TURN_FRAMES - chest.cue) / MICROPHONE_HZ
            board.resume([(messages.GO, 0, 0, bytes(2))], chest.hear(frame, messages.TURN_FRAMES))
    finally:
        board.switch_off()
    return played_s


def read_card(card: Path, into: Path) -> dict[str, bytes]:
    """The sound of each night. Raises ValueError if the file system or a night is damaged."""
    with card.open("rb") as whole, (image := card.with_name("partition.img")).open("wb") as partition:
        whole.seek(PARTITION_BYTES)  # fsck.fat takes no offset. The file is sparse, and FatFs fills it from the front.
        partition.write(whole.read(512 * card.stat().st_blocks + 2**22))
        partition.truncate(card.stat().st_size - PARTITION_BYTES)
    fsck = shutil.which("fsck.fat") or "/usr/sbin/fsck.fat"
    said = subprocess.run([fsck, "-n", image], capture_output=True, text=True, check=False).stdout
    if any(line.strip() and not HARMLESS.match(line.strip()) for line in said.splitlines()) or " files, " not in said:
        raise ValueError(said)
    shutil.rmtree(into, ignore_errors=True)
    into.mkdir()
    subprocess.run(["mcopy", "-s", "-i", image, "::/", into], check=True)
    sounds = {}
    for info in into.glob("*/recording.json"):
        if (night := Recording.open(info.parent)).is_damaged or night.gaps:
            raise ValueError(f"{night.name}: {night.warnings} {night.gaps}")
        sounds[night.name] = (night.folder / wav.NAME).read_bytes()[wav.HEADER_BYTES :]
    return sounds


def record(plan: Plan, duration_s: float) -> bytes:
    with TemporaryDirectory() as name:
        wing = Wing(scratch := Path(name), plan)
        switch_on(scratch, plan, wing, duration_s + MOST_LOST_S)
        (sound,) = read_card(wing.image, scratch / "read").values()
    if len(sound) < (length := round(duration_s * 4000)):
        raise ValueError("the card lacks the end of the night")
    return sound[:length]


def cut_often(cuts: int, clean: bytes, seed: int = 0) -> float:
    """Each cut ends a night, and the next begins on the same card. Gives the most that one lost, in seconds."""
    rng, most_lost_s = random.Random(seed), 0.0
    with TemporaryDirectory() as name:
        for number in range(cuts):
            if number % CUTS_A_CARD == 0:
                wing, before = Wing(scratch := Path(name), SLOW), dict[str, bytes]()
            wing.cut_at_write = rng.randint(1, LATEST_CUT)
            played_s = switch_on(scratch, SLOW, wing, len(clean) / 4000, seed + number)
            sounds = read_card(wing.image, scratch / "read")
            sound = b"".join(sounds[night] for night in sounds.keys() - before.keys())
            if not (before.items() <= sounds.items() and clean.startswith(sound)):
                raise ValueError(f"the cut at write {wing.cut_at_write} changed sound")
            most_lost_s, before = max(most_lost_s, played_s - len(sound) / 4000), sounds
    return most_lost_s


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8)
    parser.add_argument("--cuts", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    duration_s = max(60, 3600 * args.hours)
    with ThreadPoolExecutor(2) as pool:
        stalled, clean = pool.map(record, (SLOW, CLEAN), (duration_s, duration_s))
        is_same = stalled == clean
        print(f"{duration_s / 3600:.2f} h on a card that stalls: {'the same as' if is_same else 'NOT'} the clean run")
        halves, seeds = (args.cuts // 2, args.cuts - args.cuts // 2), (args.seed, args.seed + args.cuts)
        lost_s = max(pool.map(cut_often, halves, [clean[: 60 * 4000]] * 2, seeds))
    print(f"{args.cuts} power cuts left the earlier nights whole, and lost at most {lost_s:.1f} s each")
    return is_same and lost_s <= MOST_LOST_S


if __name__ == "__main__":
    sys.exit(not main())
