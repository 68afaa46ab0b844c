from datetime import UTC, datetime, timedelta, timezone

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chestpiece.analysis.clock import TimeOfDay
from chestpiece.errors import ChestpieceError
from chestpiece.references.names import meaning
from chestpiece.references.reader import read_reference
from chestpiece.references.reference import Period
from tests.audio.edf_files import write_edf
from tests.references.nights import NIGHT, START, at, read

EVENTS = [(12, 12.5, "Obstructive Apnea"), (100, 11, "Central Apnea"), (3700, 25, "Hypopnea")]
WANTED = [(12, 24.5, "apnea"), (100, 111, "apnea"), (3700, 3725, "hypopnea")]
WINTER, SUMMER = (timezone(timedelta(hours=hours)) for hours in (1, 2))


def table(top, row, events=EVENTS):
    """`row` may use s and e (seconds), t and u (their moments), d (the length) and n (the name)."""
    cells = ({"s": s, "e": s + d, "t": at(s), "u": at(s + d), "d": d, "n": n} for s, d, n in events)
    return top + "".join((row(**each) if callable(row) else row.format(**each)) + "\n" for each in cells)


def xml(more=""):
    event = (
        "<ScoredEvent>\n<EventConcept>{n}|{n}</EventConcept><Start>{s}</Start><Duration>{d}</Duration></ScoredEvent>"
    )
    return table(f'<?xml version="1.0" encoding="UTF-8"?>\n<PSGAnnotation><ScoredEvents>{more}\n', event) + (
        "</ScoredEvents></PSGAnnotation>"
    )


TABLES = {
    "events.csv": table("start_s,end_s,kind\n50,50.1,S1\n", "{s},{e},{n}"),
    "EDFbrowser": table("Onset,Duration,Annotation\n+0,,Lights off\n+113,3,Apnea arousal\n", "+{s},{d},{n}"),
    "German": table("Schlaflabor\n\nBeginn;Dauer [s];Ereignis\n", "{s};{d};{n}", EVENTS[::-1]).replace(".", ","),
    "milliseconds": table("Type\tStart (ms)\tDuration (ms)\n", lambda s, d, n, **_: f"{n}\t{s * 1000}\t{d * 1000}"),
    "groups": table("EventType,EventConcept,Start,Duration\n", "Respiratory,{n}|{n},{s},{d}"),
    "thousands": table("start,duration,event\n", '"{s:,}",{d},{n}') + "Total,37.5\n",
    "millions": table("start (ms),duration (ms),event\n", lambda s, d, n, **_: f'"{s * 1000:,}","{d * 1000:,.0f}",{n}'),
    "a row of units": table("start,duration,event\nms,s,-\n", lambda s, d, n, **_: f"{s * 1000},{d},{n}"),
    "elapsed": table("Elapsed time,Duration,Event\n", lambda s, d, n, **_: f"{timedelta(seconds=s)},0:{d},{n}"),
    "times of day": table("Start,End,Event\n", "{t:%I:%M:%S %p},{u:%I:%M:%S.%f %p},{n}"),
    "month first": table("Start,End,Event\n", "{t:%m/%d/%Y %H:%M:%S},{u:%H:%M:%S.%f},{n}"),
    "day first": table("Date;Time;Duration;Event;Min SpO2\n", "{t:%d/%m/%y};{t:%H:%M:%S};{d};{n};88"),
    "MNE": table("onset,duration,description\n", lambda s, d, n, **_: f"{at(s, datetime(1970, 1, 1))},{d},{n}"),
    "OSCAR": table("DateTime,Session,Event,Data/Duration\n", "{u:%Y-%m-%dT%H:%M:%S.%f},7,{n},{d}"),
    "a spreadsheet's days": table(
        "start,duration,event\n", lambda s, d, n, **_: f"{46082 + (86370 + s) / 86400:.9f},{d},{n}"
    ),
    "RemLogic": table(
        "RemLogic Event Export\nRecording Date:\t01/03/2026\n\nSleep Stage\tTime [hh:mm:ss]\tEvent\tDuration[s]\n",
        "S2\t{t:%H.%M.%S}\t{n}\t{d}",
    ),
    "SOMNOmedics": table(
        "Signal ID: Flow\nStart Time: 01/03/2026 23:59:30\nUnit: s\n\n", "{t:%H:%M:%S},000-{u:%H:%M:%S,%f}; {d};{n}"
    ),
    "Audacity": table("", "{s:.6f}\t{e:.6f}\t{n}\n\\\t100.000000\t900.000000"),
    "no headings": table("", "{s} {d} {n}"),
    "Luna": table("class\tstart\tstop\n", "{n}\t{t:%H:%M:%S}\t+{d}"),
    "Luna in full": table("# apnea | Any apnea | a[num] b[num]\n", "{n}\t1\t.\t{s}\t{e}\t3|4"),
    "Luna's elapsed times": table("", lambda s, d, n, **_: f"{n.replace(' ', '/')} 0+{timedelta(seconds=s)} +{d}"),
    "NSRR": xml("<!-- <ScoredEvent></ScoredEvent> -->"),
}


