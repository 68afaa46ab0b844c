import os
import subprocess

import numpy as np
import pytest
import soundfile as sf

from chestpiece.errors import ChestpieceError
from chestpiece.research import packages
from tests import needs

TUNES = packages.Package("tunes", "music", ("tunes/*.flac",))


@pytest.fixture
def apt_get(tmp_path, monkeypatch):
    """Installs a script in the place of apt-get. The package and dpkg-deb are real."""
    needs.tool("dpkg-deb")
    monkeypatch.setattr(packages, "user_cache_path", lambda name: tmp_path / "cache")
    monkeypatch.setattr(packages, "FITTED", (TUNES,))
    monkeypatch.setattr(packages, "TESTED", ())
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def install(line):
        (tmp_path / "apt-get").write_text(f"#!/bin/sh\n{line}\n")
        (tmp_path / "apt-get").chmod(0o755)

    return install


def test_a_package_is_fetched_once_and_kept_as_mono_at_2_khz(apt_get, tmp_path):
    for folder in ("DEBIAN", "usr/share/tunes"):
        (tmp_path / "tree" / folder).mkdir(0o755, parents=True)
    (tmp_path / "tree/DEBIAN/control").write_text("Package: tunes\nVersion: 1\nArchitecture: all\n")
    tone = np.sin(2 * np.pi * 220 * np.arange(44_100) / 44_100) / 2
    sf.write(tmp_path / "tree/usr/share/tunes/a.flac", np.c_[tone, tone], 44_100)
    subprocess.run(["dpkg-deb", "--build", tmp_path / "tree", tmp_path / "tunes.deb"], check=True, capture_output=True)
    apt_get(f'cp "{tmp_path}/$2.deb" .')
    told = []
    for _ in range(2):
        packages.fetch(told.append)
    (sound,) = packages.sounds((TUNES,), "music").values()
    assert told == ["Fetching tunes"] and len(sound) == 2000 and np.abs(np.fft.rfft(sound)).argmax() == 220


def test_a_failed_download_gives_apts_reason_and_leaves_the_package_absent(apt_get):
    apt_get("echo E: Unable to locate package $2 >&2; exit 100")
    with pytest.raises(ChestpieceError, match="Unable to locate package tunes"):
        packages.fetch(print)
    assert packages.absent((TUNES,)) == [TUNES]


def test_no_package_is_both_fitted_on_and_tested_on_and_those_fitted_on_are_credited():
    fitted, notice = {package.name for package in packages.FITTED}, (needs.ROOT / "NOTICE").read_text("utf-8")
    assert not fitted & {package.name for package in packages.TESTED}
    assert all(name in notice for name in fitted)
