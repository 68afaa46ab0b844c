"""`chestpiece denoise`."""

import argparse
from pathlib import Path

from chestpiece.cli.analyze import complain, positive, progress_bar, say, use_one_thread
from chestpiece.errors import ChestpieceError

METHODS = ("wiener", "average", "wavelet", "kalman", "wavelet-kalman")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="IN", help="an audio file or a recording")
    add("output", type=Path, metavar="OUT", help="the WAV or FLAC file to write, at 2 kHz")
    add("--method", choices=METHODS, default=METHODS[0], help="wiener (the default), or one of Sh-Hussain's four")
    add("--channel", type=positive, metavar="N", help="take channel N, counted from 1 (default: the liveliest)")


def run(args: argparse.Namespace) -> int:
    if args.output.suffix.lower() not in (".wav", ".flac"):
        args.usage_error("OUT must end in .wav or .flac")
    use_one_thread()
    import numpy as np
    import soundfile as sf

    from chestpiece.analysis.heart.denoise import denoise_blocks
    from chestpiece.results.analyze import open_sound
    from chestpiece.results.files import prepare_folder, replacing
    from chestpiece.samples import RATE_HZ

    sound = open_sound(args.input, args.channel)
    _protect_original(args.input, args.output)
    prepare_folder(args.output.parent)
    length = changed = 0
    with replacing(args.output) as draft, progress_bar("Denoising") as progress:
        try:
            # 24 bits, because a quiet recording has few bits to spare.
            with sf.SoundFile(draft, "w", RATE_HZ, 1, "PCM_24") as out:
                for heard, cleaned in denoise_blocks(sound.blocks(), args.method):
                    out.write(np.nan_to_num(cleaned).clip(-1, 1))
                    length += len(heard)
                    changed += int(np.count_nonzero(np.isfinite(heard) & (heard != cleaned)))
                    progress(length / RATE_HZ / sound.duration_s if sound.duration_s else 0)
        except sf.LibsndfileError as error:
            raise ChestpieceError(f"Cannot write {args.output}: {error.error_string} Check the free space.") from error
    for warning in getattr(sound, "warnings", ()):
        complain(f"warning: {args.input}: {warning}")
    if not changed:
        complain(f"warning: {args.input}: no heartbeat could be followed, so the sound is unchanged.")
    say(f"{args.input}: {changed / RATE_HZ:.1f} of {length / RATE_HZ:.1f} s denoised ({args.method}) -> {args.output}")
    return 0


def _protect_original(source: Path, output: Path) -> None:
    original = source / "audio.wav" if source.is_dir() else source
    if output.exists() and original.exists() and output.samefile(original):
        raise ChestpieceError(f"{output} is the original, and denoising cannot be undone. Choose another name for OUT.")
