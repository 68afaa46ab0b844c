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
from chestpiece.results.link import read_link
from chestpiece.results.stored import DamagedResultsError
from chestpiece.results.tables import TABLES
from chestpiece.storage import Recording, is_recording
from chestpiece.storage import review as review_file
from chestpiece.storage.journal import Entry
from chestpiece.workflows.folders import are_the_same, identity, likely_folders, name_of
from chestpiece.workflows.origin import Opened, Origin, stamps_fit
from chestpiece.workflows.recognising import recognise_sound

SAME_LENGTH_S = 0.01
POINT_TO_IT = "To point to it, run `chestpiece view {folder} --sound FILE`."


class Header(NamedTuple):
    folder: Path
    """That holds the night."""
    summary: dict[str, Any]
    provenance: Provenance
    is_whole: bool
    """Whether it is stored whole, and not as tables alone."""


class Results:
    """It reads each thing once, so make a new one to see changes. Its members raise ChestpieceError."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.link = folder, read_link(folder)
        self.input_id = self.link.input_id if self.link else None

    @cached_property
    def header(self) -> Header | None:
        """None if it has no results. A copy of a recording's results gives way to newer ones of the same options."""
        own = self._own_header
        if own and own.is_whole and self.recording_folder not in (None, self.folder):
            with suppress(DamagedResultsError):
                home = _read_header(self.home)
                if home and home.is_whole and home.provenance.options == own.provenance.options:
                    return home if home.summary["duration_s"] >= own.summary["duration_s"] else own
        return own

    @cached_property
    def inputs(self) -> tuple[Path, ...]:
        """Where the sound should be. One that was only renamed is found again."""
        inputs = self.link.inputs if self.link else ()
        if len(inputs) == 1 and not os.path.exists(inputs[0]):
            with suppress(OSError, DamagedResultsError):
                if own := self._own_header:
                    return next(((path,) for path in inputs[0].parent.iterdir() if _fits(own, path)), inputs)
        return inputs

    @cached_property
    def recording_folder(self) -> Path | None:
        """If the input is one recording, and it is at hand."""
        with suppress(ChestpieceError):
            if len(self.inputs) == 1 and is_recording(path := self.inputs[0]):
                return path if self.input_id in (None, Recording.open(path).night_id) else None
        return None

    @cached_property
    def home(self) -> Path:
        """The folder with the review and the attachments: the recording's, or a file's first folder to get any."""
        if self.recording_folder or not (self.link and self.inputs and self.input_id):
            return self.recording_folder or self.folder
        folders = [self.folder, *filter(None, [self.link.home])]
        folders += likely_folders(self.inputs[0], self.folder.parent, self.input_id)
        reviewed = (
            folder
            for folder in folders
            if os.path.exists(folder / review_file.NAME) or any(folder.glob(f"{attachments.FOLDER}/*.json"))
        )
        fitting = (each for each in results_in(reviewed, self.inputs) if each.input_id == self.input_id)
        return next((each.folder for each in fitting), self.folder)

    @cached_property
    def entries(self) -> list[Entry | None]:
        """Of the review. Edits that were made here while the home was out of reach count too."""
        entries = review_file.read_review(self.home, self.input_id)
        if identity(self.home) != identity(self.folder):
            entries += review_file.read_review(self.folder, self.input_id)
        elif self.link and self.link.home and not os.path.exists(self.link.home):
            entries = [*self.link.review, *entries]
        return sorted(entries, key=lambda entry: bool(entry and entry.get("action") == "undo"))

    @cached_property
    def review(self) -> Review:
        """The edits that touch the night."""
        assert self.header
        summary = self.header.summary
        return Review.from_entries(self.entries).within(summary.get("from_s", 0), summary["duration_s"])

    @property
    def tags(self) -> dict[str, Any]:
        """The keys of the summary that tagging sets."""
        assert self.header
        return self.review.tagging.summary(self.header.provenance.participant)

    @cached_property
    def automatic(self) -> Night:
        if (header := self.header) is None:
            raise ChestpieceError(f"{self.folder} holds no results. Make them with `chestpiece analyze`.")
        night = stored.load_night(header.folder / stored.NAME) if header.is_whole else self._tables()
        return replace(night, provenance=replace(night.provenance, input_paths=self.inputs))

    @cached_property
    def night(self) -> Night:
        return self.follow(self.automatic)

    def follow(self, automatic: Night) -> Night:
        """That night with the review and the attachments."""
        return attachments.with_attachments(follow_review(automatic, self.entries), self.home)

    def is_followed_by(self, summary: dict[str, Any]) -> bool:
        digests = (summary.get("review") or {}).get("digest"), summary.get(attachments.DIGEST_KEY)
        return digests == (self.review.digest, attachments.digest_of(self.home))

    def summary(self) -> dict[str, Any] | None:
        """The night's, without loading it unless summary.json has yet to follow the review."""
        if (header := self.header) is None:
            return None
        if self.is_followed_by(header.summary):
            return header.summary | self.tags
        written, path = written_in(header.folder).get(SUMMARY_NAME), header.folder / SUMMARY_NAME
        if header.is_whole and written and written.stamp.fits(path):
            with suppress(OSError):
                if self.is_followed_by(summary := read_json(path)):
                    return summary | self.tags
        return self.night.summary()

    @cached_property
    def is_current(self) -> bool:
        """Whether the sound is at hand, and is still what was analysed."""
        return bool(self.header and self.inputs and stamps_fit(self.header.provenance, self.inputs))

    def warnings(self) -> Iterator[str]:
        """About the folder. The night has its own, about the sound as it was analysed."""
        written = written_in(self.folder)
        names = [name for name in (*TABLES, SUMMARY_NAME) if name in written]
        if changed := [name for name in names if not written[name].stamp.fits(self.folder / name)]:
            yield f"Edited, damaged or deleted, and not used: {', '.join(changed)}."
        if not (header := self.header):
            return
        if not header.is_whole and os.path.exists(self.folder / stored.NAME):
            yield f"Its {stored.NAME} is damaged, so only its tables were read. Analyse it again."
        if self.recording_folder and (recording := Recording.open(self.recording_folder)).is_damaged:
            yield from (each for each in recording.warnings if each not in header.summary.get("warnings", ()))
        elif header.is_whole and self.inputs and all(map(os.path.exists, self.inputs)) and not self.is_current:
            yield "Its input has changed since it was analysed, so these figures may be of other sound."

    @property
    def origin(self) -> Origin:
        """With the options that made the results, as far as they are known."""
        if not self.inputs or not all(map(os.path.exists, self.inputs)):
            missing = next((f"{path}: there is no such file." for path in self.inputs if not os.path.exists(path)), "")
            raise ChestpieceError(f"The sound was not found. {missing} {POINT_TO_IT.format(folder=self.folder)}")
        origin = Origin(self.inputs[0], self.inputs[1:])
        with suppress(DamagedResultsError):
            if header := self.header:
                return origin.with_options({"method": header.summary["method"], **(header.provenance.options or {})})
        return origin

    def open_sound(self, origin: Origin | None = None) -> Opened:
        """The sound of these results and no other. `origin` says where else to look."""
        origin, header = origin or self.origin, self.header
        if header and not header.is_whole and not is_recording(origin.path):
            opened = recognise_sound(origin, self.automatic)
        else:
            opened = origin.open(header and header.provenance)
        if opened is None or self.input_id not in (None, opened.input_id):
            raise OtherSoundError(
                f"{origin.path} does not hold the sound that was analysed. {POINT_TO_IT.format(folder=self.folder)}"
            )
        return opened

    @cached_property
    def _own_header(self) -> Header | None:
        own = _read_header(self.folder)
        if own and self.input_id and own.provenance.input_id not in (None, self.input_id):
            raise DamagedResultsError(f"The results in {self.folder} are another night's. Analyse it again.")
        return own

    def _tables(self) -> Night:
        night = released.read_tables(self.folder)
        name = self.inputs[0].name if self.inputs else name_of(self.folder)
        made = replace(night.provenance, night_id=night.night_id or self.input_id, input_id=self.input_id)
        night = replace(night, provenance=replace(made, input_name=name))
        if self.recording_folder and not night.from_s:
            recording = Recording.open(self.recording_folder)
            made = replace(night.provenance, night_id=recording.night_id, input_id=recording.night_id)
            gaps, notes = tuple(recording.gaps), tuple(recording.notes)
            night = replace(night, clock=clock_of(recording), gaps=gaps, notes=notes, provenance=made)
        return night


