"""A folder of results, or a recording's, as it stands: its night, its one review and its sound.

Every command that shows a night gets it here, so none can show figures that lag behind the review.
"""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from chestpiece.analysis.night import Night
from chestpiece.analysis.provenance import Provenance
from chestpiece.analysis.review import Review
from chestpiece.errors import ChestpieceError
from chestpiece.files import SUMMARY_NAME, read_json, written_in
from chestpiece.inputs.sound import clock_of
from chestpiece.references import attachments
from chestpiece.results import released, stored
from chestpiece.results.link import Link, read_link
from chestpiece.results.stored import NoResultsError
from chestpiece.results.tables import TABLES
from chestpiece.storage import Recording, is_recording
from chestpiece.storage import review as review_file
from chestpiece.storage.journal import Entry
from chestpiece.workflows.folders import are_the_same, identity, likely_folders, name_of
from chestpiece.workflows.origin import Opened, Origin, stamps_fit
from chestpiece.workflows.recognising import recognise_sound

REPORT_NAME = "report.html"
SAME_LENGTH_S = 0.01


class OtherSoundError(ChestpieceError):
    """The input's name now stands for another night."""


class Header(NamedTuple):
    folder: Path
    """That holds the night."""
    summary: dict[str, Any]
    provenance: Provenance


