"""The client of the firmware's monitor, on a wire that misbehaves."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcrsim.bridge.board_tests._lone_processor import LoneProcessor
from mcrsim.bridge.board_tests._monitor_client import BoardLostError, MonitorClient


class Noisy(LoneProcessor):
    """Changes the first `times` of one byte into another, on the way in or out."""

    def __init__(self, way, right, wrong, times):
        super().__init__()
        self.way, self.right, self.wrong, self.times = way, right, wrong, times

    def _spoil(self, way, data):
        if way != self.way or self.right not in data or not self.times:
            return data
        self.times -= 1
        return data.replace(self.right, self.wrong, 1)

    def write(self, data, timeout=0):
        return super().write(self._spoil("in", data))

    def read(self, timeout=0):
        return self._spoil("out", super().read(timeout))


class Stranger:
    """Sends the same bytes again and again, each time after a pause."""

    def __init__(self, babble, pause):
        self.babble, self.pause, self.now = babble, pause, 0

    def write(self, data, timeout=0):
        return len(data)

    def read(self, timeout=0):
        self.now += min(self.pause, timeout)
        return self.babble


def connect(board):
    monitor = MonitorClient(board, 0.5, board.clock)
    monitor.get_prompt()
    return monitor


def test_a_command_that_noise_changed_is_never_entered():
    monitor = connect(Noisy("in", b"5", b"4", times=2))
    assert monitor.write_memory(0x5800, b"\x77") == ""
    assert (monitor.read_memory(0x5800, 1), monitor.read_memory(0x4800, 1)) == (b"\x77", b"\0")


def test_retries_are_bounded():
    with pytest.raises(BoardLostError, match=r"^garbles its echo$"):
        connect(Noisy("in", b"5", b"4", times=3)).ask("dump 5000")


def test_memory_is_read_again_if_its_sum_is_wrong():
    board = Noisy("out", b"C", b"D", times=0)
    monitor = connect(board)
    board.times = 1
    assert monitor.read_memory(0, 1) == b"\xc3"
    assert board.times == 0


def test_a_half_typed_line_and_escape_sequence_are_cleared():
    board = LoneProcessor()
    board.run(0.2)
    board.write(b"wri\x1b[")
    assert connect(board).ask("dump 0 1") == "0000: C3"


@pytest.mark.parametrize(
    ("code", "how"),
    [
        ("f3 76", "says nothing"),
        ("c3 00 43", "says nothing"),
        ("c7", "restarts"),
    ],
)
def test_a_board_that_halts_hangs_or_resets_is_reported(code, how):
    board = LoneProcessor()
    monitor = connect(board)
    monitor.ask(f"write 4300 {code}")
    with pytest.raises(BoardLostError, match=f"^{how}$"):
        monitor.ask("go 4300")
    assert board.clock() < 1.5


@settings(derandomize=True, deadline=None, database=None, max_examples=40)
@given(st.binary(max_size=30), st.sampled_from([0.0001, 0.1, 0.9]))
def test_a_stranger_is_given_up_soon_and_quoted_safely(babble, pause):
    stranger = Stranger(babble, pause)
    with pytest.raises(BoardLostError) as lost:
        MonitorClient(stranger, 1, lambda: stranger.now).get_prompt()
    assert stranger.now < 11
    assert str(lost.value).isascii()
    assert str(lost.value).isprintable()
