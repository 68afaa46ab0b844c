"""From an input to its night."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from chestpiece.analysis import models
from chestpiece.analysis.clips.paper import band_pass
from chestpiece.analysis.night import Night
from chestpiece.analysis.pipeline import Settings, analyze_blocks
from chestpiece.audio import Audio
from chestpiece.audio.stitched import stitch
from chestpiece.errors import ChestpieceError
from chestpiece.inputs.sound import AudioInput, Stitched, clock_of, gaps_of, notes_of, recording_of, singles_of
from chestpiece.processes import Progress
from chestpiece.results.stored import DamagedResultsError
from chestpiece.samples import RATE_HZ, Samples
from chestpiece.storage import is_recording
from chestpiece.threads import Spread, by_turns
from chestpiece.workflows.claiming import REPORT_NAME as REPORT_NAME
from chestpiece.workflows.folders import DEFAULT_OUT
from chestpiece.workflows.origin import Opened, Origin
from chestpiece.workflows.publishing import publish
from chestpiece.workflows.results import Header, Results, holds_results, results_of

OTHER_MODELS = "Other models made its stored results, which were used. `chestpiece analyze` makes new ones."


def analyze_into(path: Path, folder: Path, report: bool = True, settings: Settings | None = None) -> Night:
    """Analyse all of an audio file or a recording's folder, and write its results into `folder`."""
    opened, folder = open_origin(Origin(path, settings=settings or Settings())), folder.absolute()
    return publish(analyze_opened(opened), opened, folder.parent, folder.name, report).night


def current_night(
    origin: Origin, out: Path, asked: Mapping[str, Any], progress: Progress | None = None
) -> tuple[Night, Opened]:
    """The automatic night: the stored one if that is current and has the `asked` options, or else a new one.

    The path may also name a folder of results. Options that are not asked for are those of the stored results.
    """
    reading = {key: getattr(origin, key) for key in ("channel", "rate_hz", "start", "end")}
    asked = {key: value for key, value in (reading | dict(asked)).items() if value is not None}
    if not is_recording(origin.path) and holds_results(origin.path):
        base = Results(origin.path).open_sound().origin
        origin, known = base, [Results(origin.path), *results_of(base.paths, out)]
    else:
        known = list(results_of(origin.paths, out))
        whole = (header for header in _headers(known) if header.provenance.night_id == header.provenance.input_id)
        if (header := next(whole, None)) and Results(header.folder).is_current:
            origin = origin.with_options(header.provenance.options or {})
    opened = open_origin(origin.with_options(asked), out)
    fitting = (each for each in known if _is_as_analysis_would_be(each, opened))
    night = next((each.automatic for each in fitting), None) or analyze_opened(opened, progress)
    if night.provenance.models != models.fingerprints():
        night = replace(night, warnings=(*night.warnings, OTHER_MODELS))
    return night, opened


def open_origin(origin: Origin, out: Path = DEFAULT_OUT) -> Opened:
    """A night that was once recorded or analysed without screening stays so, and it keeps its participant."""
    known = next(_headers(list(results_of(origin.paths, out))), None)
    opened = origin.open(known and known.provenance)
    same = [each for each in results_of(origin.paths, out, opened.input_id) if each.input_id == opened.input_id]
    participants = (header.provenance.participant for header in _headers(same))
    origin = replace(opened.origin, participant=origin.participant or next(filter(None, participants), None))
    recording = recording_of(opened.sound)
    options = [header.provenance.options for header in _headers(same)] + [recording and recording.info.get("options")]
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


def _headers(known: list[Results]) -> Iterator[Header]:
    for results in known:
        with suppress(ChestpieceError):
            if results.header:
                yield results.header


def _is_as_analysis_would_be(results: Results, opened: Opened) -> bool:
    with suppress(DamagedResultsError):
        if results.header and results.header.is_whole and results.is_current:
            stored, wanted = results.header.provenance.options or {}, opened.origin.options
            free = {"classifier", *["clips_only"] * wanted["clips_only"]}
            return all(stored.get(key) == wanted[key] for key in wanted.keys() - free) and bool(results.automatic)
    return False


@dataclass(frozen=True)
class _BandPassed:
    audio: Audio

    def blocks_from(self, start_s: float) -> Iterator[Samples]:
        return self.audio.blocks_from(start_s, band_pass(self.audio.rate_hz))


def _band_passed(sound: Any) -> Iterator[Samples]:
    """The paper's filter runs at each file's own rate."""
    if isinstance(sound, Audio):
        return sound.blocks(band_pass(sound.rate_hz))
    return stitch([replace(part, sound=_BandPassed(part.sound)) for part in sound.parts], 0, sound.length_samples)


def _counted(blocks: Iterator[Samples], duration_s: float | None, progress: Progress) -> Iterator[Samples]:
    done_s = 0.0
    for block in blocks:
        yield block
        done_s += len(block) / RATE_HZ
        progress(min(1.0, done_s / duration_s) if duration_s else 0.0)
