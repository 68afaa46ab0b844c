import re
from itertools import islice

import numpy as np
import soundfile

from chestpiece.simulator.sleeper import sleep_sounds
from tests import needs


def meter_lines(result):
    return {int(second): line for second, line in re.findall(r"^ *(\d+) s (\[.*)$", result.out, re.MULTILINE)}


def test_the_meter_follows_the_piece_from_the_room_onto_the_heart(cli, tmp_path):
    needs.tool("micropython")
    heart = np.concatenate(list(islice(sleep_sounds(0), 10)))[:16_000]
    room = np.random.default_rng(0).normal(0, 0.002, 12_000)
    soundfile.write(tmp_path / "moving.wav", np.concatenate([room, heart]), 2000)
    result = cli("place", "--simulate", tmp_path / "moving.wav", "--speed", "max")
    lines = meter_lines(result)
    assert (result.status, list(lines)) == (0, list(range(1, 15)))
    assert all("no heart" in lines[second] for second in (4, 5, 6))
    assert all("the heart is clear" in lines[second] for second in (12, 13, 14))
    assert lines[13].count("#") > lines[5].count("#") + 10


def test_the_meter_carries_on_after_the_link_breaks(cli):
    needs.tool("micropython")
    result = cli("place", "--simulate", "--speed", "max", "--duration", 8, "--fault", "out-of-range@2+3")
    assert (result.status, len(meter_lines(result))) == (0, 8)
