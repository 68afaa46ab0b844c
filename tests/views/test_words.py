import pytest

from chestpiece.views.words import length, percent, printable


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(0, "0 s"), (59.7, "1 min"), (150, "2 min 30 s"), (2290, "38 min"), (3599, "1 h"), (25_920, "7 h 12 min")],
)
def test_a_length_is_as_exact_as_people_say_it(seconds, words):
    assert length(seconds).split() == words.split()


def test_a_share_is_not_rounded_to_all_or_nothing():
    assert [percent(share) for share in (0, 0.001, 0.5, 0.999, 1)] == ["0%", "<1%", "50%", ">99%", "100%"]


def test_a_terminal_gets_no_control_codes_and_no_letters_that_it_lacks():
    assert printable("é\x1b[2J夜", "latin-1") == r"é\x1b[2J\u591c"
