import copy
import random

import pytest
from support.random_activity import check_random_activity

from mcrsim.chips._i8253 import I8253
from mcrsim.chips._peripheral import NEVER

CONTROL = 3


class NaiveCounter:
    """One counter, a clock at a time, with the digits that the real one holds."""

    def __init__(self, mode, bcd, value, gate):
        self.mode, self.bcd, self.value, self.gate = mode, bcd, value, gate
        self.out = mode != 0
        self.count = None
        self.load = self.counting = self.fired = False

    def write(self, count):
        self.count = count
        if self.mode == 0:
            self.out = False
        if self.mode in (0, 4) or (self.mode in (2, 3) and not self.counting):
            self.load = True

    def set_gate(self, level):
        if level and not self.gate and self.mode in (1, 2, 3, 5) and self.count is not None:
            self.load = True
        if not level and self.mode in (2, 3):
            self.out = True
        self.gate = level

    def decrement(self, times=1):
        if self.bcd:
            self.value = int(str((int(f"{self.value:x}") - times) % 10000), 16)
        else:
            self.value = (self.value - times) & 0xFFFF

    def clock(self):
        if self.mode in (4, 5):
            self.out = True
        if self.load:
            self.value, self.load, self.counting, self.fired = self.count, False, True, False
            if self.mode == 2:
                self.out = True
            if self.mode == 1:
                self.out = False
        elif not self.counting or (not self.gate and self.mode not in (1, 5)):
            pass
        elif self.mode == 2 and not self.out:
            self.value, self.out = self.count, True
        elif self.mode == 2:
            self.decrement()
            self.out = self.value != 1
        elif self.mode == 3:
            self.decrement(2 if self.value % 2 == 0 else 1 if self.out else 3)
            if self.value == 0:
                self.value, self.out = self.count, not self.out
        else:
            self.decrement()
            if self.value == 0 and not self.fired:
                self.fired, self.out = True, self.mode in (0, 1)

    def clocks_to_edge(self, limit):
        future = copy.copy(self)
        for clocks in range(1, limit):
            future.clock()
            if future.out != self.out:
                return clocks
        return None


def load(timer, count, now, counter=0):
    timer.write(counter, count & 0xFF, now)
    timer.write(counter, count >> 8, now)


def started(mode, count, bcd=False, divisor=1):
    timer = I8253(divisor, 1, 1)
    timer.write(CONTROL, 0x30 | mode << 1 | bcd, 0)
    load(timer, count, 0)
    return timer


def reading(timer, now, counter=0):
    return timer.read(counter, now) | timer.read(counter, now) << 8


def waveform(timer, ticks):
    return "".join("-" if timer.out(0, now) else "_" for now in ticks)


