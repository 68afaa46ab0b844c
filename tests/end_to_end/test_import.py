"""The real firmware records to its card and to the laptop at once, and `chestpiece import` makes one night of them."""

import json

import numpy as np

from chestpiece.cli.main import main
from chestpiece.storage import Recording
from tests.firmware.conftest import spoiled  # noqa: F401
from tests.night import plan_with, record, samples, untroubled


def test_after_an_outage_longer_than_the_backlog_the_card_makes_the_night_whole(tmp_path, spoiled):  # noqa: F811
    card, out, small = tmp_path / "card", tmp_path / "nights", spoiled("memory.py", "const(6_000_000)", "const(20_000)")
    before = record(out, 35, plan_with("out-of-range@5+20", card=card, firmware=small))
    assert before.gaps
    assert main(["import", str(card), "--out", str(out), "--erase"]) == 0
    night = Recording.open(*out.iterdir())
    assert night.night_id == before.night_id and not (night.gaps or night.warnings or list(card.iterdir()))
    assert np.array_equal(samples(night), untroubled()[:70_000])
    assert json.loads((night.folder / "summary.json").read_bytes())["analyzable_s"] == 35
