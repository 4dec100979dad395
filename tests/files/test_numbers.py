import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcrsim.files._numbers import NUMBER, has_decimal_comma, parse_number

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
