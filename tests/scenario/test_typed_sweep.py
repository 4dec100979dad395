import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcrsim import InputError
from mcrsim.scenario._typed_sweep import parse_sweep

quick = settings(derandomize=True, deadline=None, database=None, max_examples=40)
numbers = st.integers(0, 10**6) | st.integers(0, 10**6).map(lambda count: count / 100)


@quick
@given(st.lists(numbers, min_size=2, max_size=5))
def test_a_list_reads_back_with_commas_or_semicolons(values):
    with_semicolons = "; ".join(map(str, values)).replace(".", ",")
    typed = [f"a={','.join(map(str, values))}", f"b={with_semicolons}", f"c={values}"]
    assert parse_sweep(typed) == dict.fromkeys("abc", values)


@quick
@given(numbers, numbers, st.integers(2, 99))
def test_a_range_reads_back(first, last, points):
    table = {"from": first, "to": last, "points": points, "log": True}
    assert parse_sweep([f"a={first}..{last}:{points}:LOG"]) == {"a": table}


def test_a_comma_in_a_time_is_ambiguous_among_commas():
    assert parse_sweep(["a=5,5h;12h", "b=0,5s"]) == {"a": ["5,5h", "12h"], "b": [0, "5s"]}
    with pytest.raises(InputError) as error:
        parse_sweep(["a=5,5h,12h"])
    assert str(error.value) == (
        "'5,5h' is ambiguous, as commas separate values; "
        "give each its unit, and write a decimal point or separate them with semicolons"
    )