@pytest.mark.parametrize("form", TABLES)
def test_apneas_and_hypopneas_are_taken_from_any_list_of_events_however_it_was_saved(tmp_path, form):
    for text, encoding in ((TABLES[form], "cp1252"), (TABLES[form].replace("\n", "\r\n"), "utf-16")):
        reference = read(tmp_path, text, encoding=encoding)
        assert reference.measured.events.rows() == WANTED
        assert (reference.reading.holds, reference.reading.warnings) == (["scored events"], [])


@pytest.mark.parametrize(
    "text", [table("start,end\n", "{s},{e}"), table("start,length\n", "{s},{d}"), table("", "{s},{d}")]
)
def test_a_plain_list_of_starts_and_lengths_counts_as_events(tmp_path, text):
    assert read(tmp_path, text).measured.events.spans_s.tolist() == [list(each[:2]) for each in WANTED]


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("apnea", "A. Obstructive,A. Central,A. Mixed,APNEA-O,OA,ClearAirway,Zentrale Apnoe,Apnée,apnea_mixed,A-C"),
        ("hypopnea", "HYP-C,H,H. Obstructive,Hypopnea with desaturation,Hypopnoe + Arousal,Hipopnea,Unsure|Unsure"),
        (None, "Apnea arousal,Arousal (Hypopnea),SpO2 desaturation,No apnea,Obstructive snore,Left leg,Lights off"),
    ],
)
def test_the_names_that_laboratories_use_are_understood(kind, names):
    assert {meaning(name) for name in names.split(",")} == {kind and ("event", kind)}


def test_a_healthy_sleeper_s_file_is_valid_and_says_what_it_holds(tmp_path):
    reference = read(tmp_path, "start,duration,event\n100,12,Atemstillstand\n")
    assert reference.measured.events.rows() == read(tmp_path, "start,duration,event\n").measured.events.rows() == []
    assert reference.reading.ignored == {"Atemstillstand": 1} and "'Atemstillstand'" in reference.reading.warnings[0]


@pytest.mark.parametrize(
    "spoilt", ["23:59:56,11", "23:15,12,Apnea", "23:5x:56,11,Apnea", "23:59:56,1l,Apnea", "#REF!,11,Apnea", "23:59:56"]
)
@pytest.mark.parametrize("line", [2, 3, 5])
def test_a_spoilt_row_is_named_wherever_it_stands_and_takes_no_other_with_it(tmp_path, spoilt, line):
    lines = table("start,duration,event\n", "{t:%H:%M:%S},{d},{n}").splitlines()
    reference = read(tmp_path, "\n".join([*lines[: line - 1], spoilt, *lines[line - 1 :]]))
    assert reference.measured.events.rows() == WANTED
    assert [warning[:7] for warning in reference.reading.warnings] == [f"Line {line} "]


def test_a_spoilt_event_in_xml_is_named_and_a_cut_off_file_says_so(tmp_path):
    reference = read(tmp_path, xml("\n<ScoredEvent><Start>1</Star>").removesuffix("</PSGAnnotation>"))
    assert reference.measured.events.rows() == WANTED
    assert "cut off" in reference.reading.warnings[0] and "Line 3 " in reference.reading.warnings[1]


def test_the_nsrr_s_clock_time_places_its_events(tmp_path):
    start = "<ScoredEvent><EventConcept>Recording Start Time</EventConcept><Start>0</Start><Duration>30000</Duration>"
    reference = read(tmp_path, xml(f"{start}<ClockTime>00.00.00 23.50.00</ClockTime></ScoredEvent>"))
    assert (reference.night_s, reference.measured.scored_s) == (570, (0, 30_000))


def test_a_utc_offset_is_kept(tmp_path):
    night = Period(TimeOfDay(((0.0, (START - timedelta(hours=1)).replace(tzinfo=UTC)),)), 8 * 3600)
    for row in ("{t:%Y-%m-%dT%H:%M:%S}+01:00,{d},{n}", "{t:%H:%M:%S} +0100,{d},{n}"):
        assert read(tmp_path, table("start,duration,event\n", row), night).measured.events.rows() == WANTED


