import numpy as np
import pytest
import soundfile as sf
from edfio import Edf, EdfSignal

from chestpiece.cli.main import main

CODES = "\x1b[2J\x07"
PERSIAN = "شب\u200cنخست 11.30\u202fPM"


def said(capsys):
    return "".join(capsys.readouterr())


def table(folder):
    (folder / "a.csv").write_text(f"left{CODES},right\n" + "0.1,0.2\n0.3,0.1\n" * 50)
    return [str(folder / "a.csv"), "--rate", "2000", "--channel", "absent"]


def edf(folder):
    Edf([EdfSignal(np.sin(np.arange(4000)), 2000, label="mic_____")]).write(folder / "a.edf")
    (folder / "a.edf").write_bytes((folder / "a.edf").read_bytes().replace(b"_____", CODES.encode()))
    return [str(folder / "a.edf"), "--channel", "absent"]


@pytest.mark.parametrize("arguments", [table, edf, lambda folder: [str(folder / f"{CODES}.wav")]])
def test_an_error_spells_out_the_codes_in_a_heading_a_label_or_a_name(tmp_path, capsys, arguments):
    assert main(["analyze", *arguments(tmp_path), "--out", str(tmp_path / "results")]) == 1
    text = said(capsys)
    assert "x1b[2J" in text and not {"\x1b", "\x07"} & set(text)


def test_so_does_an_error_of_usage(capsys):
    with pytest.raises(SystemExit):
        main(["view", f"--{CODES}"])
    assert "\x1b[2J" not in said(capsys)


def test_a_printed_path_with_joiners_and_a_narrow_space_exists(tmp_path, capsys):
    sf.write(tmp_path / f"{PERSIAN}.wav", np.zeros(6000), 2000)
    assert main(["analyze", str(tmp_path / f"{PERSIAN}.wav"), "--out", str(tmp_path), "--no-report"]) == 0
    assert f"-> {tmp_path / PERSIAN}" in said(capsys) and (tmp_path / PERSIAN).is_dir()
