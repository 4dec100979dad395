import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcrsim.files._quantities import (
    NUMBER,
    has_decimal_comma,
    parse_address,
    parse_number,
    parse_time,
)

quick = settings(derandomize=True, deadline=None, database=None, max_examples=60)


@quick
@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(".,"))
def test_a_number_reads_back_with_either_decimal_mark(number, mark):
    assert parse_number(repr(number).replace(".", mark), mark) == number


@quick
@given(st.integers(-(10**12), 10**12), st.sampled_from([",.", ".,", " ,", "\xa0,", "\u202f."]))
def test_thousands_and_decimals_together_are_clear(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(text, ".") == parse_number(text, ",") == cents / 100
    assert has_decimal_comma(text) == (marks[1] == ",")


@quick
@given(st.text("019., ", max_size=9))
def test_whatever_looks_like_a_number_keeps_its_digits(text):
    if NUMBER.fullmatch(text):
        number = parse_number(text, "," if "," in text else ".")
        assert f"{abs(number):.9f}".replace(".", "").strip("0") == re.sub(r"\D", "", text).strip(
            "0"
        )


@pytest.mark.parametrize(("text", "number"), [("1,500,000", 1.5e6), ("0,500", 0.5), ("1,50", 1.5)])
def test_what_is_not_ambiguous(text, number):
    assert parse_number(text) == number


@pytest.mark.parametrize("text", ["", "nan", "inf", "1,50,000", "1.5.5", "1 5", "1_000", "½"])
def test_what_is_not_a_number(text):
    with pytest.raises(ValueError, match=f"^{text!r} is not a number$"):
        parse_number(text)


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
