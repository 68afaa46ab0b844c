"""A night that is open in the viewer. An edit shows at once, and the files follow it a moment later."""

import os
import re
import secrets
import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from chestpiece.analysis.night import Night
from chestpiece.analysis.review import Action, Edit, Review
from chestpiece.errors import ChestpieceError
from chestpiece.files import SUMMARY_NAME
from chestpiece.inputs.sound import AudioInput, clock_of, gaps_of, notes_of
from chestpiece.processes import Progress, in_processes
from chestpiece.references import attachments
from chestpiece.results import link, stored
from chestpiece.samples import Samples
from chestpiece.storage import is_being_recorded, review
from chestpiece.views.folder import ListedNight
from chestpiece.views.viewer.state import Snapshot
from chestpiece.workflows.analyze import analyze_opened, open_origin
from chestpiece.workflows.folders import name_of
from chestpiece.workflows.origin import Opened, Origin, sound_files
from chestpiece.workflows.publishing import follow_edits, publish, render_page
from chestpiece.workflows.results import REPORT_NAME, SAME_LENGTH_S, OtherSoundError, Results
from chestpiece.workflows.tag import set_tag
from chestpiece.workflows.warning import warnings_to

# A night that is being recorded is analysed from its start each time, so the longer it is, the less often.
LEAST_GROWTH_S, LEAST_GROWTH_SHARE = 30, 0.05
SHOWN_GROWTH_S = 5
WRITE_AFTER_S = 0.5  # without a further edit
ANALYSIS_SHARE = 0.9  # of the progress bar; the rest is writing
NEAREST_BEAT_S = 1.0
SHORTEST_S = {"pause": 10, "long_interval": 3}  # as the report defines them
WATCHED_NAMES = (stored.NAME, SUMMARY_NAME, link.NAME, review.NAME, attachments.FOLDER)
OPTIONS_ADVICE = "That is an option of `chestpiece analyze`: run that on the file first, and then view it."


class NightStatus(NamedTuple):
    progress: float | None
    """From 0 to 1 while the results are being made."""
    is_recording: bool
    problem: str | None
    is_outdated: bool
    """An earlier version made the results."""
    revision: str
    """Changes whenever the snapshot would."""


