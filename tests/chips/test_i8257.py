import pytest
from support.random_activity import check_random_activity

from mcrsim.chips._i8257 import I8257

MODE = STATUS = 8
ROTATE, TC_STOP, AUTO_LOAD = 0x10, 0x40, 0x80
WRITE, READ = 0x4000, 0x8000


def program(dma, channel, address, cycles, kind=WRITE):
    for register, word in [(2 * channel, address), (2 * channel + 1, kind | cycles - 1)]:
        dma.write(register, word & 0xFF, 0)
        dma.write(register, word >> 8, 0)


def word(dma, register):
    return dma.read(register, 0) | dma.read(register, 0) << 8


@pytest.mark.parametrize("channel", range(4))
def test_a_block_ends_with_tc_and_stops(channel):
    dma = I8257()
    program(dma, channel, 0xFFFE, 3)
    dma.write(MODE, TC_STOP | 0x0F, 0)
    cycles = [(dma.cycle(dma.grant(1 << channel)), dma.tc) for _ in range(3)]
    assert cycles == [(0xFFFE, False), (0xFFFF, False), (0x0000, True)]
    assert dma.grant(1 << channel) == -1
    assert dma.grant(0x0F) == (1 if channel == 0 else 0)
    assert [dma.read(STATUS, 0), dma.read(STATUS, 0)] == [1 << channel, 0]


def test_without_tc_stop_the_count_wraps_and_keeps_its_direction():
    dma = I8257()
    program(dma, 1, 0x4000, 1, READ)
    dma.write(MODE, 0x02, 0)
    dma.cycle(1)
    assert (dma.grant(0x02), word(dma, 2), word(dma, 3)) == (1, 0x4001, READ | 0x3FFF)


@pytest.mark.parametrize(
    ("kind", "writes", "reads"),
    [(0, False, False), (WRITE, True, False), (READ, False, True), (0xC000, False, False)],
)
def test_kinds_of_cycle(kind, writes, reads):
    dma = I8257()
    program(dma, 0, 0, 5, kind)
    dma.cycle(0)
    assert (dma.writes_memory, dma.reads_memory) == (writes, reads)


@pytest.mark.parametrize(("mode", "order"), [(0x0E, [1, 1, 1, 1]), (ROTATE | 0x0E, [1, 3, 1, 3])])
def test_priority(mode, order):
    dma = I8257()
    dma.write(MODE, mode, 0)
    for channel in order:
        assert dma.grant(0b1011) == dma.grant(0b1011) == channel
        dma.cycle(channel)


def test_the_flip_flop_is_shared_and_a_mode_set_clears_it():
    dma = I8257()
    dma.write(0, 0x11, 0)
    dma.write(2, 0x22, 0)
    dma.read(4, 0)
    dma.write(MODE, 0, 0)
    assert (word(dma, 0), word(dma, 2)) == (0x0011, 0x2200)


def test_auto_load_repeats_and_chains_blocks():
    dma = I8257()
    dma.write(MODE, AUTO_LOAD | TC_STOP | 0x04, 0)
    program(dma, 2, 0x100, 2)
    assert [dma.cycle(2) for _ in range(2)] == [0x100, 0x101]
    assert [dma.read(STATUS, 0), dma.read(STATUS, 0)] == [0x14, 0x10]
    assert dma.cycle(dma.grant(0x04)) == 0x100
    assert dma.read(STATUS, 0) == 0
    program(dma, 3, 0x200, 2)
    assert [dma.cycle(2) for _ in range(3)] == [0x101, 0x200, 0x201]
    dma.write(MODE, 0x04, 0)
    assert dma.read(STATUS, 0) == 0x04


def test_auto_load_takes_channel_3_as_the_next_block_begins():
    """So a program must leave channel 3 alone while the update flag is set."""
    dma = I8257()
    dma.write(MODE, AUTO_LOAD | 0x04, 0)
    program(dma, 2, 0x100, 1)
    assert dma.cycle(2) == 0x100
    program(dma, 3, 0x200, 1)
    assert dma.cycle(2) == 0x200


def test_reset_disables_the_channels():
    dma = I8257()
    program(dma, 0, 0x1234, 1)
    dma.write(MODE, 0x0F, 0)
    dma.cycle(0)
    dma.read(0, 0)
    dma.reset()
    assert (dma.grant(0x0F), dma.read(STATUS, 0), word(dma, 0)) == (-1, 0, 0x1235)


def test_unused_addresses_do_nothing():
    dma = I8257()
    for register in range(9, 16):
        dma.write(register, 0xFF, 0)
        assert dma.read(register, 0) == 0xFF
    assert dma.grant(0x0F) == -1
    assert [word(dma, register) for register in range(8)] == [0] * 8


def poke(dma, rng, now):
    action = rng.random()
    if action < 0.5:
        dma.write(rng.randrange(256), rng.choice([0, 1, rng.randrange(256)]), now)
    elif action < 0.51:
        dma.reset()
    requests = rng.randrange(16)
    channel = dma.grant(requests)
    address = dma.cycle(channel) if channel >= 0 else 0
    value = dma.read(rng.randrange(256), now)
    assert channel == -1 or requests >> channel & 1
    assert 0 <= address <= 0xFFFF
    assert 0 <= value <= 0xFF
    assert not (dma.writes_memory and dma.reads_memory)
    return channel, address, value, dma.writes_memory, dma.reads_memory, dma.tc


@pytest.mark.parametrize("seed", range(4))
def test_random_activity(seed):
    check_random_activity(I8257, poke, seed)