class Results:
    """It reads each thing once, so make a new one to see changes. Its members raise ChestpieceError.

    Any path will do: one without results has no header and no night.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._own_recording = own = Recording.open(folder) if is_recording(folder) else None
        self.link = Link(own.night_id, (folder,)) if own else read_link(folder)
        self.input_id = self.link.input_id

    @cached_property
    def header(self) -> Header:
        """A copy of a recording's results gives way to newer ones of the same options."""
        own = self._own_header
        if own.provenance.input_id and self.recording and not self._own_recording:
            with suppress(NoResultsError):
                home = _read_header(self.home)
                if home.provenance.input_id and home.provenance.options == own.provenance.options:
                    return home if home.summary["duration_s"] >= own.summary["duration_s"] else own
        return own

    @cached_property
    def made(self) -> Provenance:
        """All unknown if the results are missing or cannot be read."""
        with suppress(ChestpieceError):
            return self.header.provenance
        return Provenance()

    @property
    def is_whole(self) -> bool:
        """Whether the night is stored whole, and not as tables alone. Only night.npz states the input's id."""
        return self.made.input_id is not None

    @cached_property
    def inputs(self) -> tuple[Path, ...]:
        """Where the sound should be. One that was only renamed is found again."""
        inputs = self.link.inputs
        if len(inputs) == 1 and not os.path.exists(inputs[0]):
            with suppress(OSError, NoResultsError):
                made = self._own_header.provenance
                return next(((path,) for path in inputs[0].parent.iterdir() if _is_input_of(made, path)), inputs)
        return inputs

    @property
    def has_inputs(self) -> bool:
        return bool(self.inputs) and all(map(os.path.exists, self.inputs))

    @cached_property
    def recording(self) -> Recording | None:
        """If the input is one recording, and it is at hand."""
        with suppress(ChestpieceError):
            if len(self.inputs) == 1 and is_recording(self.inputs[0]):
                recording = self._own_recording or Recording.open(self.inputs[0])
                return recording if self.input_id in (None, recording.night_id) else None
        return None

    @cached_property
    def home(self) -> Path:
        """The folder with the review and the attachments: the recording's, or a file's first folder to get any."""
        if self.recording or not (self.inputs and self.input_id):
            return self.recording.folder if self.recording else self.folder
        folders = [self.folder, self.link.home, *likely_folders(self.inputs[0], self.folder.parent, self.input_id)]
        edited = filter(_holds_edits, filter(None, folders))
        return next((each.folder for each in _linking_to(self.inputs, self.input_id, edited)), self.folder)

    @cached_property
    def entries(self) -> list[Entry | None]:
        """Of the review. Edits that were made here while the home was out of reach count too."""
        entries = review_file.read_review(self.home, self.input_id)
        if identity(self.home) != identity(self.folder):
            entries += review_file.read_review(self.folder, self.input_id)
        elif self.link.home and not os.path.exists(self.link.home):
            entries = [*self.link.review, *entries]
        return sorted(entries, key=lambda entry: bool(entry and entry.get("action") == "undo"))

    @cached_property
    def review(self) -> Review:
        """Of the whole input."""
        return Review.from_entries(self.entries)

    def add_to_review(self, entry: Entry) -> None:
        """`publishing.follow_edits` then brings the files up to date."""
        review_file.append_to_review(self.home, entry | ({"night_id": self.input_id} if self.input_id else {}))

    @cached_property
    def automatic(self) -> Night:
        folder, _, made = self.header
        night = stored.load_night(folder / stored.NAME) if self.is_whole else self._tables(made)
        return replace(night, provenance=replace(night.provenance, input_paths=self.inputs))

    @cached_property
    def night(self) -> Night:
        return self.follow(self.automatic)

    def follow(self, automatic: Night) -> Night:
        """That night with the review and the attachments."""
        return attachments.with_attachments(follow_review(automatic, self.entries), self.home)

    def summary(self) -> dict[str, Any]:
        """The night's, without loading it unless summary.json has yet to follow the review."""
        folder, summary, _ = self.header
        written, path = written_in(folder).get(SUMMARY_NAME), folder / SUMMARY_NAME
        if self.is_whole and written and written.stamp.fits(path):
            with suppress(OSError):
                summary = read_json(path)
        return self._with_tags(summary) or self.night.summary()

    @property
    def lags(self) -> bool:
        """Whether the files in its folder follow another review, or other attachments, than the present."""
        with suppress(OSError, ValueError):
            return self.is_whole and self._with_tags(written := read_json(self.folder / SUMMARY_NAME)) != written
        return False

    @cached_property
    def is_current(self) -> bool:
        """Whether the sound is at hand, and is still what was analysed."""
        return self.is_whole and bool(self.inputs) and stamps_fit(self.made, self.inputs)

    def has_options_of(self, origin: Origin, *free: str) -> bool:
        """Apart from those that are `free` to differ."""
        own = self.origin().options
        return all(own[name] == value for name, value in origin.options.items() if name not in free)

    def warnings(self) -> Iterator[str]:
        """About the folder. The night has its own, about the sound as it was analysed."""
        written = written_in(self.folder)
        names = [name for name in (*TABLES, SUMMARY_NAME) if name in written]
        if changed := [name for name in names if not written[name].stamp.fits(self.folder / name)]:
            yield f"Edited, damaged or deleted, and not used: {', '.join(changed)}."
        if not self.is_whole and os.path.exists(self.folder / stored.NAME):
            yield f"Its {stored.NAME} is damaged, so only its tables were read. Analyse it again."
        if self.recording and self.recording.is_damaged:
            yield from (each for each in self.recording.warnings if each not in self.header.summary.get("warnings", ()))
        elif self.is_whole and self.has_inputs and not self.is_current:
            yield "Its input has changed since it was analysed, so these figures may be of other sound."

    def origin(self, paths: Sequence[Path] = ()) -> Origin:
        """Its input, or those paths, with the options that made the results as far as they are known."""
        first, *later = paths or self.inputs
        origin = Origin(first, tuple(later))
        with suppress(NoResultsError, KeyError):  # the first release noted nothing else
            origin = origin.with_options({"method": self.header.summary["method"]})
        return origin.with_options(self.made.options or {})

    def open_sound(self, paths: Sequence[Path] = ()) -> Opened:
        """The sound of these results and no other. `paths` say where else to look."""
        advice = f"To point to it, run `chestpiece view {self.folder} --sound FILE`."
        if not (paths or self.has_inputs):
            missing = next((f"{path}: there is no such file." for path in self.inputs if not os.path.exists(path)), "")
            raise ChestpieceError(f"The sound was not found. {missing} {advice}")
        origin = self.origin(paths)
        if holds_results(self.folder) and not self.is_whole and not is_recording(origin.path):
            opened = recognise_sound(origin, self.automatic)
        else:
            opened = origin.open(self.made)
        if opened is None or self.input_id not in (None, opened.input_id):
            raise OtherSoundError(f"{origin.path} does not hold the sound that was analysed. {advice}")
        return opened

    @cached_property
    def _own_header(self) -> Header:
        own = _read_header(self.folder)
        if self.input_id and own.provenance.input_id not in (None, self.input_id):
            raise NoResultsError(f"The results in {self.folder} are another night's. Analyse it again.")
        return own

    def _with_tags(self, summary: dict[str, Any]) -> dict[str, Any] | None:
        """None if that summary does not follow the other edits and the attachments."""
        review = self.review.within(self.header.summary.get("from_s", 0), self.header.summary["duration_s"])
        digests = (summary.get("review") or {}).get("digest"), summary.get(attachments.DIGEST_KEY)
        is_following = digests == (review.digest, attachments.digest_of(self.home))
        return summary | review.tagging.summary(self.made.participant) if is_following else None

    def _tables(self, made: Provenance) -> Night:
        night = released.read_tables(self.folder)
        name = self.inputs[0].name if self.inputs else name_of(self.folder)
        made = replace(made, night_id=made.night_id or self.input_id, input_id=self.input_id, input_name=name)
        if (recording := self.recording) and not night.from_s:
            made = replace(made, night_id=recording.night_id, input_id=recording.night_id)
            night = replace(night, clock=clock_of(recording), gaps=tuple(recording.gaps), notes=tuple(recording.notes))
        return replace(night, provenance=made)