class OtherSoundError(ChestpieceError):
    """The input's name now stands for another night."""


def holds_results(folder: Path) -> bool:
    return any(os.path.isfile(folder / name) for name in (stored.NAME, SUMMARY_NAME))


def results_of(paths: Sequence[Path], out: Path, input_id: str | None = None) -> Iterator[Results]:
    """The folders that link to that input. Its sound may have been replaced since."""
    return results_in(likely_folders(paths[0], out, input_id), paths)


def results_in(folders: Iterable[Path], paths: Sequence[Path]) -> Iterator[Results]:
    for folder in folders:
        with suppress(ChestpieceError):
            if are_the_same((results := Results(folder)).inputs, paths):
                yield results


def follow_review(automatic: Night, entries: Sequence[Entry | None]) -> Night:
    review = Review.from_entries(entries).within(automatic.from_s, automatic.duration_s)
    automatic = replace(automatic, tagging=review.tagging)
    if not (review or review.unreadable_lines or automatic.tabulated):
        return automatic
    from chestpiece.analysis.reviewing import apply_review

    night = apply_review(automatic, review)
    if automatic.tabulated and night.review:
        changed = {**night.review.changed, **automatic.tabulated.automatic_figures}
        return replace(night, review=replace(night.review, changed=changed))
    return night


def _read_header(folder: Path) -> Header | None:
    if os.path.exists(folder / stored.NAME):
        try:
            return Header(folder, *stored.load_summary(folder / stored.NAME), is_whole=True)
        except DamagedResultsError:
            if not os.path.exists(folder / SUMMARY_NAME):
                raise
    return Header(folder, *released.read_summary(folder), is_whole=False) if holds_results(folder) else None


def _fits(header: Header, path: Path) -> bool:
    if header.provenance.device is not None:
        with suppress(ChestpieceError):
            return is_recording(path) and Recording.open(path).night_id == header.provenance.input_id
    return stamps_fit(header.provenance, [path])
