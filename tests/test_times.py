from datetime import date, datetime, timedelta, timezone

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chestpiece.errors import ChestpieceError
from chestpiece.times import is_day_first, parse_moment, read_stamp, start_in_name, without_dates

FORMS = [
    "%Y-%m-%dT%H:%M:%S",
    "%Y/%m/%d %H:%M:%S,000",
    "%Y%m%dT%H%M%S",
    "%d/%m/%Y %H:%M:%S",
    "%d.%m.%y %H.%M.%S",
    "%H:%M:%S %b %d %Y",
    "%I:%M:%S%p %b %d, %Y",
    "%H:%M:%S %d/%m/%Y",
    "%d-%b-%Y %H:%M:%S.000",
    "%A, %B %d, %Y %I:%M:%S %p",
    "%a %d %B %Y at %H:%M:%S",
]


@settings(derandomize=True, max_examples=200, deadline=None)
@given(
    st.datetimes(datetime(1990, 1, 1), datetime(2080, 1, 1)),
    st.sampled_from(FORMS),
    st.none() | st.integers(-48, 56).map(lambda quarters: timezone(timedelta(minutes=15 * quarters))),
)
def test_a_moment_reads_back_from_any_of_its_spellings(moment, form, zone):
    moment = moment.replace(microsecond=0, tzinfo=zone, fold=0)
    assert read_stamp(moment.strftime(form + " %z")).moment(is_day_first=True).isoformat() == moment.isoformat()
    assert str(moment.year) not in without_dates(moment.strftime(form))


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    st.lists(st.sampled_from([*"-/.: T+Z,", "0", "12", "31", "99", "2026", "9999", "Mar", "pm", "UTC"]), max_size=14)
)
def test_any_text_gives_a_time_or_none_or_a_plain_message(pieces):
    text = "".join(pieces)
    start_in_name(text)
    try:
        parse_moment(text)
    except ChestpieceError as error:
        assert repr(text) in str(error)


def test_the_order_of_day_and_month_comes_from_the_dates_or_the_night_or_is_refused():
    def order(night, *days):
        return is_day_first([read_stamp(f"{day} 23:00") for day in days], (night, night), days[0])

    assert order(date(2026, 3, 1), "01/03/2026") and not order(date(2026, 1, 3), "01/03/2026")
    assert not order(date(2026, 3, 1), "01/03/2026", "01/13/2026")
    with pytest.raises(ChestpieceError, match="'01/03/2026' may have the day or the month first"):
        order(date(2026, 7, 1), "01/03/2026")


@pytest.mark.parametrize("night", [date(2026, 3, 2), date(2026, 3, 3)])
def test_a_date_that_is_the_same_in_both_orders_leaves_the_other_to_be_settled(night):
    for form, wanted in (("%d/%m/%Y", True), ("%m/%d/%Y", False)):
        stamps = [read_stamp(f"{day:{form}} 00:00") for day in (night, night + timedelta(1))]
        assert is_day_first(stamps, (night, night + timedelta(1)), "") == wanted