class OpenNight:
    """Its methods raise ChestpieceError, with a sentence for the user."""

    def __init__(self, found: ListedNight, out: Path) -> None:
        self._path, self._folder, self._out = found.path, found.folder, out
        self._lock = threading.RLock()
        self._files: _Files | None = None
        self._unstored: Night | None = None
        """The newest analysis, while the night is being recorded or its folder takes no files."""
        self._progress: float | None = None
        self._tried: object = None
        self._writer: threading.Timer | None = None
        self._problems: list[str] = []
        self.failure: str | None = None

    def check(self) -> None:
        """Raises if there is nothing to show."""
        if self._look().automatic is None:
            self._look().sound()

    def status(self) -> NightStatus:
        """Also starts whatever analysis is due."""
        with self._lock:
            files = self._look()
            if self._tried != files.sound_state and self._progress is None and files.is_due:
                self._tried = files.sound_state  # what failed is not tried again until the sound has changed
                self._start(files)
            shown = files.snapshot
            # Sound that grows changes no figure, so the page need not be sent them again each time.
            length = shown.duration_s // SHOWN_GROWTH_S if files.is_growing else shown.duration_s
            about = shown.night is None, length, len(shown.gaps), len(shown.notes), shown.clock
            revision = hash((files.results_state, id(self._unstored), about))
            problem = self.failure or next(iter(self._problems), None)
            is_outdated = bool(shown.night and shown.night.tabulated)
            return NightStatus(self._progress, files.is_growing, problem, is_outdated, f"{revision:x}")

    def snapshot(self) -> Snapshot:
        with self._lock:
            return self._look().snapshot

    def read(self, start_s: float, end_s: float) -> Samples:
        with self._lock:
            sound = self._look().sound()
        return sound.read(start_s, end_s)

    def edit(self, entry: Mapping[str, Any]) -> None:
        try:
            edit = Edit.from_entry({**entry, "id": secrets.token_hex(6)})
        except ValueError as error:
            raise ChestpieceError(str(error)) from None
        with self._lock:
            shown = self.snapshot()
            if edit.end_s > shown.duration_s + SAME_LENGTH_S:
                raise ChestpieceError("The period must lie within the night.")
            if edit.action is Action.ADD:
                edit = _placed(edit, shown)
            if not shown.review.repeats(edit):
                self._editable().add_to_review(edit.moved(shown.night.from_s if shown.night else 0).entry())
                self._write_soon()

    def undo(self, edit_id: str) -> None:
        with self._lock:
            if any(edit.id == edit_id for edit in self.snapshot().review.edits):
                self._editable().add_to_review({"action": "undo", "id": edit_id})
                self._write_soon()

    def tag(self, action: str, text: str, is_wanted: bool) -> None:
        with self._lock:
            set_tag(self._editable().folder, action, text, is_wanted)
            self._write_soon()

    def analyze_again(self) -> None:
        with self._lock:
            self._look().sound()
            if self._progress is None:
                self._start(self._look())

    def report(self) -> bytes | None:
        """None until the first analysis has ended."""
        with self._lock:
            status, files = self.status(), self._look()
            night, sound = files.snapshot.night, files.sound_if_any()
        if night is None and status.progress is None:
            raise ChestpieceError(status.problem or "The night has no results.")
        if night and night.tabulated:
            if night.tabulated is files.results.automatic.tabulated:
                with suppress(OSError):
                    return (files.results.folder / REPORT_NAME).read_bytes()
            raise ChestpieceError("These results hold too little to make a new report. Analyse the night again.")
        return render_page(night, sound) if night else None

    def close(self) -> list[str]:
        if self._writer:
            self._writer.cancel()
            self._writer.join()
            self._write()
        return self._problems

    def _look(self) -> "_Files":
        """Another program may have changed anything. A folder that has gone is shown as it was."""
        with self._lock:
            if self._files is None or (self._files.has_changed and self._files.is_in_place):
                self._files = _Files(self._path, Results(self._folder), self._unstored, self._files)
                if not self._writer and self._files.results.lags:
                    self._write_soon()
            return self._files

    def _start(self, files: "_Files") -> None:
        self._progress, self.failure = 0.0, None
        threading.Thread(target=self._analyze, args=(files,), daemon=True).start()

    def _analyze(self, files: "_Files") -> None:
        def note(share: float) -> None:
            self._progress = ANALYSIS_SHARE * share

        night, folder, failure, self._problems = None, self._folder, None, []
        try:
            origin = files.results.origin() if files.results.recording else files.opened().origin
            (found,) = in_processes(_analyze_apart, [origin], 1, note)
            if not isinstance(found, Night):
                raise ChestpieceError(found or "The analysis broke off, perhaps for want of memory.")
            night = found
            if not is_being_recorded(origin.path):
                out, name = (folder.absolute().parent, name_of(folder)) if folder.is_dir() else (self._out, None)
                with warnings_to(self._problems.append):
                    _, folder = publish(night, origin.open(night.provenance), out, name)
                night = None
        except ChestpieceError as error:
            failure = str(error)
        finally:
            with self._lock:
                self._unstored, self._folder, self.failure, self._files = night, folder, failure, None
                self._progress = None

    def _editable(self) -> Results:
        files = self._look()
        if not files.is_in_place:
            raise ChestpieceError("The night was moved or renamed, so the edit was not saved. Open it again.")
        if not (self._folder.is_dir() and (files.automatic or files.results.recording)):
            raise ChestpieceError("A file can be reviewed once it has been analysed. The edit was not saved.")
        return files.results

    def _write_soon(self) -> None:
        if self._writer:
            self._writer.cancel()
        self._writer = threading.Timer(WRITE_AFTER_S, self._write)
        self._writer.start()

    def _write(self) -> None:
        self._problems = []
        try:
            with warnings_to(self._problems.append):
                follow_edits(self._folder)
        except ChestpieceError as error:
            self._problems = [f"{error} The review is saved, and every command follows it."]


