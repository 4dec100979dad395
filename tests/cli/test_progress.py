import io
import sys

import pytest

from mcrsim.cli._progress import progress_bars, time_left


@pytest.mark.parametrize(
    ("elapsed_s", "first", "done", "text"),
    [
        (10, 0, 0, ""),
        (10, 0, 0.25, "30 s left"),
        (10, 0.5, 0.6, "40 s left"),  # resumed half-way
        (60, 0, 0.1, "9 min left"),
        (60, 0, 0.01, "1 h 39 min left"),
        (10, 0, 1, "done"),
    ],
)
def test_time_left(elapsed_s, first, done, text):
    assert time_left(elapsed_s, first, done) == text


@pytest.mark.parametrize("is_terminal", [True, False])
def test_bars_show_only_on_a_terminal_even_if_colour_is_forced(monkeypatch, is_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with progress_bars() as report:
        report("campaign", 0)
        report("campaign", 1)
    shown = stream.getvalue()
    assert ("campaign" in shown and "done" in shown) if is_terminal else shown == ""
