"""Brings the nights on a board's card to the laptop."""

import filecmp
import json
import os
import re
import shutil
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from chestpiece import files
from chestpiece.analysis.review.tags import PARTICIPANT
from chestpiece.errors import ChestpieceError
from chestpiece.samples import RATE_HZ
from chestpiece.sources.keyring import home
from chestpiece.storage import Recording, is_being_recorded, journal, review, wav
from chestpiece.storage.durable import replace_whole, sync, sync_folder, write_synced
from chestpiece.storage.lock import claim
from chestpiece.storage.merging import Overlap, merge, overlap
from chestpiece.storage.reader import INFO_NAME
from chestpiece.storage.writer import write_info
from chestpiece.views.words import length
from chestpiece.workflows.tag import read_tagging, set_tag

FUMBLE_SAMPLES = 15 * RATE_HZ
"""Less is no night, and is not added before or after one."""
CARD_NAME = re.compile(r"(undated|[\d_-]{19})_[0-9a-f]{8}")
NAMES = wav.NAME, journal.NAME, review.NAME, INFO_NAME
DRAFT_NAMES = "recording.part", f"{INFO_NAME}.part"  # the board's and the laptop's
BEFORE_NAME = "before.wav"
ZEROS = bytes(2**20)


class Imported(NamedTuple):
    folder: Path | None
    """Where all of its sound now is. None for a fumbled switch."""
    news: str


def nights_on(card: Path, out: Path) -> list[Path]:
    if not os.path.isdir(card):
        raise ChestpieceError(f"{card} is no folder. Put the card into this computer, and name its drive.")
    ours, theirs = Path(os.path.realpath(out)), Path(os.path.realpath(card))
    if ours.is_relative_to(theirs) or theirs.is_relative_to(ours):
        raise ChestpieceError(f"The nights cannot be kept on the card itself. Choose an --out away from {card}.")
    found = {path.parent for name in NAMES for pattern in (name, f"*/{name}") for path in card.glob(pattern)}
    return sorted(folder for folder in found if folder == card or not folder.is_symlink())


def import_night(folder: Path, out: Path, participant: str | None) -> Imported:
    """Returns only once a copy of its sound has been read back and compared."""
    with files.explained(out):
        try:
            card = Recording.open(folder)
        except ChestpieceError:
            if _is_fumble(folder):
                return Imported(None, "cut off as it began, so it is no night")
            raise
        if not card.is_from_card:
            raise ChestpieceError(f"{folder} was not recorded on a card, so it was left alone.")
        given = _given(card)
        is_in_a_study = participant or given.get("participant")
        night, lacking = _counterpart(card, [Path(given["folder"])] if given and is_in_a_study else [], out)
        owner = (night and (read_tagging(night.folder).participant or night.participant)) or given.get("participant")
        if owner and owner != participant and (participant or not night):
            place = night.folder if night else given["folder"]
            raise ChestpieceError(
                f"{folder} is a night of {owner}, in {place}, so it was left alone. "
                f"To clear it from the card, import it with --participant {owner} --erase."
            )
        # What lies before the laptop's night is in no figure, so that must not be most of the card's.
        if night and lacking and lacking.before < max(FUMBLE_SAMPLES, night.length_samples + lacking.after):
            imported = _complete(night, card, lacking)
            if participant and not (owner or given):
                set_tag(night.folder, PARTICIPANT, owner := participant)
        elif card.length_samples < FUMBLE_SAMPLES:
            return Imported(None, f"only {length(card.duration_s)}, so it is no night")
        else:
            imported = Imported(_copy(card, out, owner := participant or owner), f"copied, {length(card.duration_s)}")
        _note_given(card, {"participant": owner, "folder": os.path.abspath(str(imported.folder))})
        return imported


def erase(folder: Path, copy: Path | None) -> None:
    """The description goes first, so that a night that is half erased is never taken for a whole one."""
    kept = review.read_review(copy) if copy else []
    if any(entry and entry not in kept for entry in review.read_review(folder)):
        raise ChestpieceError(f"{folder} was not erased: its {review.NAME} was not imported. Move that file away.")
    with files.explained(folder):
        for path in (folder / name for name in (*reversed(NAMES), *DRAFT_NAMES)):
            if path.is_file() and not path.is_symlink():
                with path.open("r+b") as file:
                    for left in range(path.stat().st_size, 0, -len(ZEROS)):
                        file.write(ZEROS[:left])
                    file.flush()
                    sync(file.fileno())
            path.unlink(missing_ok=True)
        if others := sorted(path.name for path in folder.iterdir() if not path.name.startswith(".")):
            raise ChestpieceError(f"The night in {folder} is erased, but it still holds {', '.join(others)}.")
        shutil.rmtree(folder)
    sync_folder(folder.parent)


