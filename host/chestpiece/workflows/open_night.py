"""A night that is open in the viewer. An edit shows at once, and the files follow it a moment later."""

import secrets
import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from chestpiece.analysis.night import Night
from chestpiece.analysis.review import Action, Edit, Review
from chestpiece.errors import ChestpieceError
from chestpiece.inputs.sound import clock_of, gaps_of, notes_of
from chestpiece.processes import Progress, in_processes
from chestpiece.samples import Samples
from chestpiece.storage import is_being_recorded, is_recording
from chestpiece.storage import review as review_file
from chestpiece.views.viewer.nights import NightStatus, Snapshot
from chestpiece.workflows.analyze import analyze_opened, open_origin
from chestpiece.workflows.claiming import REPORT_NAME
from chestpiece.workflows.folders import name_of
from chestpiece.workflows.night_files import NightFiles, with_advice
from chestpiece.workflows.nights import FoundNight
from chestpiece.workflows.origin import Origin
from chestpiece.workflows.publishing import follow_edits, lags, publish, render_page
from chestpiece.workflows.results import SAME_LENGTH_S, Results
from chestpiece.workflows.tag import set_tag

# A night that is being recorded is analysed from its start each time, so the longer it is, the less often.
LEAST_GROWTH_S, LEAST_GROWTH_SHARE = 30, 0.05
SHOWN_GROWTH_S = 5
WRITE_AFTER_S = 0.5  # without a further edit
ANALYSIS_SHARE = 0.9  # of the progress bar; the rest is writing
NEAREST_BEAT_S = 1.0
SHORTEST_S = {"pause": 10, "long_interval": 3}  # as the report defines them
NOTHING: tuple[Any, ...] = (0.0, None, (), ())


