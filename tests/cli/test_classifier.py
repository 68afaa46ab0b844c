import csv
import json
import pickle

import numpy as np
import pytest
import soundfile as sf

from chestpiece.cli.classifier import METHOD_NAMES
from chestpiece.cli.main import main
from chestpiece.research.screening.methods import METHODS, sh_hussain
from chestpiece.samples import RATE_HZ
from tests.analysis.breath.sleepers import filtered, swell
from tests.analysis.screening.murmurs import chest

MURMUR = "=souffle\x1b[31m"


def run(*words):
    return main(list(map(str, words)))


@pytest.fixture(autouse=True)
def small_grid(monkeypatch):
    monkeypatch.setattr(sh_hussain, "STATES", (1, 3))
    monkeypatch.setattr(sh_hussain, "MIXTURES", (1, 2))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder, lines = tmp_path_factory.mktemp("study"), ["Ward 3", "", "File;Label;Patient"]
    for i in range(16):
        murmur = "systolic" if i % 2 else None
        sf.write(folder / f"{i}.wav", chest(murmur, 6, 60 + i, seed=i), RATE_HZ)
        lines.append(f"{i}.wav;{MURMUR if murmur else 'Normal'};p{i}")
    sf.write(folder / "silent.wav", np.zeros(100), RATE_HZ)
    (folder / "labels.csv").write_text("\n".join([*lines, "silent.wav;normal;p99"]), encoding="utf-16")
    return folder


def test_every_method_can_be_named():
    assert tuple(METHODS) == METHOD_NAMES


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_a_fitted_model_tells_new_recordings_apart_in_analyze(method, study, tmp_path):
    model = tmp_path / "models" / "ward.npz"
    assert run("research", "classifier", "fit", method, study, "--out", model) == 0
    for name, murmur in ("normal", None), (MURMUR, "systolic"):
        sf.write(tmp_path / "new.wav", chest(murmur, 10, 66.5, seed=99), RATE_HZ)
        assert run("analyze", tmp_path / "new.wav", "--classifier", model, "--no-report", "--out", tmp_path) == 0
        summary = json.loads((tmp_path / "new" / "summary.json").read_text(encoding="utf-8"))
        assert summary["classifier"] == {"method": method, "class": name, "clips_by_class": {name: 1}}
        assert not summary["warnings"]
    with open(tmp_path / "new" / "clips.csv", encoding="utf-8") as file:
        assert not next(csv.DictReader(file))["classifier_class"].startswith("=")


def test_evaluating_prints_each_class_and_counts_a_silent_recording_as_unsure(study, capsys):
    assert run("research", "classifier", "evaluate", "sh-hussain", study) == 0
    printed = capsys.readouterr()
    assert "| normal | 0.889 | 1.000 | 0 | 8 | 1 |" in " ".join(printed.out.split())
    assert "\x1b" not in printed.out
    assert "silent.wav has no heart cycle" in printed.err


def test_a_class_with_too_few_subjects_is_refused_before_any_fitting(study, tmp_path, capsys):
    (tmp_path / "few.csv").write_text("".join(f"{i}.wav,{'odd' if i == 3 else 'normal'}\n" for i in range(9)))
    assert run("research", "classifier", "evaluate", "zhang", study, "--labels", tmp_path / "few.csv") == 1
    assert "'odd' has 1 of the 5 subjects" in capsys.readouterr().err


def test_a_model_is_never_saved_over_a_recording(study, capsys):
    assert run("research", "classifier", "fit", "zhang", study, "--out", study / "1.wav") == 1
    assert ".npz" in capsys.readouterr().err


@pytest.mark.parametrize(
    "write",
    [
        lambda path: path.write_bytes(pickle.dumps({"method": "zhang"})),
        lambda path: np.savez(path, format_version=1, method="zhang", classes=np.array([{}], object)),
        lambda path: np.savez(path, format_version=1, method="zhang", classes=["a", "b"]),
        lambda path: np.savez(path, format_version=2),
        lambda path: None,
    ],
)
def test_a_file_that_is_no_model_is_refused_before_the_analysis(write, study, tmp_path, capsys):
    write(tmp_path / "model.npz")
    assert run("analyze", study / "1.wav", "--classifier", tmp_path / "model.npz", "--out", tmp_path / "out") == 1
    assert "model.npz" in capsys.readouterr().err
    assert not (tmp_path / "out" / "1").exists()


def test_a_classifier_whose_examples_held_no_heart_says_so_when_it_is_fitted_and_used(tmp_path, capsys):
    for i in range(12):
        knocks = np.random.default_rng(i).normal(0, 0.05, 6 * RATE_HZ) * (
            0.3 + swell(6, 70 + i, 0, 0.3) + swell(6, 70 + i, 0.4, 0.6)
        )
        sf.write(tmp_path / f"{i}.wav", filtered(knocks, 300, 900) / 20, RATE_HZ)
    (tmp_path / "labels.csv").write_text("".join(f"{i}.wav,{i % 2}\n" for i in range(12)))
    assert run("research", "classifier", "fit", "zhang", tmp_path, "--out", tmp_path / "m.npz") == 0
    assert "No heart was plainly heard in" in capsys.readouterr().err
    sf.write(tmp_path / "new.wav", chest(None, 10), RATE_HZ)
    assert (
        run("analyze", tmp_path / "new.wav", "--classifier", tmp_path / "m.npz", "--no-report", "--out", tmp_path) == 0
    )
    assert "may mean nothing" in (tmp_path / "new" / "summary.json").read_text(encoding="utf-8")
