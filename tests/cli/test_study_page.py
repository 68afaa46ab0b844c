import json
import re

import pandas as pd
import pytest

from chestpiece.api import compare
from chestpiece.cli import demo
from chestpiece.cli.main import main
from chestpiece.errors import ChestpieceWarning
from chestpiece.storage.review import append_to_review
from tests.needs import ROOT


def test_the_page_s_commands_lead_to_a_table_a_pooled_agreement_and_a_data_set(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(demo, "NIGHT_S", 300)
    commands = re.search(r"```sh\n(.*?)```", (ROOT / "docs" / "studies.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    for command in commands.splitlines():
        assert main(command.split()[1:]) == 0, command
    folder = tmp_path / "results" / "study-agreement"
    pooled, nights = json.loads((folder / "agreement.json").read_text()), sorted(tmp_path.glob("study/P0*/2*"))
    assert len(pd.read_csv("nights.csv")) == len(pd.read_csv(folder / "per_recording_hour.csv")) == 6
    assert (pooled["nights"], pooled["participants"]) == ({"recorded": 6, "left_out": {}, "used": 6}, 3)
    assert pooled["beats"]["found"] == sum(compare(night).summary["beats"]["found"] for night in nights)
    low, high = pooled["apneas"]["sensitivity_interval"]
    assert low <= pooled["apneas"]["sensitivity"] <= high and pooled["per_sleep_hour"] is None
    assert (
        sum(sum(row.values()) for row in pooled["per_recording_hour"]["bands"].values())
        == pooled["per_recording_hour"]["pairs"]
    )
    assert (tmp_path / "data-set" / "README.md").exists()

    append_to_review(nights[0], {"id": "a", "action": "leave_out", "start_s": 0, "end_s": 200})
    assert main(["attach", str(nights[0]), "--asleep", "100", "--awake", "250"]) == 0
    assert compare("study").summary["beats"] == pooled["beats"]
    assert main(["tag", str(nights[1]), "--set-aside"]) == 0
    assert main(["attach", str(nights[2]), "--remove", "strap", "--remove", "scored"]) == 0
    with pytest.warns(ChestpieceWarning, match="is left out"):
        summary, tables = compare("study")
    assert summary["nights"] == {"recorded": 6, "left_out": {"set aside": 1, "no reference attached": 1}, "used": 4}
    (asleep,), awake = tables["per_sleep_hour"]["sound"], tables["per_recording_hour"]["sound"]
    assert len(awake) == 4 and asleep == pytest.approx(2 * awake[0])
