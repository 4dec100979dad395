import sys
from types import SimpleNamespace
from unittest import mock

import pytest
from crc import Calculator, Crc16
from hypothesis import given, settings
from hypothesis import strategies as st

from mcrsim.bridge.board_tests import _adapter_program as program
from mcrsim.bridge.board_tests._adapter_program import (
    REPLY,
    REQUEST,
    Adapter,
    Receiver,
    checksum,
    frame,
)

quick = settings(derandomize=True, deadline=None, database=None, max_examples=50)
PERIOD = 1 << 30  # of MicroPython's ticks


class Board:
    """Mock pins, and a clock that is about to wrap and loses 7 us at each reading."""

    IN, OUT, PULL_UP, PULL_DOWN, IRQ_FALLING, IRQ_RISING = 0, 1, 1, 2, 4, 8

    def __init__(self):
        self.now, self.levels, self.handlers, self.edges = PERIOD - 500, {}, {}, []

    def __call__(self, number, mode=None, pull=None, value=None):
        def level(value=None):
            if value is not None and value != self.levels[number]:
                self.levels[number] = value
                self.edges.append((number, value))
            return self.levels[number]

        def irq(handler, trigger):
            assert trigger == self.IRQ_FALLING | self.IRQ_RISING
            self.handlers[number] = handler

        self.levels[number] = int(value if mode == self.OUT else pull == self.PULL_UP)
        return SimpleNamespace(value=level, irq=irq)

    def ticks_us(self):
        self.now += 7
        return self.now % PERIOD

    def ticks_add(self, ticks, delta):
        return (ticks + delta) % PERIOD

    def ticks_diff(self, later, earlier):
        return (later - earlier + PERIOD // 2) % PERIOD - PERIOD // 2

    def sleep_us(self, microseconds):
        self.now += microseconds


def greeted(number=1):
    board = Board()
    adapter = Adapter(board, board)

    def ask(number, text):
        [(answered, reply)] = Receiver(REPLY).feed(adapter.feed(frame(REQUEST, number, text)))
        assert answered == number
        return reply

    assert ask(number, "HELLO") == "ADAPTER 1"
    return board, ask


@quick
@given(st.binary(max_size=60))
def test_the_checksum_is_crc_16_x_25(data):
    assert checksum(data) == Calculator(Crc16.X25).checksum(data)


@quick
@given(st.binary(max_size=40), st.integers(0, 2**32 - 1), st.integers(1, 30))
def test_a_message_is_found_after_noise_however_it_is_split(noise, number, size):
    receiver, data = Receiver(REQUEST), noise + frame(REQUEST, number, "PLAY 013E8") * 2
    pieces = [receiver.feed(data[at : at + size]) for at in range(0, len(data), size)]
    assert [message for piece in pieces for message in piece] == [(number, "PLAY 013E8")] * 2


def test_no_message_survives_a_flipped_bit():
    message = frame(REQUEST, 0xABCDEF, "PLAY 013E8")
    for bit in range(8 * len(message)):
        damaged = (int.from_bytes(message) ^ 1 << bit).to_bytes(len(message))
        assert Receiver(REQUEST).feed(damaged) == []


def test_an_endless_line_is_forgotten():
    receiver = Receiver(REQUEST)
    assert receiver.feed(frame(REQUEST, 1, "x" * 3000)) == []
    assert receiver.feed(REQUEST + b"y" * 100_000) == []
    assert len(receiver._line) == program.LONGEST_LINE
    assert receiver.feed(frame(REQUEST, 2, "HELLO")) == [(2, "HELLO")]


def test_steps_break_before_they_make_and_keep_time_as_the_clock_wraps():
    board, ask = greeted()
    start = board.now
    board.levels[10] = 1
    board.handlers[14](None)
    assert ask(2, "PLAY 083E8 043E8 001F4") == "SAW 0440 0400 0400"
    assert board.edges == [(5, 1), (5, 0), (4, 1), (4, 0)]
    assert board.now - start == 7 + 2500


def test_active_low_pins(monkeypatch):
    monkeypatch.setattr(program, "ACTIVE_LOW", "general_reset ARBRESET")
    board, ask = greeted()
    assert (board.levels[2], ask(2, "PLAY 011"), board.levels[2]) == (1, "SAW 0000", 0)
    board.levels[14] = 0
    assert ask(3, "PLAY 001") == "SAW 4000"


def test_no_request_is_applied_twice_or_out_of_turn():
    board, ask = greeted(0xFFFFFFFF)
    assert ask(0, "PLAY 021 001") == ask(0, "PLAY 021 001") == "SAW 0000 0000"
    assert ask(1, "PLAY") == "SAW"
    for number, text in [(0xFFFFFFFF, "HELLO"), (0, "PLAY 021 001"), (3, "PLAY 021")]:
        assert ask(number, text) == "ERROR sequence"
    assert board.edges == [(3, 1), (3, 0)]


@pytest.mark.parametrize("steps", ["01", "zz1", "01-1", "01FFFFFFF", " 011" * 201], ids=range(5))
def test_a_bad_request_moves_no_pin(steps):
    board, ask = greeted()
    assert (ask(2, f"PLAY 021 {steps}"), ask(3, "JUMP")) == ("ERROR steps", "ERROR command")
    assert board.edges == []


def test_the_main_loop_finishes_a_reply_that_the_uart_takes_in_parts():
    board, uart, sent = Board(), mock.Mock(), []
    uart.read.side_effect = [None, frame(REQUEST, 7, "HELLO"), KeyboardInterrupt]
    uart.write.side_effect = lambda data: sent.append(data[:5]) or 5
    machine = SimpleNamespace(Pin=board, UART=lambda *args, **options: uart)
    with mock.patch.dict(sys.modules, machine=machine), pytest.raises(KeyboardInterrupt):
        program.main()
    assert b"".join(sent) == frame(REPLY, 7, "ADAPTER 1")
