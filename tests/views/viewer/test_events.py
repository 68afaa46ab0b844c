from chestpiece.analysis.review import Review
from chestpiece.views.lanes import lane, series, spans
from chestpiece.views.viewer.state import Snapshot, event_lists


def test_a_new_lane_whose_periods_name_a_kind_gets_a_list_to_step_through():
    dips = spans([[50, 60], [10, 30]], "noise", ["by 4"], name="dip", kind="desaturation")
    oxygen = lane("Oxygen", "O", [dips, series([96], "accent", step_s=10)])
    listed = event_lists(Snapshot("night", 100, None, (), (), None, Review(), ()), {}, [oxygen])["desaturation"]
    assert listed["plural"] == "Desaturations"
    assert [(item["span_s"], item["remark"]) for item in listed["items"]] == [
        ((10, 30), "dip"),
        ((50, 60), "dip: by 4"),
    ]