def holds_results(folder: Path) -> bool:
    return any(os.path.isfile(folder / name) for name in (stored.NAME, SUMMARY_NAME))


def results_of(paths: Sequence[Path], out: Path, input_id: str | None = None) -> list[Results]:
    """The folders that link to that input. Without its id, its sound may have been replaced since."""
    return list(_linking_to(paths, input_id, likely_folders(paths[0], out, input_id))) if paths else []


def follow_review(automatic: Night, entries: Sequence[Entry | None]) -> Night:
    review = Review.from_entries(entries).within(automatic.from_s, automatic.duration_s)
    automatic = replace(automatic, tagging=review.tagging)
    if not (review or review.unreadable_lines or automatic.tabulated):
        return automatic
    from chestpiece.analysis.reviewing import apply_review

    return apply_review(automatic, review)


def _linking_to(paths: Sequence[Path], input_id: str | None, folders: Iterable[Path]) -> Iterator[Results]:
    for folder in folders:
        with suppress(ChestpieceError):
            if input_id in (None, (results := Results(folder)).input_id) and are_the_same(results.inputs, paths):
                yield results


def _holds_edits(folder: Path) -> bool:
    return os.path.exists(folder / review_file.NAME) or any(folder.glob(f"{attachments.FOLDER}/*.json"))


def _read_header(folder: Path) -> Header:
    if not holds_results(folder):
        raise NoResultsError(f"{folder} holds no results. Make them with `chestpiece analyze`.")
    if os.path.exists(folder / stored.NAME):
        try:
            return Header(folder, *stored.load_summary(folder / stored.NAME))
        except NoResultsError:
            if not os.path.exists(folder / SUMMARY_NAME):
                raise
    return Header(folder, *released.read_summary(folder))


def _is_input_of(made: Provenance, path: Path) -> bool:
    if made.device is not None:
        with suppress(ChestpieceError):
            return is_recording(path) and Recording.open(path).night_id == made.input_id
    return stamps_fit(made, [path])
