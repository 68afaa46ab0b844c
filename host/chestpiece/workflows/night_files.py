"""What an open night's files held at one moment, and whether they have changed since."""

import os
import re
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from chestpiece.analysis.night import Night
from chestpiece.errors import ChestpieceError
from chestpiece.files import SUMMARY_NAME
from chestpiece.inputs.sound import AudioInput
from chestpiece.results import link, stored
from chestpiece.results.stored import DamagedResultsError
from chestpiece.storage import Recording, is_being_recorded, is_recording
from chestpiece.storage import review as review_file
from chestpiece.workflows.origin import Opened, Origin, sound_files
from chestpiece.workflows.results import SAME_LENGTH_S, OtherSoundError, Results

OPTIONS_ADVICE = "That is an option of `chestpiece analyze`: run that on the file first, and then view it."


class NightFiles:
    """`path` is the input, if that was named. What is unchanged is taken from the look `before`."""

    def __init__(
        self, path: Path | None, folder: Path | None, unstored: Night | None, before: "NightFiles | None"
    ) -> None:
        self._path, self.results = path, Results(folder) if folder else None
        self._inputs = (path,) if path else self.results.inputs if self.results else ()
        self._folders = [self.results.folder, self.results.home] if self.results else []
        self._seen = self._states()
        self.sound_state, self.is_growing = self._seen[:2], self._seen[1]
        self._opened: Opened | None = before._opened if before and before._seen[:2] == self._seen[:2] else None
        self._unstored = unstored
        # Sound that grows changes no figure, so the page need not be sent them again.
        self.revision = hash((repr(self._seen[2:]), id(unstored)))

    @property
    def has_changed(self) -> bool:
        return self._states() != self._seen

    @property
    def is_in_place(self) -> bool:
        """A new folder under the old name is not this night's."""
        with suppress(ChestpieceError):
            links = [link.read_link(folder) for folder in self._folders]
            ids = {each.input_id for each in links if each} - {None}
            is_there = all(map(os.path.isdir, self._folders)) and all(links[: bool(self.results and self.results.link)])
            return is_there and (len(ids) <= 1)
        return False

    @cached_property
    def automatic(self) -> Night | None:
        """None also if the file that was named holds other sound by now."""
        with suppress(DamagedResultsError, OtherSoundError):
            if self.results and self.results.header and not self._unstored:
                if self._path and not self.results.is_current and not is_recording(self._path):
                    self._opened = self._opened or self._open_or_none()
                return self.results.automatic
        return self._unstored

    @cached_property
    def night(self) -> Night | None:
        return self.results.follow(self.automatic) if self.automatic and self.results else self.automatic

    @cached_property
    def warnings(self) -> list[str]:
        with suppress(ChestpieceError):
            return list(self.results.warnings()) if self.results and self.automatic and not self.is_growing else []
        return []

    @cached_property
    def is_outgrown(self) -> bool:
        """Whether the night's own sound has gained or changed since. What has lost some keeps its fuller results."""
        assert self.automatic
        with suppress(ChestpieceError):
            if self._unstored or (self.results and not self.results.is_current):
                sound = self.sound() if self.automatic.tabulated is None or self._is_recording else None
                if sound is None or (isinstance(sound, Recording) and sound.is_damaged):
                    return False
                more_s = (sound.duration_s or 0) - self.automatic.duration_s
                return more_s > SAME_LENGTH_S or not (self.automatic.tabulated or more_s < -SAME_LENGTH_S)
        return False

    def origin(self) -> Origin:
        """With the options of the results, if they are of this sound."""
        if self.results is None or (self._path and self.automatic is None and not self._is_recording):
            assert self._path
            return Origin(self._path)
        if self.automatic and self.automatic.tabulated and self.automatic.provenance.options is None:
            self.sound()
            assert self._opened
            return self._opened.origin
        return self.results.origin

    def sound(self) -> AudioInput:
        if self._opened is None:
            if self.is_growing and self.results and self.results.recording_folder:
                return Recording.open(self.results.recording_folder)
            try:
                self._opened = self.results.open_sound() if self.results and self.automatic else self.origin().open()
            except ChestpieceError as error:
                error.args = (with_advice(error),)
                raise
        return self._opened.sound

    @property
    def _is_recording(self) -> bool:
        return bool(self.results and self.results.recording_folder)

    def _open_or_none(self) -> Opened | None:
        assert self.results
        try:
            return self.results.open_sound()
        except OtherSoundError:
            raise
        except ChestpieceError:
            return None

    def _states(self) -> tuple[object, bool, object, object]:
        """Of the sound, its recorder, the results and the review."""
        results = [_state(folder / name) for folder in self._folders for name in (stored.NAME, SUMMARY_NAME, link.NAME)]
        reviews = [_state(folder / name) for folder in self._folders for name in (review_file.NAME, "attachments")]
        sound = [_state(file) for file in sound_files(self._inputs)]
        return sound, any(map(is_being_recorded, self._inputs)), results, reviews


def with_advice(error: ChestpieceError) -> str:
    """A reader's advice can name an option that only `analyze` has."""
    needs_option = re.search(r"--(rate|channel|join|start)\b", str(error)) and OPTIONS_ADVICE not in str(error)
    return f"{error} {OPTIONS_ADVICE}" if needs_option else str(error)


def _state(path: Path) -> object:
    with suppress(OSError):
        status = path.stat()
        return status.st_ino, status.st_mtime_ns, status.st_size
    return None
