"""From an input to its results."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from chestpiece.analysis.clips.paper import band_pass
from chestpiece.analysis.narrow_band import within_band
from chestpiece.analysis.night import Night
from chestpiece.analysis.pipeline import Settings, analyze_blocks
from chestpiece.audio import Audio
from chestpiece.results.audio_input import AudioInput, Stitched, clock_of, singles_of
from chestpiece.results.files import replacing_together
from chestpiece.results.tables import RESULT_NAMES, SUMMARY_NAME, write_tables
from chestpiece.samples import RATE_HZ, Samples
from chestpiece.threads import Spread, by_turns
from chestpiece.workflows.folders import claim_folder, name_of
from chestpiece.workflows.origin import NAME as ORIGIN_NAME
from chestpiece.workflows.origin import Origin, write_origin
from chestpiece.workflows.review import follow_review

REPORT_NAME = "report.html"

Progress = Callable[[float], None]
"""Is told the share of the sound that has been read, from 0 to 1."""


def analyze_into(path: Path, folder: Path, report: bool = True, settings: Settings | None = None) -> Night:
    """Analyse all of an audio file or a recording's folder, and write its results into `folder`."""
    origin = Origin(path, settings=settings or Settings(), report=report)
    sound = origin.open()
    night = analyze_opened(origin, sound, folder)
    store_results(night, sound, folder, origin)
    return night


def analyze_opened(
    origin: Origin, sound: AudioInput, folder: Path, progress: Progress | None = None, spread: Spread = by_turns
) -> Night:
    """Claims the results folder, and gives the night as the review that is kept there has it."""
    claim_folder(origin.path, folder, joined=bool(origin.later_parts))
    night = analyze_input(sound, origin.settings, progress, spread)
    return follow_review(night, origin.path, folder, night.from_s)


def store_results(night: Night, sound: AudioInput, folder: Path, origin: Origin) -> None:
    """The tables and the report replace those of an earlier run, all at once or not at all."""
    claim_folder(origin.path, folder, joined=bool(origin.later_parts))
    failure = None
    with replacing_together(folder, [*RESULT_NAMES, REPORT_NAME, ORIGIN_NAME]) as drafts:
        write_tables(night, drafts)
        write_origin(origin.as_opened(sound), drafts)
        try:
            if origin.report:
                from chestpiece.views.report import write_report

                write_report(night, sound, drafts / REPORT_NAME, name_of(origin.path), origin.audio)
        except (Exception, KeyboardInterrupt) as error:
            if (folder / SUMMARY_NAME).exists():
                raise
            failure = error  # with nothing to replace, tables without a report are better than nothing
    if failure:
        raise failure


def analyze_input(
    sound: AudioInput, settings: Settings, progress: Progress | None = None, spread: Spread = by_turns
) -> Night:
    if settings.method == "paper" and isinstance(sound, Audio) and sound.rate_hz != RATE_HZ:
        blocks, filtered = sound.blocks(band_pass(sound.rate_hz)), True
    else:
        blocks, filtered = sound.blocks(), False
    night = analyze_blocks(
        _counted(blocks, sound.duration_s, progress) if progress else blocks, settings, filtered, spread
    )
    files = [each for each in singles_of(sound) if isinstance(each, Audio)]
    night = replace(
        night,
        warnings=(*sound.warnings, *night.warnings),
        clock=clock_of(sound),
        channel=files[0].channel.label if files else None,
        sample_rate_hz=float(
            min((each.channel.track.first_rate_hz or each.rate_hz for each in files), default=RATE_HZ)
        ),
        from_s=sound.from_s if isinstance(sound, Stitched) else 0.0,
    )
    return within_band(night)


def _counted(blocks: Iterator[Samples], duration_s: float | None, progress: Progress) -> Iterator[Samples]:
    done_s = 0.0
    for block in blocks:
        yield block
        done_s += len(block) / RATE_HZ
        progress(min(1.0, done_s / duration_s) if duration_s else 0.0)
