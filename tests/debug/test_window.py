from contextlib import suppress
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcrsim import InputError
from mcrsim.debug._window import LEAD, Window, parse_window, within_limit

quickly = settings(derandomize=True, deadline=None, database=None, max_examples=60)


def test_a_window_is_a_margin_or_a_stretch():
    assert parse_window("1 ms") == Window(margin=3072)
    assert parse_window("1S .. 1.5s") == Window(span=range(3_072_000, 4_608_000))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2..3s", "'2' is not a time; write a number and us, ms, s, min, h or d, as in \"2.5 s\""),
        ("3s..2s", "'3s..2s' is empty"),
        ("0us", "'0us' is empty"),
        ("1s..4s", "'1s..4s' is longer than the limit of 2 s"),
        ("-1s..1s", "'-1s' is not between 0 and 21600 s"),
        ("1e999s", "'1e999s' is not between 0 and 21600 s"),
    ],
)
def test_a_bad_window_is_refused(text, message):
    with pytest.raises(InputError) as refusal:
        parse_window(text)
    assert str(refusal.value) == f"--window: {message}"


@quickly
@given(st.lists(st.sampled_from(["1", "0", ".", "..", "-", "e", "s", "ms", " "])).map("".join))
def test_any_text_is_refused_or_gives_cycles_to_record(text):
    with suppress(InputError):
        assert all(parse_window(text).spans([5], 10**15))


@quickly
@given(st.lists(st.integers(0, 1999)), st.integers(1, 100))
def test_spans_cover_every_event_and_keep_apart(events, margin):
    spans = Window(margin).spans(events, 2000)
    wanted = {t for event in events for t in range(event - margin, event + margin) if 0 <= t < 2000}
    assert wanted <= {tick for span in spans for tick in span}
    assert all({span[0], span[-1]} <= wanted for span in spans)
    assert all(later.start - earlier.stop > LEAD for earlier, later in pairwise(spans))


def test_the_total_is_limited():
    spans = [range(start, start + 4_000_000) for start in (0, 10**7, 10**8)]
    assert within_limit(spans) == [spans[0], range(10**7, 10**7 + 2_144_000)]