@pytest.mark.parametrize("form", ["%H:%M:%S", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S%z"])
@pytest.mark.parametrize(("day", "before", "after"), [((3, 29), WINTER, SUMMER), ((10, 25), SUMMER, WINTER)])
def test_events_after_a_change_of_summer_time_keep_their_true_times(tmp_path, form, day, before, after):
    change = datetime(2026, *day, 1, tzinfo=UTC)
    started, starts_s = at(-3 * 3600, change), [600, 10_000, 11_000, 20_000]
    clock = TimeOfDay(((0.0, started.astimezone(before)), (10_830.0, at(30, change).astimezone(after))))
    shown = [at(s, started).astimezone(before if s < 10_800 else after).strftime(form) for s in starts_s]
    text = "start,duration\n" + "".join(f"{each},12\n" for each in shown)
    assert read(tmp_path, text, Period(clock, 8 * 3600)).measured.events.spans_s[:, 0].tolist() == starts_s


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("start,duration\n05/06/2026 23:59:42,11\n", "'05/06/2026 23:59:42' may have the day or the month first"),
        (TABLES["SOMNOmedics"].replace("01/03/2026", "14/03/2026"), "line 2 dates it 14/03/2026"),
        ("onset,duration\n0,30\n30,30\n60,30\n", "not clear what its rows are"),
        ("onset,duration,code\n0,30,2\n30,30,3\n", "not clear what its rows are"),
        ("onset,duration,description\n0,30,Vigilia\n30,30,Ligero\n", "not clear what its rows are"),
        ("start,end\n" + "".join(f"{0.8 * n:.1f},{0.8 * n + 0.8:.1f}\n" for n in range(20)), "not clear what its rows"),
        ("onset,duration,stage\n", "no row with a sleep stage"),
        ("onset,stage\n0,W\n30000,N1\n60000,N2\n", "every 30000 s. Give the unit"),
        ("start_sample,end_sample,event\n1200,2450,Apnea\n", "'start_sample' counts samples or epochs"),
        ("onset,duration (epochs),stage\n0,2,W\n60,3,N1\n", "counts samples or epochs"),
        ("time,position\n" + "".join(f"{s},{s / 7:.1f}\n" for s in range(99)), "too many values"),
        ("2\n" * 40, "head the column"),
        ("<html></html>", "not the NSRR's"),
    ],
)
def test_what_is_not_plain_is_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(ChestpieceError, match=f"scored.csv: .*{cause}"):
        read(tmp_path, text)


EPOCHS = [(0, 30, "W"), (30, 30, "N1"), (60, 30, "N2"), (90, 30, "N2"), (120, 30, "N3"), (150, 30, "R")]
STAGES = [(0, 30, "wake"), (30, 60, "N1"), (60, 120, "N2"), (120, 150, "N3"), (150, 180, "REM")]
HYPNOGRAMS = {
    "onsets and lengths": table("onset,duration,stage\n", "{s},{d},{n}", EPOCHS),
    "YASA": table("", "{n}", EPOCHS),
    "headed": table("Night 1\nStage\n", "Sleep stage {n}", EPOCHS),
    "epochs": table("Epoch;Stage\n", lambda s, n, **_: f"{s // 30 + 1};{n}", EPOCHS),
    "clock": table("Time,Sleep stage\n", "{t:%Y-%m-%d %H:%M:%S},{n}", EPOCHS),
    "SOMNOmedics": table("Signal ID: SchlafProfil\nRate: 30 s\n\n", "{t:%H:%M:%S},000; {n}", EPOCHS),
    "a title": table("Hypnogram\nstage,onset,duration\n", "{n},{s},{d}", EPOCHS),
    "lengths alone": "stage,duration (min)\nW,0.5\nN1,0.5\nN2,1\nN3,0.5\nR,0.5\n",
    "dates": table("Date,Stage\n", "{t:%Y-%m-%d %H:%M:%S},{n}", EPOCHS).replace(f"{at(90)},N2\n", "")
    + f"{at(180)},?\n",
    "SOMNOmedics' artefacts": table("", "{t:%H:%M:%S},000; {n}", [(-30, 30, "A"), *EPOCHS, (180, 30, "A")]),
    "movements within stages": "onset,duration,event\n0,30,W\n30,30,N1\n60,60,N2\n70,3,Movement\n80,,Artifact\n"
    "120,30,N3\n150,30,R\n",
    "YASA's codes": "stage\n0\n1\n2\n2\n3\n4\n",
    "older codes": "stage\n0\n1\n2\n2\n4\n5\n",
    "Luna": table("", lambda s, n, **_: f"{n}\te:{s // 30 + 1}\t.", EPOCHS),
    "annotations": table("Onset,Duration,Annotation\n0,,Lights off\n", "{s},{d},Sleep stage {n}", EPOCHS),
}


@pytest.mark.parametrize("form", HYPNOGRAMS)
def test_a_hypnogram_gives_sleep_stages_and_no_apnea(tmp_path, form):
    measured = read(tmp_path, HYPNOGRAMS[form]).measured
    assert (measured.holds, measured.stages.rows()) == (["sleep stages"], STAGES)


