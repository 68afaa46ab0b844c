"""`chestpiece denoise`."""

import argparse
from pathlib import Path

from chestpiece.cli.arguments import add_input_arguments
from chestpiece.cli.output import progress_bar, say
from chestpiece.errors import ChestpieceError

METHODS = ("wiener", "average", "wavelet", "kalman", "wavelet-kalman")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="IN", help="a file or a recording; with --join, a folder of parts")
    add("output", type=Path, metavar="OUT", help="the WAV or FLAC file to write, at 2 kHz")
    add("--method", choices=METHODS, default=METHODS[0], help="wiener (the default), or one of Sh-Hussain's four")
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if args.output.suffix.lower() not in (".wav", ".flac"):
        args.usage_error("OUT must end in .wav or .flac")
    from chestpiece.cli.inputs import find_origins
    from chestpiece.workflows.denoise import denoise_into

    origins, is_complete = find_origins(args, [args.input], args.output)
    if not is_complete:
        return 1
    if len(origins) > 1:
        raise ChestpieceError(f"{args.input} stands for {len(origins)} inputs. Name one, or add --join.")
    with progress_bar("Denoising") as progress:
        say(denoise_into(origins[0], args.output, args.method, progress))
    return 0