class OpenNight:
    def __init__(self, found: FoundNight, out: Path) -> None:
        self._path, self._out = found.path, out
        self._folder = found.folder or (found.path if found.path and is_recording(found.path) else None)
        self._lock = threading.RLock()
        self._files: NightFiles | None = None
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
        with self._lock:
            files, night = self._look(), self.snapshot()
            if self._progress is None and self._is_due(files, night) and self._tried != files.sound_state:
                self._tried = files.sound_state  # what failed is not tried again until the sound has changed
                self._start(files)
            length = night.duration_s // SHOWN_GROWTH_S if files.is_growing else night.duration_s
            revision = hash(
                (files.revision, night.night is None, length, len(night.gaps), len(night.notes), night.clock)
            )
            is_outdated = bool(night.night and night.night.tabulated)
            problem = self.failure or next(iter(self._problems), None)
            return NightStatus(self._progress, files.is_growing, problem, is_outdated, f"{revision:x}")

    def snapshot(self) -> Snapshot:
        with self._lock:
            files = self._look()
            night, name = files.night, name_of(self._path or self._folder or Path())
            if night and not files.is_growing:
                review = night.review.review if night.review else Review()
                about = night.duration_s, night.clock, night.gaps, night.notes
            else:
                sound = None
                with suppress(ChestpieceError):  # the analysis says what is wrong
                    sound = files.sound()
                about = (sound.duration_s or 0, clock_of(sound), gaps_of(sound), notes_of(sound)) if sound else NOTHING
                review = Review.from_entries(files.results.entries if files.results else ())
            return Snapshot(name, *about, night, review, files.warnings)

    def read(self, start_s: float, end_s: float) -> Samples:
        with self._lock:
            sound = self._look().sound()
        return sound.read(start_s, end_s)

    def edit(self, entry: Mapping[str, Any]) -> None:
        with self._lock:
            shown = self.snapshot()
            try:
                edit = Edit.from_entry({**entry, "id": secrets.token_hex(6)})
            except ValueError as error:
                raise ChestpieceError(str(error)) from None
            if edit.end_s > shown.duration_s + SAME_LENGTH_S:
                raise ChestpieceError("The period must lie within the night.")
            if edit.action is Action.ADD:
                edit = _placed(edit, shown)
            if not shown.review.repeats(edit):
                self._append(edit.moved(shown.night.from_s if shown.night else 0).entry())

    def undo(self, edit_id: str) -> None:
        with self._lock:
            if any(edit.id == edit_id for edit in self.snapshot().review.edits):
                self._append({"action": "undo", "id": edit_id})

    def tag(self, action: str, text: str, is_wanted: bool) -> None:
        with self._lock:
            set_tag(self._editable().folder, action, text, is_wanted)
            self._write_soon()

    def analyze_again(self) -> None:
        with self._lock:
            files = self._look()
            files.sound()
            if self._progress is None:
                self._start(files)

    def report(self) -> bytes | None:
        with self._lock:
            status, files, sound = self.status(), self._look(), None
            if files.night is None and status.progress is None:
                raise ChestpieceError(status.problem or "The night has no results.")
            with suppress(ChestpieceError):  # the report then does without
                sound = files.sound()
        if files.results and files.night and files.night.tabulated:
            if files.night.tabulated is files.results.automatic.tabulated:
                with suppress(OSError):
                    return (files.results.folder / REPORT_NAME).read_bytes()
            raise ChestpieceError("These results hold too little to make a new report. Analyse the night again.")
        return render_page(files.night, sound) if files.night else None

    def close(self) -> list[str]:
        if self._writer:
            self._writer.cancel()
            self._writer.join()
            self._write()
        return self._problems

    def _look(self) -> NightFiles:
        """Another program may have changed anything. A folder that has gone is shown as it was."""
        with self._lock:
            if self._files is None or (self._files.has_changed and self._files.is_in_place):
                self._files = NightFiles(self._path, self._folder, self._unstored, self._files)
                if self._files.results and not self._writer and lags(self._files.results):
                    self._write_soon()
            return self._files

    def _is_due(self, files: NightFiles, shown: Snapshot) -> bool:
        if files.automatic is None:
            return True
        if files.is_growing:
            missing_s = shown.duration_s - files.automatic.duration_s
            return missing_s >= max(LEAST_GROWTH_S, LEAST_GROWTH_SHARE * shown.duration_s)
        return files.is_outgrown

    def _start(self, files: NightFiles) -> None:
        self._progress, self.failure = 0.0, None
        threading.Thread(target=self._analyze, args=(files,), daemon=True).start()

    def _analyze(self, files: NightFiles) -> None:
        def note(share: float) -> None:
            self._progress = ANALYSIS_SHARE * share

        night, folder, failure = None, self._folder, None
        try:
            origin = files.origin()
            (found,) = in_processes(_analyze_apart, [origin], 1, note)
            if not isinstance(found, Night):
                raise ChestpieceError(found or "The analysis broke off, perhaps for want of memory.")
            night = found
            if not is_being_recorded(origin.path):
                out, name = (folder.absolute().parent, name_of(folder)) if folder else (self._out, None)
                _, folder, self._problems = publish(night, origin.open(night.provenance), out, name)
                night = None
        except ChestpieceError as error:
            failure = with_advice(error)
        finally:
            with self._lock:
                self._unstored, self._folder, self.failure, self._files = night, folder, failure, None
                self._progress = None

    def _editable(self) -> Results:
        files = self._look()
        if not files.is_in_place:
            raise ChestpieceError("The night was moved or renamed, so the edit was not saved. Open it again.")
        if files.results is None or not (files.automatic or files.results.recording_folder):
            raise ChestpieceError("A file can be reviewed once it has been analysed. The edit was not saved.")
        return files.results

    def _append(self, entry: dict[str, Any]) -> None:
        results = self._editable()
        night_id = results.input_id
        review_file.append_to_review(results.home, {**entry, **({"night_id": night_id} if night_id else {})})
        self._write_soon()

    def _write_soon(self) -> None:
        if self._writer:
            self._writer.cancel()
        self._writer = threading.Timer(WRITE_AFTER_S, self._write)
        self._writer.start()

    def _write(self) -> None:
        try:
            self._problems = follow_edits(self._folder) if self._folder and self._folder.exists() else []
        except ChestpieceError as error:
            self._problems = [f"{error} The review is saved, and every command follows it."]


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