def _is_fumble(folder: Path) -> bool:
    """Sound whose size the card fails to give may be a whole night."""
    try:
        is_short = (folder / wav.NAME).stat().st_size < FUMBLE_SAMPLES * wav.SAMPLE_BYTES
    except OSError as error:
        is_short = isinstance(error, FileNotFoundError)
    return is_short and bool(CARD_NAME.fullmatch(folder.name))


def _counterpart(card: Recording, folders: list[Path], out: Path) -> tuple[Recording, Overlap] | tuple[None, None]:
    """Of several, as after a short check at bedtime, the one that lacks the least."""
    found = []
    inside = [path.parent.relative_to(out) for path in out.rglob(INFO_NAME)]
    # Hidden folders are drafts, or a drive's trash.
    for folder in [*folders, *(out / each for each in inside if not any(part[0] == "." for part in each.parts))]:
        with suppress(ChestpieceError, OSError):
            if not (folder / wav.NAME).samefile(card.folder / wav.NAME):  # which erasing the card would erase
                night = Recording.open(folder)
                if night.sound.is_as_written and (lacking := overlap(night, card)):
                    found.append((night, lacking))
    return min(found, key=lambda each: sum(each[1])) if found else (None, None)


def _complete(night: Recording, card: Recording, lacking: Overlap) -> Imported:
    if is_being_recorded(night.folder):
        raise ChestpieceError(f"{night.folder} is still being recorded. Stop that, and import again.")
    # The card always runs on for a moment after a night that was stopped whole.
    after = lacking.after if lacking.after >= FUMBLE_SAMPLES or night.unfetched_s != 0 or night.is_damaged else 0
    news = [f"filled {length(lacking.in_gaps / RATE_HZ)} of gaps"] * bool(lacking.in_gaps)
    news += [f"added {length(after / RATE_HZ)} at the end"] * bool(after)
    if news:
        if lock := claim(night.folder):
            merge(night, lock, card, extend=bool(after))
        left = overlap(Recording.open(night.folder), card)
        if not left or left.in_gaps or (after and left.after):
            raise _differs(card, night.folder)
    news = news or ["already imported"]
    if lacking.before >= FUMBLE_SAMPLES:
        place = _keep_the_start(night, card, lacking.before)
        news.append(f"the {length(lacking.before / RATE_HZ)} before the laptop began are in {place.name}")
    return Imported(night.folder, "; ".join(news))


def _keep_the_start(night: Recording, card: Recording, samples: int) -> Path:
    """To put it into audio.wav would move every note and edit."""
    with (card.folder / wav.NAME).open("rb") as file:
        file.seek(wav.HEADER_BYTES)
        sound = wav.header(samples) + file.read(samples * wav.SAMPLE_BYTES)
    with files.writing(night.folder, f"card {card.night_id}") as drafts:
        write_synced(drafts.folder / BEFORE_NAME, [sound])
    sync_folder(night.folder)
    if drafts.places[BEFORE_NAME].read_bytes() != sound:
        raise _differs(card, night.folder)
    return drafts.places[BEFORE_NAME]


def _copy(card: Recording, out: Path, participant: str | None) -> Path:
    out.mkdir(mode=0o700, parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out, prefix=files.DRAFT_PREFIX) as scratch:
        draft = Path(scratch)
        for name in filter(lambda name: (card.folder / name).exists(), NAMES):
            with (card.folder / name).open("rb") as file:
                write_synced(draft / name, iter(partial(file.read, len(ZEROS)), b""))
            if not filecmp.cmp(card.folder / name, draft / name, shallow=False):
                raise _differs(card, out)
        write_info(draft, card.info | ({"participant": participant} if participant else {}))
        name = f"{card.started:%Y-%m-%d_%H-%M-%S}" if card.started else f"undated_{card.night_id[:8]}"
        folder = out / name
        while os.path.lexists(folder):
            folder = out / f"{name}_{os.urandom(2).hex()}"
        files.rename(draft, folder)
    sync_folder(out)
    return folder


def _differs(card: Recording, place: Path) -> ChestpieceError:
    return ChestpieceError(f"What was written to {place} differs from {card.folder}. Check both disks, and try again.")


def _given(card: Recording) -> dict[str, Any]:
    """Whom this laptop gave the night to, and where. It is kept apart from every `--out`."""
    try:
        given = files.read_json(home() / "imported" / f"{card.night_id}.json")
        return {"participant": given["participant"], "folder": str(given["folder"])}
    except (OSError, ValueError, KeyError):
        return {}


def _note_given(card: Recording, given: dict[str, Any]) -> None:
    with files.explained(home()):
        (home() / "imported").mkdir(mode=0o700, parents=True, exist_ok=True)
        replace_whole(home() / "imported" / f"{card.night_id}.json", json.dumps(given).encode())
