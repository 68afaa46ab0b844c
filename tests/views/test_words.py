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


@pytest.mark.parametrize("code", ["\x1b", "\x9b", "\x07", "\r", "\n", "\x7f", "\u202e", "\u2067", "\u2028", "\udc9b"])
def test_whatever_a_terminal_would_obey_is_spelt_out(code):
    assert printable(f"a{code}b") == ascii(f"a{code}b")[1:-1]


@pytest.mark.parametrize("between", ["\u200c", "\u200d", "\u202f", "\xa0", "\u3000", "\u200f", "\xad", "\U0001fae9"])
def test_ordinary_unicode_stays_as_it_is_so_that_a_printed_path_exists(between):
    assert printable(f"شب{between}10.wav") == f"شب{between}10.wav"
