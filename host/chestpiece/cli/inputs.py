"""From the arguments that name inputs, to the nights that they stand for."""

import argparse
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from chestpiece.cli.output import complain
from chestpiece.workflows.inputs import find_inputs, without_repeats
from chestpiece.workflows.origin import Origin

MOST_NAMED = 3


def find_origins(args: argparse.Namespace, paths: Sequence[Path], out: Path) -> tuple[list[Origin], bool]:
    """One for each input, or with --join one for all, and whether every path gave any. Says what it passes over."""
    if isinstance(args.start, float) and isinstance(args.end, float) and args.end <= args.start:
        args.usage_error("--to must come after --from")
    passed_over: list[Path] = []
    found = {path: find_inputs(path, out, passed_over) for path in paths}
    if passed_over:
        more = f" and {len(passed_over) - MOST_NAMED} more" if len(passed_over) > MOST_NAMED else ""
        complain(f"note: not taken for sound, and passed over: {', '.join(map(str, passed_over[:MOST_NAMED]))}{more}")
    is_complete = True
    for path, inputs in found.items():
        if not inputs:
            complain(f"{path}: this folder holds no audio files or recordings. Name a file, or another folder.")
        elif inputs == [path] and not os.path.lexists(path) and set("*?") & set(str(path)):
            complain(f"{path}: no file matches this. Check its folder and its suffix.")
            inputs.clear()
        is_complete &= bool(inputs)
    inputs = without_repeats(each for inputs in found.values() for each in inputs)
    below = {
        each: each.parent.relative_to(path)
        for path, within in found.items()
        for each in within
        if each != path and each.is_relative_to(path)
    }
    origins = [
        Origin(path, (), args.channel, args.rate, args.start, args.end, below=below.get(path)) for path in inputs
    ]
    if args.join:
        # A night with a part missing would pass for the whole one.
        return [replace(origins[0], later_parts=tuple(inputs[1:]), below=None)] if is_complete else [], is_complete
    return origins, is_complete