@pytest.mark.parametrize("bcd", [False, True])
@pytest.mark.parametrize("mode", range(6))
def test_agrees_with_a_clock_by_clock_model(mode, bcd):
    rng = random.Random(2 * mode + bcd)
    for _ in range(40):
        counter, divisors = rng.randrange(3), rng.sample([1, 2, 3, 7], 3)
        divisor = divisors[counter]
        timer = I8253(*divisors)
        timer.write(CONTROL, counter << 6 | 0x30 | mode << 1 | bcd, 0)
        model = NaiveCounter(mode, bcd, reading(timer, 0, counter), gate=True)
        now = 0
        for _ in range(40):
            then, now = now, now + rng.choice([0, 1, 2, 3, 5, 11, 70])
            for _ in range(now // divisor - then // divisor):
                model.clock()
            action = rng.random()
            if action < 0.25:
                count = rng.choice([0, 1, 2, 3, 4, 5, 8, 9, 0x10, 0x11])
                load(timer, count, now, counter)
                model.write(count)
            elif action < 0.55:
                level = rng.random() < 0.7
                timer.set_gate(counter, level, now)
                model.set_gate(level)
            assert timer.out(counter, now) == model.out
            assert reading(timer, now, counter) == model.value
            clocks = model.clocks_to_edge(limit=25)
            if clocks is not None:
                assert timer.next_edge(counter, now) == (now // divisor + clocks) * divisor
            elif model.count == 0 or (mode in (2, 3) and model.gate) or not 0 < model.value <= 25:
                assert timer.next_edge(counter, now) >= (now // divisor + 25) * divisor
            else:
                assert timer.next_edge(counter, now) == NEVER


@pytest.mark.parametrize(
    ("mode", "count", "expected"),
    [
        (0, 4, "_____--------"),
        (1, 4, "-____--------"),
        (2, 4, "----_---_---_"),
        (3, 4, "---__--__--__"),
        (3, 5, "----__---__--"),
        (4, 4, "-----_-------"),
        (5, 4, "-----_-------"),
        (6, 4, "----_---_---_"),
        (7, 4, "---__--__--__"),
    ],
)
def test_waveforms(mode, count, expected):
    timer = started(mode, count)
    timer.set_gate(0, False, 0)
    timer.set_gate(0, True, 0)
    assert waveform(timer, range(13)) == expected


def test_stands_still_until_programmed():
    timer = I8253(1, 2, 3)
    for counter in range(3):
        load(timer, 5, 0, counter)
        assert not timer.out(counter, 100)
        assert timer.next_edge(counter, 100) == NEVER
        assert timer.period(counter) == 0
    assert not hasattr(timer, "reset")


@pytest.mark.parametrize(("bcd", "clocks"), [(False, 65536), (True, 10000)])
def test_zero_is_the_longest_count(bcd, clocks):
    assert started(0, 0, bcd).next_edge(0, 0) == 1 + clocks
    assert started(2, 0, bcd, divisor=3).period(0) == 3 * clocks
    assert started(3, 0, bcd).next_edge(0, 0) == 1 + clocks // 2


@pytest.mark.parametrize("mode", [0, 4])
@pytest.mark.parametrize(("bcd", "top"), [(False, 0xFFFF), (True, 0x9999)])
def test_one_shots_wrap_and_do_not_fire_again(mode, bcd, top):
    timer = started(mode, 3, bcd)
    assert [reading(timer, now) for now in (3, 4, 5)] == [1, 0, top]
    assert timer.next_edge(0, 5) == NEVER
    assert timer.out(0, 4 + (10000 if bcd else 65536))


def test_latch_holds_its_value_while_the_count_runs():
    timer = started(2, 0x1234)
    timer.write(CONTROL, 0x00, 5)
    timer.write(CONTROL, 0x00, 50)  # ignored until the first is read
    assert (timer.read(0, 100), timer.read(0, 900)) == (0x30, 0x12)
    assert reading(timer, 1001) == 0x1234 - 1000


@pytest.mark.parametrize(("control", "count"), [(0x14, 0x0021), (0x24, 0x2100)])
def test_single_byte_access(control, count):
    timer = I8253(1, 1, 1)
    timer.write(CONTROL, control, 0)
    timer.write(0, 0x21, 0)
    assert timer.period(0) == count
    timer.write(CONTROL, 0x00, 1)
    assert [timer.read(0, 2), timer.read(0, 2), timer.read(0, 2)] == [0x21, 0x20, 0x20]


def test_first_byte_stops_mode_0():
    timer = started(0, 10)
    timer.write(0, 3, 5)
    assert timer.next_edge(0, 5) == NEVER
    timer.write(0, 0, 100)
    assert timer.next_edge(0, 100) == 104


def test_control_word_stops_the_counter_and_forgets_half_a_count():
    timer = started(2, 10)
    timer.write(0, 0x55, 3)
    timer.write(CONTROL, 0x34, 4)
    assert (timer.next_edge(0, 4), timer.period(0)) == (NEVER, 0)
    load(timer, 7, 4)
    assert timer.period(0) == 7


@pytest.mark.parametrize("mode", range(6))
def test_a_control_word_clears_the_counter(mode):
    """Balsom's tests of a real chip read 0 from the control word until the count is loaded."""
    timer = started(2, 0x1234)
    timer.write(CONTROL, 0x30 | mode << 1, 10)
    assert reading(timer, 20) == 0
    load(timer, 0x80, 20)
    assert reading(timer, 20) == 0


@pytest.mark.parametrize(
    ("mode", "bcd", "high", "low"),
    [(2, False, 65536, 1), (3, False, 1, 32768), (2, True, 10000, 1), (3, True, 1, 5000)],
)
def test_a_count_of_1_goes_round(mode, bcd, high, low):
    """The lengths are those of Balsom's emulator."""
    timer, period = started(mode, 1, bcd), high + low
    assert timer.period(0) == period
    for start in (1, 1 + period, 1 + 1000 * period):
        assert (timer.out(0, start), reading(timer, start)) == (True, 1)
        assert timer.next_edge(0, start) == start + high
        assert timer.next_edge(0, start + high) == start + period


def test_reads_and_writes_share_their_place_in_a_pair():
    """On Balsom's chip, a write between two reads sent the second back to the LSB."""
    timer = started(2, 0xBEEF)
    timer.write(CONTROL, 0x00, 1)
    assert timer.read(0, 1) == 0xEF
    timer.write(0, 0xAA, 1)
    assert reading(timer, 1) == 0xBEEF
    assert timer.period(0) == 0xAAEF


@pytest.mark.parametrize("mode", [2, 3])
def test_rising_gate_reloads(mode):
    timer = started(mode, 100)
    timer.set_gate(0, False, 30)
    assert timer.period(0) == 0
    timer.set_gate(0, True, 40)
    assert reading(timer, 41) == 100


def test_a_long_wait_keeps_the_phase():
    timer = started(3, 7, divisor=2)
    start = 2 + 14 * 10**13
    assert waveform(timer, range(start, start + 16, 2)) == "----___-"


def test_time_does_not_run_backwards():
    timer = started(0, 100)
    timer.out(1, 51)
    assert reading(timer, 10) == 50


def test_undefined_uses():
    timer = started(2, 0xFFFF, bcd=True)
    timer.write(CONTROL, 0xFF, 0)
    assert timer.period(0) == 16665
    assert timer.read(CONTROL, 0) == 0xFF
    with pytest.raises(ValueError, match=r"^a clock divisor must be at least 1$"):
        I8253(1, 0, 1)


def poke(timer, rng, now):
    counter = rng.randrange(3)
    action = rng.random()
    if action < 0.4:
        timer.write(rng.randrange(256), rng.choice([0, 1, 3, rng.randrange(256)]), now)
    elif action < 0.5:
        timer.write(CONTROL, rng.randrange(256), now)
    elif action < 0.6:
        timer.set_gate(counter, rng.random() < 0.7, now)
    value = timer.read(rng.randrange(256), now)
    edge = timer.next_edge(counter, now)
    assert 0 <= value <= 0xFF
    assert now < edge <= NEVER
    assert timer.period(counter) >= 0
    return value, edge, timer.out(counter, now), timer.period(counter)


def make_chip():
    return I8253(1, 2, 48)


@pytest.mark.parametrize("seed", range(4))
def test_random_activity(seed):
    check_random_activity(make_chip, poke, seed)
