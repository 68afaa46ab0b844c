"""Real music and speech, out of Debian packages. A package is either fitted on or tested on, never both."""

import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile as sf
import soxr
from platformdirs import user_cache_path

from chestpiece.errors import ChestpieceError
from chestpiece.samples import RATE_HZ, Samples

LONGEST_S = 240
"""Of a track. Speech comes as short prompts, which are joined and then cut into parts this long."""


@dataclass(frozen=True)
class Package:
    name: str
    kind: str
    """`music`, `dance` music, `speech`, or `samples`: single notes, drums and loops."""
    patterns: tuple[str, ...]
    """Of its files, under usr/share."""

    @property
    def path(self) -> Path:
        return user_cache_path("chestpiece") / "packages" / f"{self.name}.npz"


FITTED = (
    Package("sonic-pi-samples", "samples", ("sonic-pi/samples/*.flac",)),
    Package("blobwars-data", "music", ("games/blobwars/music/arctic", "games/blobwars/music/credits")),
    Package("asterisk-core-sounds-it-wav", "speech", ("asterisk/sounds/*/*.wav",)),
    Package("asterisk-core-sounds-ru-wav", "speech", ("asterisk/sounds/*/*.wav",)),
)
"""Each of these files is under CC0 or CC BY. NOTICE credits them."""
TESTED = (
    Package("drascula-music", "music", ("scummvm/drascula/audio/*.ogg",)),
    Package("asterisk-moh-opsound-wav", "music", ("asterisk/moh/*.wav",)),
    Package("starfighter-data", "dance", ("starfighter/music/*.ogg",)),
    Package("torus-trooper-data", "dance", ("games/torus-trooper/sounds/musics/*.ogg",)),
    Package("asterisk-core-sounds-en-wav", "speech", ("asterisk/sounds/*/*.wav",)),
    Package("codec2-examples", "speech", ("codec2/wav/all.wav", "codec2/wav/ve9qrp.wav", "codec2/wav/vk5qi.wav")),
)


def sounds(packages: tuple[Package, ...], *kinds: str) -> dict[str, Samples]:
    """By package and file name, from those packages that have been fetched."""
    found: dict[str, Samples] = {}
    for package in packages:
        if package.kind in kinds and package.path.is_file():
            with np.load(package.path) as file:
                found |= {f"{package.name}/{name}": sound for name, sound in file.items()}
    return found


def absent(packages: tuple[Package, ...]) -> list[Package]:
    return [package for package in packages if not package.path.is_file()]


def fetch(tell: Callable[[str], None]) -> None:
    """Keeps each package's sound at 2 kHz in the user's cache folder. Nothing is installed."""
    for package in absent(FITTED + TESTED):
        tell(f"Fetching {package.name}")
        with tempfile.TemporaryDirectory() as scratch:
            _run(scratch, "apt-get", "download", package.name)
            _run(scratch, "dpkg-deb", "--extract", next(Path(scratch).glob("*.deb")).name, ".")
            paths = sorted(path for pattern in package.patterns for path in Path(scratch, "usr/share").glob(pattern))
            if not paths:
                raise ChestpieceError(f"This version of {package.name} holds no {package.patterns[0]}.")
            found = {path.stem: _decoded(path) for path in paths}
        if package.kind == "speech":
            joined = np.concatenate(list(found.values()))
            parts = np.array_split(joined, -(-len(joined) // (LONGEST_S * RATE_HZ)))
            found = {str(number): part for number, part in enumerate(parts)}
        package.path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = package.path.with_suffix(".part.npz")
        np.savez(unfinished, allow_pickle=False, **found)
        unfinished.replace(package.path)


def _run(folder: str, *command: str) -> None:
    try:
        subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
    except FileNotFoundError as error:
        raise ChestpieceError(f"Fetching music and speech needs {command[0]}, which Debian and Ubuntu have.") from error
    except subprocess.CalledProcessError as error:
        raise ChestpieceError(
            f"`{' '.join(command)}` failed: {error.stderr.strip()} Run `apt-get update`, and try again."
        ) from error


def _decoded(path: Path) -> Samples:
    with sf.SoundFile(path) as file:
        mono = file.read(LONGEST_S * file.samplerate, "float32", always_2d=True).mean(axis=1)
        return np.asarray(soxr.resample(mono, file.samplerate, RATE_HZ))
