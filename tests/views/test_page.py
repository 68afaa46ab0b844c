from graphlib import CycleError

import numpy as np
import pytest

from chestpiece.views.page import link
from chestpiece.views.timeline import listening_order


def test_modules_are_linked_after_what_they_import_and_a_circle_is_refused(tmp_path):
    (tmp_path / "main.js").write_text('import { b } from "./b.js";\nimport { c } from "./c.js";\nconst a = b + c;\n')
    (tmp_path / "b.js").write_text('import { c } from "./c.js";\nexport const b = c;\n')
    (tmp_path / "c.js").write_text("const own = 1;\nexport const c = own;\n")
    script = link(tmp_path / "main.js")
    assert script.index("const c =") < script.index("const b =") < script.index("const a =")
    assert script.count("const own") == 1 and "return { c };" in script
    (tmp_path / "c.js").write_text('import { b } from "./b.js";\nexport const c = b;\n')
    with pytest.raises(CycleError):
        link(tmp_path / "main.js")


@pytest.mark.parametrize(
    ("lengths_s", "heard"),
    [([90, 11, 14, 15, 60, 12, 17], [15, 14, 90, 60, 17, 12, 11]), ([40, 12], [12, 40]), ([12], [12]), ([], [])],
)
def test_typical_events_are_heard_first_and_then_the_longest(lengths_s, heard):
    events_s = np.column_stack([np.zeros(len(lengths_s)), lengths_s])
    assert [lengths_s[at] for at in listening_order(events_s)] == heard
