import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcrsim.files._units import parse_address, parse_time


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("2.5 s", 2.5),
        (" 3s ", 3),
        (".5 S", 0.5),
        ("1e3 ms", 1),
        ("7 µs", 7e-6),
        ("1.5 min", 90),
        ("12 h", 43200),
        ("2 d", 172800),
        ("5,5 h", 19800),
        ("330MIN", 19800),
        ("0,500\N{NO-BREAK SPACE}s", 0.5),
        ("1.500 s", 1.5),
        ("1 000 s", 1000),
        ("7 \N{GREEK SMALL LETTER MU}s", 7e-6),
    ],
)
def test_times(text, seconds):
    assert parse_time(text) == seconds


@given(st.integers(0, 10**9))
@settings(derandomize=True, deadline=None, database=None)
def test_a_time_is_the_same_number_in_any_unit(count):
    assert parse_time(f"{count} us") == parse_time(f"{count}e-6 s")
    assert parse_time(f"{count} ms") == parse_time(f"{count}e-3 s")


@pytest.mark.parametrize("text", ["", "5", "s", "2,5,1 s", "1 m", "1 00 s", "1 h 30 min", "nan s"])
def test_what_is_not_a_time(text):
    with pytest.raises(ValueError, match="is not a time") as error:
        parse_time(text)
    assert str(error.value) == (
        f'{text!r} is not a time; write a number and us, ms, s, min, h or d, as in "2.5 s"'
    )


@pytest.mark.parametrize("text", ["400BH", "400bh", "0400BH", "0x400B", " 16395 "])
def test_addresses(text):
    assert parse_address(text) == 0x400B


@pytest.mark.parametrize("text", ["", "400B", "-1", "0x", "0x40H", "4000.0"])
def test_what_is_not_an_address(text):
    with pytest.raises(ValueError, match="is not an address") as error:
        parse_address(text)
    assert str(error.value) == f"{text!r} is not an address; write it as 4000H, 0x4000 or 16384"
