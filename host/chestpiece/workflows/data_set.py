"""A study's nights as a data set that can be shared. Only what is defined as not private goes into it."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

from chestpiece.analysis.attached.scored import Scored
from chestpiece.analysis.clock import TimeOfDay
from chestpiece.analysis.night import Night
from chestpiece.errors import ChestpieceError
from chestpiece.files import LIST_NAME, LOCK_NAME, SUMMARY_NAME, writing, written_in
from chestpiece.processes import Progress
from chestpiece.references.names import POSITION_NAMES
from chestpiece.results.definitions import definitions
from chestpiece.results.sound import HEADROOM, fitting_gain, writing_sound
from chestpiece.results.tables import TABLES, write_csv, write_json
from chestpiece.storage import is_recording
from chestpiece.views.folder import NOT_ANALYSED, ListedNight, by_participant, listed_night
from chestpiece.workflows.analyze import current_night
from chestpiece.workflows.folders import DEFAULT_OUT, identity
from chestpiece.workflows.night_table import has_mixed_models, night_table
from chestpiece.workflows.nights import is_study, list_nights
from chestpiece.workflows.pseudonyms import Pseudonym, key_for, pseudonyms_of
from chestpiece.workflows.results import Results, holds_results
from chestpiece.workflows.warning import warn

OWNER = "data set"
README = Path(__file__).with_name("data_set.md")


def export_data_set(
    source: Path, out: Path, key: Path | None, with_sound: bool, progress: Progress
) -> tuple[int, Path]:
    """Gives the number of nights, and the key to the pseudonyms."""
    if not (nights := list(filter(_is_usable, list_nights(source, DEFAULT_OUT)))):
        raise ChestpieceError(f"{source} holds no night that can be exported.")
    key = key or key_for(source if is_study(source) else source.absolute().parent)
    _check_place(out, key)
    people = {name or "": own for name, own in by_participant(nights).items()}
    if "" in people:
        warn("Nights that name no participant were taken to be one person's.")
    pseudonyms, listed = pseudonyms_of(people, key), []
    with writing(out, OWNER, ["."]) as drafts:
        for participant, own in people.items():
            for number, each in enumerate(own, 1):
                name = f"{pseudonyms[participant].name}/night-{number:02}"
                summary = _write_night(Results(each.folder), pseudonyms[participant], drafts.folder / name, with_sound)
                listed.append(replace(listed_night(name, summary), is_reviewed=each.is_reviewed))
                progress(len(listed) / len(nights))
        write_csv(_public(night_table(listed)), drafts.folder / "nights.csv")
        _write_guide(drafts.folder, with_sound, has_mixed_models(listed))
    warn(*drafts.warnings)
    return len(listed), key


def _is_usable(night: ListedNight) -> bool:
    """A recording that has no results is analysed on the way."""
    if night.is_analysed:
        warn(*night.remarks, about=night.name)
    elif not (is_recording(night.folder) and night.state == NOT_ANALYSED):
        warn(f"{night.name} was left out: {str(night.state).lower()}.")
        return False
    return True


def _check_place(out: Path, key: Path) -> None:
    """The folder is shared whole, so it must hold nothing else."""
    if Path(identity(key)).is_relative_to(identity(out)):
        raise ChestpieceError(f"The key {key} would be shared with the data set. Choose another --out or --key.")
    own = {name for name, each in written_in(out).items() if each.owner == OWNER and each.stamp.fits(out / name)}
    names = (path.relative_to(out).as_posix() for path in out.rglob("*") if path.is_file())
    if other := next((name for name in names if name not in {*own, LIST_NAME, LOCK_NAME}), None):
        raise ChestpieceError(f"{out} holds {other}, which would be shared too. Name a new folder with --out.")


def _write_night(results: Results, pseudonym: Pseudonym, folder: Path, with_sound: bool) -> dict[str, Any]:
    is_stored = holds_results(results.folder)
    automatic = results.automatic if is_stored else current_night(results.origin(), DEFAULT_OUT, {})[0]
    night = _without_own_positions(_shifted(results.follow(automatic), pseudonym))
    folder.mkdir(parents=True)
    for name, make in TABLES.items():
        if table := _public(make(night)):
            write_csv(table, folder / name)
    summary = _public(night.summary()) | {"participant": pseudonym.name}
    write_json(summary, folder / SUMMARY_NAME)
    if with_sound:
        sound = results.open_sound().sound
        with writing_sound(folder / "audio.wav", fitting_gain(sound.blocks(), 16, HEADROOM), 16) as write:
            for block in sound.blocks():
                write(block)
    return summary


def _shifted(night: Night, pseudonym: Pseudonym) -> Night:
    """The clock runs on evenly from the start, since a change to summer time would tell the date."""
    if night.started is None:
        return night
    started = night.started.replace(tzinfo=None, microsecond=0) - timedelta(weeks=pseudonym.shift_weeks)
    return replace(night, clock=TimeOfDay(((0.0, started),)))


def _without_own_positions(night: Night) -> Night:
    """An attached file can name a position in any words."""
    if not (attached := night.attached) or not attached.positions:
        return night
    own = sorted(set(attached.positions.names.tolist()) - POSITION_NAMES.keys())
    names = {name: f"other {number}" for number, name in enumerate(own, 1)}
    positions = Scored.of((start_s, end_s, names.get(name, name)) for start_s, end_s, name in attached.positions.rows())
    by_position = {names.get(name, name): each for name, each in attached.figures["by_position"].items()}
    pauses = {**attached.pause_table, "position": [names.get(name, name) for name in attached.pause_table["position"]]}
    figures = {**attached.figures, "by_position": by_position}
    return replace(night, attached=replace(attached, positions=positions, figures=figures, pause_table=pauses))


def _public(values: Mapping[str, Any]) -> dict[str, Any]:
    public = {name for name, definition in definitions().items() if not definition.is_private}
    return {name: value for name, value in values.items() if name.partition(".")[0] in public}


def _write_guide(folder: Path, with_sound: bool, is_mixed: bool) -> None:
    public = _public(definitions())
    columns = {field: [getattr(each, field) for each in public.values()] for field in ("topic", "files", "meaning")}
    write_csv({"name": list(public), **columns}, folder / "data_dictionary.csv")
    speech = "Each night's `audio.wav` may hold speech, and so may identify its sleeper."
    models = " Different models made these nights' figures: see the columns `models`." * is_mixed
    text = README.read_text(encoding="utf-8").format(
        sound=speech if with_sound else "It holds no sound.", models=models
    )
    (folder / "README.md").write_text(text, encoding="utf-8")
