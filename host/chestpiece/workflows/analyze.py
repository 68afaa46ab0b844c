"""From an input to its night."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

from chestpiece.analysis import models
from chestpiece.analysis.clips.paper import band_pass
from chestpiece.analysis.night import Night
from chestpiece.analysis.pipeline import Settings, analyze_blocks
from chestpiece.audio import Audio
from chestpiece.audio.stitched import NightPart, stitch
from chestpiece.inputs.sound import AudioInput, Stitched, clock_of, gaps_of, notes_of, recording_of, singles_of
from chestpiece.processes import Progress
from chestpiece.results.stored import NoResultsError
from chestpiece.samples import RATE_HZ, Samples
from chestpiece.storage import is_recording
from chestpiece.threads import Spread, by_turns
from chestpiece.workflows.folders import DEFAULT_OUT
from chestpiece.workflows.origin import READING, Opened, Origin
from chestpiece.workflows.publishing import publish
from chestpiece.workflows.results import Results, holds_results, results_of

OTHER_MODELS = "Other models made its stored results, which were used. `chestpiece analyze` makes new ones."


def analyze_into(path: Path, folder: Path, report: bool = True, settings: Settings | None = None) -> Night:
    """Analyse all of an audio file or a recording's folder, and write its results into `folder`."""
    opened, folder = open_origin(Origin(path, settings=settings or Settings())), folder.absolute()
    return publish(analyze_opened(opened), opened, folder.parent, folder.name, report)[0]


def current_night(
    origin: Origin, out: Path, asked: Mapping[str, Any], progress: Progress | None = None
) -> tuple[Night, Opened]:
    """The automatic night: the stored one if that is current and has the `asked` options, or else a new one.

    The path may also name a folder of results. Options that are not asked for are those of the stored results.
    """
    reading = {key: getattr(origin, key) for key in READING}
    asked = {key: value for key, value in (reading | dict(asked)).items() if value is not None}
    if not is_recording(origin.path) and holds_results(origin.path):
        named = Results(origin.path)
        origin = named.open_sound().origin
        known = [named, *results_of(origin.paths, out)]
    else:
        known = results_of(origin.paths, out)
        whole = (each.made.options or {} for each in known if each.is_current and not each.made.is_span)
        origin = origin.with_options(next(whole, {}))
    opened = open_origin(origin.with_options(asked), out)
    night = _stored_night(known, opened.origin) or analyze_opened(opened, progress)
    if night.provenance.models != models.fingerprints():
        night = replace(night, warnings=(*night.warnings, OTHER_MODELS))
    return night, opened


def open_origin(origin: Origin, out: Path = DEFAULT_OUT) -> Opened:
    """A night that was once recorded or analysed without screening stays so, and it keeps its participant."""
    opened = origin.open(next((each.made for each in results_of(origin.paths, out) if each.is_whole), None))
    earlier = [each.made for each in results_of(origin.paths, out, opened.input_id)]
    participants = filter(None, [origin.participant, *(each.participant for each in earlier)])
    origin, recording = replace(opened.origin, participant=next(participants, None)), recording_of(opened.sound)
    options = [each.options for each in earlier] + [recording and recording.info.get("options")]
    if any(isinstance(each, dict) and each.get("screening") is False for each in options):
        origin = origin.with_options({"screening": False})
    return replace(opened, origin=origin)


def analyze_opened(opened: Opened, progress: Progress | None = None, spread: Spread = by_turns) -> Night:
    night = analyze_input(opened.sound, opened.origin.settings, progress, spread)
    return replace(night, provenance=opened.provenance())


def analyze_input(
    sound: AudioInput, settings: Settings, progress: Progress | None = None, spread: Spread = by_turns
) -> Night:
    files = [each for each in singles_of(sound) if isinstance(each, Audio)]
    rate_hz = float(min((each.channel.track.first_rate_hz or each.rate_hz for each in files), default=RATE_HZ))
    is_resampled = len(files) == len(singles_of(sound)) and any(each.rate_hz != RATE_HZ for each in files)
    filtered = settings.method == "paper" and is_resampled
    blocks = _band_passed(sound) if filtered else sound.blocks()
    counted = _counted(blocks, sound.duration_s, progress) if progress else blocks
    night = analyze_blocks(counted, settings, filtered, spread, rate_hz)
    return replace(
        night,
        warnings=(*sound.warnings, *night.warnings),
        clock=clock_of(sound),
        channel=files[0].channel.label if files else None,
        from_s=sound.from_s if isinstance(sound, Stitched) else 0.0,
        gaps=tuple(gaps_of(sound)),
        notes=tuple(notes_of(sound)),
    )


def _stored_night(known: list[Results], wanted: Origin) -> Night | None:
    free = ["clips_only"] * wanted.settings.clips_only  # a whole night has its clips
    for results in known:
        with suppress(NoResultsError):
            if results.is_current and results.has_options_of(wanted, *free):
                return results.automatic
    return None


@dataclass(frozen=True)
class _BandPassed:
    audio: Audio

    def blocks_from(self, start_s: float) -> Iterator[Samples]:
        return self.audio.blocks_from(start_s, band_pass(self.audio.rate_hz))


def _band_passed(sound: AudioInput) -> Iterator[Samples]:
    """The paper's filter runs at each file's own rate. The sound is of files alone."""
    if isinstance(sound, Audio):
        return sound.blocks(band_pass(sound.rate_hz))
    assert isinstance(sound, Stitched)
    parts = cast(Sequence[NightPart[Any]], sound.parts)
    return stitch([replace(part, sound=_BandPassed(part.sound)) for part in parts], 0, sound.length_samples)


def _counted(blocks: Iterator[Samples], duration_s: float | None, progress: Progress) -> Iterator[Samples]:
    done_s = 0.0
    for block in blocks:
        yield block
        done_s += len(block) / RATE_HZ
        progress(min(1.0, done_s / duration_s) if duration_s else 0.0)
