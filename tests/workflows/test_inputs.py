import numpy as np
from scipy.io import savemat

from chestpiece.analysis.provenance import Provenance
from chestpiece.workflows.claiming import claim_folder
from chestpiece.workflows.folders import assign_names
from chestpiece.workflows.inputs import find_inputs, without_repeats
from tests.audio.sounds import heartbeats, save


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    return [folder / name for name in names]


def test_a_folder_stands_for_its_audio_records_and_recordings_but_not_for_earlier_results(tmp_path):
    wanted = touch(tmp_path, "A.WAV", "deep/b.opus", "r.hea")
    touch(tmp_path, "._A.WAV", "notes.txt", "r.wav", "r.dat", "night/recording.json", "night/audio.wav", "out/a/x.wav")
    assert set(find_inputs(tmp_path, tmp_path / "out")) == {*wanted, tmp_path / "night"}


def claimed(out, *paths):
    return claim_folder(Provenance(input_id=str(paths), input_paths=paths), out)


def test_inputs_with_one_stem_get_a_folder_each_and_leave_other_stems_theirs(tmp_path):
    assert assign_names(touch(tmp_path, "a/x.wav", "a/x.flac", "b/X.wav", "x-2.wav")) == ["x", "x-3", "X-4", "x-2"]


def test_an_input_that_is_named_twice_is_analysed_once(tmp_path):
    (path,) = touch(tmp_path, "a/x.wav")
    assert len(without_repeats([path, tmp_path / "a/../a/x.wav"])) == 1


def test_a_later_run_replaces_its_own_results_but_not_those_of_another_input(tmp_path):
    first, second = touch(tmp_path, "a/x.wav", "b/x.wav")
    assert [claimed(tmp_path, path).name for path in (first, second, second, first)] == ["x", "x-2", "x-2", "x"]


def test_a_recordings_folder_takes_its_own_results_and_no_others(tmp_path):
    other, _ = touch(tmp_path, "a/night.1.wav", "night.1/recording.json")
    assert [claimed(tmp_path, path).name for path in (other, tmp_path / "night.1")] == ["night.1-2", "night.1"]


def test_results_that_name_no_input_and_those_of_a_part_alone_are_not_replaced(tmp_path):
    first, second, _ = touch(tmp_path, "a/x.wav", "a/y.wav", "x/clips.csv")
    assert [claimed(tmp_path, *paths).name for paths in ([first], [second], [second, first])] == ["x-2", "y", "y-2"]


def test_wildcards_are_expanded_unless_a_file_has_that_very_name(tmp_path):
    one, two, deep, bracketed, _ = touch(tmp_path, "[s]/1.wav", "[s]/2.wav", "[s]/d/3.wav", "n[1].wav", "n1.wav")
    assert find_inputs(tmp_path / "[s]" / "*.wav", tmp_path / "out") == [one, two]
    assert find_inputs(tmp_path / "[s]" / "**" / "?.wav", tmp_path / "out") == [one, two, deep]
    assert find_inputs(bracketed, tmp_path / "out") == [bracketed]


def test_a_record_whose_files_are_all_named_is_one_input(tmp_path):
    assert without_repeats(touch(tmp_path, "r.dat", "r.hea", "r.wav", "s.wav")) == [
        tmp_path / "r.hea",
        tmp_path / "s.wav",
    ]


def test_a_folders_videos_and_samples_are_taken_but_not_its_labels_and_results(tmp_path):
    rng, sound = np.random.default_rng(0), np.round(heartbeats(1) * 999)
    beats_s = np.cumsum(0.8 + 0.05 * np.sin(np.arange(2000) / 3))
    tables = {
        "timed.csv": ("time,x", np.c_[np.arange(2000) / 2000, sound]),
        "capture.txt": ("", sound + 2048),
        "events.csv": ("start_s,end_s", np.c_[beats_s, beats_s + 0.1]),
        "0001.tsv": ("", np.c_[beats_s, beats_s + 0.1, np.arange(2000) % 4]),
        "beats.csv": ("time_s,s1_amplitude", np.c_[beats_s, sound]),
        "night_rr.txt": ("", np.gradient(beats_s) * 1000),
        "subjects.csv": ("", np.c_[np.arange(2000), rng.normal(70, 9, 2000)]),
        "short.csv": ("", sound[:100]),
    }
    for name, (header, values) in tables.items():
        np.savetxt(tmp_path / name, values, "%g", ",", header=header, comments="")
    (tmp_path / "REFERENCE.csv").write_text("".join(f"a{number:04},{(-1) ** number}\n" for number in range(2000)))
    savemat(tmp_path / "ecg_and_pcg.mat", {"PCG": sound, "fs": 2000})
    savemat(tmp_path / "marks.mat", {"R_peaks": beats_s})
    np.save(tmp_path / "y.npy", np.arange(2000) % 2)
    save(tmp_path / "REC0001.001", sound / 999, format="WAV")
    touch(tmp_path, "phone.MP4", "psg.edf", "earlier/.input", "earlier/night.edf")
    passed_over = []
    found = {path.name for path in find_inputs(tmp_path, tmp_path / "out", passed_over)}
    assert found == {"timed.csv", "capture.txt", "ecg_and_pcg.mat", "REC0001.001", "phone.MP4", "psg.edf"}
    assert len(passed_over) == 10