class _Files:
    """What a night's files held at one moment. `path` is the input, if that was named."""

    def __init__(self, path: Path | None, results: Results, unstored: Night | None, before: "_Files | None") -> None:
        self._path, self.results, self._unstored = path, results, unstored
        self._inputs = (path,) if path else results.inputs
        self.sound_state, self.results_state = self._states()
        self.is_growing = self.sound_state[0]
        self._opened: Opened | None = before._opened if before and before.sound_state == self.sound_state else None

    @property
    def has_changed(self) -> bool:
        return self._states() != (self.sound_state, self.results_state)

    @property
    def is_in_place(self) -> bool:
        """An empty folder under the old name is not this night's."""
        with suppress(ChestpieceError):
            is_linked = any(Results(self.results.folder).link) or not any(self.results.link)
            return is_linked and os.path.exists(self.results.folder) and os.path.exists(self.results.home)
        return False

    @cached_property
    def automatic(self) -> Night | None:
        """None also if the input that was named holds other sound by now."""
        if self._unstored:
            return self._unstored
        with suppress(stored.NoResultsError, OtherSoundError):
            night = self.results.automatic
            if self._path and not (self.results.recording or self.results.is_current or self._opened):
                try:
                    self._opened = self.results.open_sound()
                except OtherSoundError:
                    raise
                except ChestpieceError:  # the results can be shown without it
                    pass
            return night
        return None

    @cached_property
    def snapshot(self) -> Snapshot:
        name, night = name_of(self._path or self.results.folder), self.automatic and self.results.follow(self.automatic)
        if night and not self.is_growing:
            edits = night.review.review if night.review else Review()
            warnings = list(self.results.warnings()) if not self._unstored else []
            return Snapshot(name, night.duration_s, night.clock, night.gaps, night.notes, night, edits, warnings)
        sound = self.sound_if_any()  # if there is none, the analysis says what is wrong
        about = (
            (sound.duration_s or 0, clock_of(sound), gaps_of(sound), notes_of(sound)) if sound else (0, None, [], [])
        )
        return Snapshot(name, *about, night, self.results.review, ())

    @cached_property
    def is_due(self) -> bool:
        """Whether the night's own sound has gained or changed since. What has lost some keeps its fuller results."""
        night, recording = self.automatic, self.results.recording
        if night is None:
            return True
        if self.is_growing:
            length_s = self.snapshot.duration_s
            return length_s - night.duration_s >= max(LEAST_GROWTH_S, LEAST_GROWTH_SHARE * length_s)
        is_current = self.results.is_current and not self._unstored
        if is_current or (recording.is_damaged if recording else night.tabulated) or not (sound := self.sound_if_any()):
            return False
        more_s = (sound.duration_s or 0) - night.duration_s
        return more_s > SAME_LENGTH_S or not (night.tabulated or more_s < -SAME_LENGTH_S)

    def opened(self) -> Opened:
        """With the options of the results, if they are of this sound."""
        if self._opened is None:
            is_new = not (self.results.recording or (self.automatic and self.results.inputs))
            try:
                self._opened = Origin(self._path).open() if self._path and is_new else self.results.open_sound()
            except ChestpieceError as error:
                if re.search(r"--(rate|channel|join|start)\b", str(error)):  # which only `analyze` has
                    raise ChestpieceError(f"{error} {OPTIONS_ADVICE}") from error
                raise
        return self._opened

    def sound(self) -> AudioInput:
        """A recording that grows is not hashed at every look."""
        return self.results.recording if self.is_growing and self.results.recording else self.opened().sound

    def sound_if_any(self) -> AudioInput | None:
        with suppress(ChestpieceError):
            return self.sound()
        return None

    def _states(self) -> tuple[tuple[bool, object], object]:
        """Of the recorder and the sound, and of the results and the review."""
        results = [folder / name for folder in (self.results.folder, self.results.home) for name in WATCHED_NAMES]
        sound = any(map(is_being_recorded, self._inputs)), tuple(map(_state, sound_files(self._inputs)))
        return sound, tuple(map(_state, results))


def _state(path: Path) -> object:
    with suppress(OSError):
        status = path.stat()
        return status.st_ino, status.st_mtime_ns, status.st_size
    return None


def _analyze_apart(origin: Origin, progress: Progress) -> Night | str:
    """In a process of its own, where it neither slows the page nor stays in its memory."""
    try:
        return analyze_opened(open_origin(origin), progress)
    except ChestpieceError as error:
        return str(error)


def _placed(edit: Edit, shown: Snapshot) -> Edit:
    """An event that a person marks. A premature beat is one of the beats that were found, at its S1."""
    middle_s, night = (edit.start_s + edit.end_s) / 2, shown.night
    if shown.review.is_left_out(middle_s):
        raise ChestpieceError("This period is left out, so an event in it would not count.")
    if night and edit.kind not in night.events() and not night.tabulated:
        raise ChestpieceError("This kind of event was not analysed in this night, so a marked one would not count.")
    if edit.end_s - edit.start_s < (shortest_s := SHORTEST_S.get(str(edit.kind), 0)):
        raise ChestpieceError(f"An event of this kind lasts {shortest_s} s or more. Select all of it.")
    if edit.kind != "premature_beat":
        return edit
    if night and len(sounds_s := night.events().get("S1", np.empty((0, 2)))):
        start_s, end_s = sounds_s[abs(sounds_s.mean(axis=1) - middle_s).argmin()].tolist()
        if abs((start_s + end_s) / 2 - middle_s) <= NEAREST_BEAT_S:
            return replace(edit, start_s=start_s, end_s=end_s)
    raise ChestpieceError("No beat was found here. Put the cursor on a first heart sound (S1).")