@pytest.mark.parametrize(
    "text",
    [
        "minute,stage\n0,W\n1,W\n2,W\n3,N2\n4,N2\n5,N2\n",
        "Date,Stage\n"
        + "".join(f"{46082 + (86370 + s) / 86400:.9f},{n}\n" for s, n in ((0, "W"), (180, "N2"), (360, "?"))),
        "epoch,stage\n1,W\n7,N2\n13,?\n",
        "stage,duration (mins)\nW,3\nN2,3\n",
        "start (h),duration (hours),stage\n0,0.05,W\n0.05,0.05,N2\n",
    ],
)
def test_stages_that_are_not_given_for_each_30_s_keep_their_lengths(tmp_path, text):
    assert read(tmp_path, text).measured.stages.rows() == [(0, 180, "wake"), (180, 360, "N2")]


@pytest.mark.parametrize("mark", ",.")
def test_marks_between_thousands_are_not_taken_for_decimal_ones(tmp_path, mark):
    text = f"onset;duration;stage\n990;30;W\n1{mark}020;30;N2\n"
    assert read(tmp_path, text).measured.stages.rows() == [(990, 1020, "wake"), (1020, 1050, "N2")]


def test_a_spoilt_epoch_is_named_and_keeps_its_place(tmp_path):
    reference = read(tmp_path, HYPNOGRAMS["YASA"].replace("N1", "Nl"))
    assert reference.measured.stages.rows() == [STAGES[0], *STAGES[2:]] and "Line 2 " in reference.reading.warnings[0]


def test_profusion_s_xml_gives_its_stages(tmp_path):
    stages = "".join(f"<SleepStage>{code}</SleepStage>" for code in "012235")
    text = f"<CMPStudyConfig><EpochLength>30</EpochLength><SleepStages>{stages}</SleepStages></CMPStudyConfig>"
    assert read(tmp_path, text).measured.stages.rows() == STAGES


@pytest.mark.parametrize("text", ["Fell asleep,Woke up\n00:15,6:30 AM\n", "time,state\n00:15,asleep\n06:30,awake\n"])
def test_a_diary_gives_the_sleep_and_takes_the_rest_for_wake(tmp_path, text):
    stages = read(tmp_path, text).measured.stages.cut(8 * 3600)
    assert stages.rows() == [(0, 930, "wake"), (930, 23_430, "sleep"), (23_430, 28_800, "wake")]


def test_a_position_lasts_until_the_next(tmp_path):
    measured = read(tmp_path, "time,position\n23:59:30,Back\n01:00,L\n02:00,left side\n03:00,Prone\n").measured
    assert measured.positions.cut(20_000).rows() == [
        (0, 3630, "supine"),
        (3630, 10_830, "left"),
        (10_830, 20_000, "prone"),
    ]


def test_an_edf_file_of_annotations_alone_gives_its_apneas_and_stages(tmp_path):
    marks = [(100, 12.5, "Central Apnea"), (180, 30, "Sleep stage 4"), (3700, None, "Hypopnea")]
    edfio.Edf([], annotations=[edfio.EdfAnnotation(*mark) for mark in marks]).write(tmp_path / "scored.edf")
    measured = read_reference(tmp_path / "scored.edf").measured
    assert measured.events.spans_s.tolist() == [[100, 112.5], [3700, 3710]]
    assert measured.stages.rows() == [(180, 210, "N3")]


def test_a_cpap_machine_stamps_its_events_at_their_ends(tmp_path):
    texts = [f"+{start + length}\x15{length}\x14{name}\x14\0".encode() for start, length, name in EVENTS]
    raw = write_edf(tmp_path / "a.edf", {"Crc16": (1, np.zeros(3))}, [0, 0, 0], texts).read_bytes()
    (tmp_path / "EVE.edf").write_bytes(raw[:244] + b"0" + raw[245:])  # its records have no length
    reference = read_reference(tmp_path / "EVE.edf", night=NIGHT)
    assert (reference.measured.events.rows(), reference.night_s) == (WANTED, 0)


@pytest.mark.filterwarnings("error")
@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.lists(
        st.sampled_from(
            [*'\n\n,; \t"+-.', "0", "1e99", "nan", "stage", "SpO2", "end", "1:02:03", "1/3/26", "W", "e:1"]
        ),
        max_size=12,
    ),
    st.sampled_from([*TABLES.values(), *HYPNOGRAMS.values(), "Time,SpO2\n23:59:30,96\n23:59:31,95\n23:59:32,95\n"]),
    st.integers(0, 120),
    st.integers(0, 200),
)
def test_damaged_text_gives_a_reference_or_a_clear_error(tmp_path_factory, pieces, text, place, lost):
    try:
        reference = read(tmp_path_factory.getbasetemp(), text[:place] + "".join(pieces) + text[place + lost :])
    except ChestpieceError as error:
        assert "scored.csv" in str(error)
    else:
        assert reference.measured.holds
