import json

import pytest

from tools.pc_board import run_micropython

SETTINGS = json.dumps({"id": "00" * 6, "name": "Zoë", "board": "esp32", "gain_db": 24}, ensure_ascii=False, indent=1)
DESCRIBE = "import os, identity\nos.rename('input', 'settings.json')\nprint(identity.describe())"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_settings_survive_a_windows_editor(encoding):
    facts = json.loads(run_micropython(DESCRIBE, SETTINGS.replace("\n", "\r\n").encode(encoding)))
    assert (facts["name"], facts["gain_db"]) == ("Zoë", 24)


def test_a_gain_that_the_filter_cannot_give_is_refused():
    with pytest.raises(RuntimeError, match="gain_db"):
        run_micropython(DESCRIBE, SETTINGS.replace("24", "25").encode())


def test_a_cut_off_key_is_refused():
    with pytest.raises(RuntimeError, match=r"key\.bin"):
        run_micropython("import os, identity\nos.rename('input', 'key.bin')\nidentity.key()", b"")
