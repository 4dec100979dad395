import re
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.models import close, seeded

from mcrsim.models._expressions import parse

VALUES = {"a": 2.0, "λ": 0.5, "order": 7.0}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("10 - 3 - 2", 5),
        ("-a^2", -4),
        ("2 ^ 3 ** 2", 512),
        ("2^-1 * 6", 3),
        ("1 / 30 min + 1d + 2.5E1", 51),
        ("#a * λ + order", 8),
        ("not a > 3 and 0 or 1 == 1", 1),
        ("not 1 and 0", 0),
        ("(a > 1) + (a >= 2) + (a != 2) + (a < 2) + (a <= 2)", 3),
        ("if(a - 2, 1 / (a - 2), 9)", 9),
        ("min(5, a, 3) + max(1) + abs(-1) + floor(1.5) + ceil(1.5) + sqrt(log(exp(4)))", 9),
        ("+".join("1" * 4000), 4000),
    ],
    ids=lambda value: str(value)[:20],
)
def test_values(text, value):
    assert parse(text).number(VALUES) == close(value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "expected a number or a name at the end of ''"),
        ("2 a", "expected an operator at 'a' of '2 a'"),
        ("(1", "expected ')' at the end of '(1'"),
        ("a = 1", "expected an operator at '= 1' of 'a = 1'"),
        ("a.real", "expected an operator at '.real' of 'a.real'"),
        ("1 < a < 3", "expected 'and' between two comparisons at '< 3' of '1 < a < 3'"),
        ("sqr(4)", "there is no function 'sqr'; did you mean 'sqrt'?"),
        ("if(1, 2)", "if takes 3 in its brackets, not 2"),
        ("ordre", "there is no parameter 'ordre'; did you mean 'order'?"),
        ("1 / 0", "does not come to a finite number"),
        ("9^9^9^9", "does not come to a finite number"),
        ("(" * 60, "is nested deeper than the limit of 50"),
        ("1" * 10_001, "is longer than the limit of 10,000 characters"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, cause):
    with pytest.raises(ValueError, match=f"^{re.escape(cause)}$"):
        parse(text).number(VALUES)


@seeded(60)
@given(st.lists(st.lists(st.integers(-9, 9), min_size=1, max_size=4), min_size=1, max_size=4))
def test_a_sum_of_products_needs_no_brackets(terms):
    text, value = "0", 0
    for factors in terms:
        product = 1
        for factor in factors:
            product *= factor
        text, value = f"{text} - {' * '.join(map(str, factors))}", value - product
    assert parse(text).number({}) == value


@seeded(150)
@given(st.lists(st.sampled_from([*"()+-*/^<,#.1aeh '²\0", "if", "min", "not ", "==", "٣"])))
def test_any_text_gives_a_number_or_a_plain_refusal(pieces):
    with suppress(ValueError):
        assert isinstance(parse("".join(pieces)).number(VALUES), float)
