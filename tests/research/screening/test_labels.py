import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chestpiece.errors import ChestpieceError
from chestpiece.research.screening.labels import LARGEST_BYTES, read_labels

PLAIN = "file,label,subject\na.wav,normal,p1\nbé.wav,souffle léger,p2\n007.wav,normal,p1\n"
EXPECTED = [("007.wav", "normal", "p1"), ("a.wav", "normal", "p1"), ("bé.wav", "souffle léger", "p2")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings")
    for name in "a.wav", "a.hea", "bé.wav", "007.wav", "left/twin.wav", "right/twin.wav", "Жук.wav":
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).touch()
    return folder


def read(folder, content, heading=None):
    path = folder / "labels.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_labels(path, folder, heading)


def rows(labels):
    return [(entry.path.name, entry.label, entry.subject) for entry in labels.entries]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("separator", ",;\t|")
def test_any_encoding_and_separator_reads_the_same(folder, encoding, separator):
    assert rows(read(folder, PLAIN.replace(",", separator).encode(encoding))) == EXPECTED


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.upper(),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", " , "),
        PLAIN.replace("\n", "\r\n,,\r\n\r\n"),
        PLAIN.replace(".wav", "").replace("007", "7"),
        PLAIN.replace("é", "e\u0301"),
        PLAIN.replace("a.wav", "C:\\study\\a.wav"),
        PLAIN.replace("file,label,subject", "Take,Heard,Patient ID"),
        PLAIN + PLAIN,
        "Ward 3, spring 2024\n\n" + PLAIN,
        "sep=;\n" + PLAIN.replace(",", ";"),
        "".join(f",{line}\n" for line in PLAIN.splitlines()),
    ],
)
def test_a_table_reads_the_same_however_it_was_typed(folder, content):
    assert rows(read(folder, content)) == EXPECTED


def test_a_table_in_another_code_page_is_refused_with_the_way_out(folder):
    with pytest.raises(ChestpieceError, match="CSV UTF-8"):
        read(folder, "\n".join(["file;label", "Жук.wav;шум", "a.wav;норма"]).encode("cp1251"))


def test_physionets_reference_file_needs_no_headings(folder):
    labels = read(folder, "a,-1\nbé,1.0\n")
    assert [entry.label for entry in labels.entries] == ["-1", "1"]
    assert len({entry.subject for entry in labels.entries}) == 2
    assert "different person" in labels.notes[0]


def test_a_row_without_a_label_is_left_out_with_a_note(folder):
    labels = read(folder, PLAIN + "Жук.wav,,p3\n")
    assert rows(labels) == EXPECTED
    assert labels.notes == ["Line 5 has no label, so it is left out."]


def test_a_label_column_under_another_heading_is_pointed_out(folder):
    assert "from the column 'age'" in read(folder, "file,age,subject\na,3,p1\n").notes[0]


def test_the_label_column_can_be_named(folder):
    assert rows(read(folder, "file,label,Second Opinion\na,x,y\n", "second opinion"))[0][1] == "y"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN + "lost.wav,normal,p4\n", "line 5: .* no recording 'lost.wav'"),
        ("lost,1\na,1\n", "line 1: .* no recording 'lost'"),
        (PLAIN + "A,murmur,p1\n", "line 5: 'A' already has the label 'normal'"),
        (PLAIN + "twin.wav,normal,p4\n", "could be"),
        ("file,age,ward\na,3,4\n", "--label-column"),
        ("", "no label to any recording"),
        (b"PK\x03\x04", "save the sheet as CSV"),
        pytest.param(b"x" * (LARGEST_BYTES + 1), "over 8 MB", id="large"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(folder, content, message):
    with pytest.raises(ChestpieceError, match=message):
        read(folder, content)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.text('abc ,;"|\n').map(lambda text: " ".join(f"x{text}".split())), st.sampled_from(",;\t"))
def test_any_label_that_a_spreadsheet_quotes_comes_back(folder, label, separator):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([["file", "label"], ["a.wav", label], ["left/twin.wav", "y"]])
    assert [entry.label for entry in read(folder, text.getvalue()).entries] == [label, "y"]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.sampled_from([b"a", b"file", b"label", b",", b";", b"\n", b'"', b"\xe9", b"\0", b"7"])))
def test_any_bytes_give_real_recordings_or_a_plain_error(folder, pieces):
    try:
        labels = read(folder, b"".join(pieces))
    except ChestpieceError as error:
        assert "labels.csv" in str(error)
    else:
        assert all(entry.path.is_file() and entry.label for entry in labels.entries)
