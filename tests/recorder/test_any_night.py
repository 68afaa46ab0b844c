"""Whatever befalls a night, its folder holds the true sound or says where it does not.

Each seed is a night of random faults, kills, full disks and stops. CHESTPIECE_SEEDS=200 tries more of them.
"""

import asyncio
import os
import random
import shutil
from contextlib import nullcontext

import numpy as np
import pytest

from chestpiece.recorder.state import Link
from chestpiece.storage import Gap, Recording
from chestpiece.storage.completeness import clock
from chestpiece.views.terminal_words import farewell
from tests.night import disk_that_holds, plan_with, samples, untroubled
from tests.recorder.stories import tell

DURATION_S = 25
SETTLING_SAMPLES = 400
FAULTS = ("out-of-range", "stall", "reboot", "overrun", "suspend", "congestion", "drop", "adapter-off", "clock-back")
MISHAPS = ("kill", "kill", "full disk", "folder moved", "stop", "stop at once")


def random_plan(rng):
    faults = []
    for kind in rng.choices(FAULTS, k=rng.randint(1, 4)):
        faults.append(f"{kind}@{rng.uniform(1, DURATION_S):.1f}+{rng.uniform(0.5, 3 if kind == 'overrun' else 12):.1f}")
    return plan_with(*faults, board=rng.choice(["esp32", "esp32s3"]), laptop=rng.choice(["linux", "macos", "windows"]))


async def befall(laptop, mishap, rng):
    state = laptop.state
    if mishap == "kill":
        await laptop.kill()
    elif mishap == "folder moved":
        shutil.rmtree(state.folder)
        await asyncio.sleep(1.5)
    else:
        is_full = mishap == "full disk"
        with disk_that_holds((state.folder / "audio.wav").stat().st_size + 9001) if is_full else nullcontext():
            await asyncio.sleep(6 * is_full)
            state.stop_requests = 1 if mishap == "stop" else 2
            await laptop.running
    await asyncio.sleep(rng.uniform(0, 5))


def check_samples(night):
    """To the bit, until an overrun moves the sound by a fraction of a sample. Only an estimated gap may move it."""
    ours, truth, start = samples(night), untroubled(), 0
    lags, is_exact = range(1), True
    for gap in [*night.gaps, Gap(night.duration_s, night.duration_s, "the end", False)]:
        first, last = gap.span_samples
        assert not ours[first:last].any()
        if len(piece := ours[start:first][0 if is_exact else SETTLING_SAMPLES :]):
            at = first - len(piece)
            errors = min((np.abs(piece - truth[at + lag : first + lag]) for lag in lags if at + lag >= 0), key=np.sum)
            assert errors.max() <= 1 if is_exact else errors.mean() < 0.3 * np.abs(piece).mean(), gap
        start, is_exact = last, is_exact and "overrun" not in gap.cause
        lags = range(-500, 501) if gap.estimated else lags


@pytest.mark.skipif("sys.platform == 'win32'", reason="its disk cannot be filled, nor an open file deleted")
@pytest.mark.parametrize("seed", range(int(os.environ.get("CHESTPIECE_SEEDS", 4))))
def test_every_sample_is_in_its_place_or_declared_missing(tmp_path, seed):
    rng = random.Random(seed)

    def is_over(state):
        return state.stored and state.stored.events("stopped")

    async def story(laptop):
        laptop.start(tmp_path / "first", DURATION_S)
        await laptop.reach(lambda state: state.folder)
        for number, mishap in enumerate(rng.choices(MISHAPS, k=3)):
            await asyncio.wait([laptop.running], timeout=rng.uniform(0, 9))
            if laptop.state.folder and laptop.state.link is not Link.ENDED:
                await befall(laptop, mishap, rng)
            if is_over(laptop.state):
                break
            if laptop.running.done():
                assert laptop.running.cancelled() or laptop.running.result() is None
                laptop.start(tmp_path / str(number), DURATION_S)
        await laptop.running
        return laptop.state

    state = tell(random_plan(rng), story)
    (folder,) = tmp_path.glob("*/2*")
    night, said = Recording.open(folder), " ".join(farewell(state))
    (stopped,) = night.events("stopped")
    assert not night.is_damaged and night.duration_s == stopped["length_s"]
    assert night.duration_s + night.unfetched_s >= stopped["at_s"] - 0.001
    assert stopped["cause"].startswith("stopped by the user") or night.duration_s == DURATION_S
    assert clock(night.duration_s) in said
    assert "Everything is on disk" not in said or not (night.gaps or night.warnings)
    check_samples(night)
