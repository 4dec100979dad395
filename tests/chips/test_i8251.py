import pytest
from support.random_activity import check_random_activity

from mcrsim.chips._i8251 import I8251
from mcrsim.chips._peripheral import NEVER

DATA = 0
CONTROL = STATUS = 1
TXRDY, RXRDY, TXEMPTY, OE, DSR = 0x01, 0x02, 0x04, 0x10, 0x80
IDLE = DSR | TXEMPTY | TXRDY
CYCLE = 20  # 9,600 bit/s at the 16x rate
CHARACTER = 10 * 16 * CYCLE


def control(usart, *words, now=0):
    for word in words:
        usart.write(CONTROL, word, now)


def ready(mode=0x4E, command=0x37):
    usart = I8251()
    usart.set_clock(CYCLE, 0)
    control(usart, mode, command)
    return usart


def sent(usart, now):
    usart.advance(now)
    return list(iter(usart.take_sent, -1))


def test_idle_status():
    usart = ready()
    assert (usart.read(STATUS, 0), usart.tx_ready, usart.next_event()) == (IDLE, True, NEVER)


@pytest.mark.parametrize("before", [[], [0x4E], [0x4E, 0x37], [0x00], [0x80], [0x00, 0x16]])
def test_the_usual_sequence_resets_from_any_state(before):
    usart = I8251()
    usart.set_clock(CYCLE, 0)
    control(usart, *before)
    usart.write(DATA, 0x55, 0)
    control(usart, 0x00, 0x00, 0x00, 0x40, 0x4E, 0x37)
    assert usart.read(STATUS, 0) == IDLE
    usart.write(DATA, 0x41, 0)
    assert sent(usart, CYCLE + CHARACTER) == [0x41]


def test_double_buffering():
    usart = ready()
    usart.write(DATA, 1, 100)
    assert (usart.read(STATUS, 100), usart.tx_ready) == (DSR, False)
    assert (usart.read(STATUS, 100 + CYCLE), usart.tx_ready) == (DSR | TXRDY, True)
    usart.write(DATA, 2, 200)
    end = 100 + CYCLE + CHARACTER
    assert (sent(usart, end - 1), usart.tx_ready) == ([], False)
    assert (sent(usart, end), usart.tx_ready) == ([1], True)
    assert usart.read(STATUS, end + CHARACTER - 1) == DSR | TXRDY
    assert (sent(usart, end + CHARACTER), usart.read(STATUS, 0)) == ([2], IDLE)


@pytest.mark.parametrize(
    ("mode", "cycles", "value"),
    [(0x4D, 10, 0xFF), (0xFA, 11 * 16, 0x7F), (0x83, 7.5 * 64, 0x1F), (0x06, 8 * 16, 0x3F)],
)
def test_character_formats(mode, cycles, value):
    usart = ready(mode)
    usart.write(DATA, 0xFF, 0)
    usart.receive(0xFF, CYCLE)
    assert usart.next_event() == CYCLE + cycles * CYCLE
    assert sent(usart, usart.next_event()) == [value] == [usart.read(DATA, 0)]


def test_the_transmitter_waits_for_txen_and_cts():
    usart = ready(command=0x00)
    assert (usart.read(STATUS, 0), usart.tx_ready) == (IDLE, False)
    usart.write(DATA, 7, 0)
    usart.set_modem(False, False, 0)
    control(usart, 0x01)
    assert (usart.read(STATUS, 0), usart.next_event()) == (TXEMPTY, NEVER)
    usart.set_modem(True, True, 50)
    control(usart, 0x00, now=51)  # too late to hold it back
    assert sent(usart, 50 + CYCLE + CHARACTER) == [7]


def test_a_character_follows_the_clock():
    usart = ready()
    usart.write(DATA, 7, 0)
    usart.set_clock(CYCLE, CYCLE + 3)
    assert usart.next_event() == CYCLE + CHARACTER
    usart.set_clock(0, CYCLE + CHARACTER // 2)
    assert usart.next_event() == NEVER
    usart.set_clock(2 * CYCLE, 10**6)
    assert usart.next_event() == 10**6 + CHARACTER


def test_a_break_destroys_the_character_under_it():
    usart = ready()
    usart.write(DATA, 1, 0)
    control(usart, 0x3F, 0x37, now=100)
    usart.write(DATA, 2, 100)
    assert sent(usart, 3 * CHARACTER) == [2]


def test_only_the_last_characters_sent_are_kept():
    usart = ready()
    for value in range(40):
        usart.write(DATA, value, value * 2 * CHARACTER)
    assert sent(usart, 80 * CHARACTER) == list(range(24, 40))


def test_receiving_and_overrun():
    usart = ready()
    usart.receive(1, 0)
    assert (usart.read(STATUS, 0), usart.rx_ready) == (IDLE | RXRDY, True)
    usart.receive(2, CHARACTER)
    assert usart.read(DATA, CHARACTER) == 2
    assert (usart.read(STATUS, CHARACTER), usart.rx_ready) == (IDLE | OE, False)
    control(usart, 0x11)  # error reset, and the receiver off
    usart.receive(3, 2 * CHARACTER)
    assert usart.read(STATUS, 2 * CHARACTER) == IDLE


def test_synchronous_mode_moves_nothing():
    usart = I8251()
    usart.set_clock(CYCLE, 0)
    control(usart, 0x0C, 0x40, 0x40, 0x37)
    assert usart.tx_ready
    usart.write(DATA, 1, 0)
    usart.receive(1, 0)
    assert (usart.next_event(), usart.rx_ready) == (NEVER, False)


def poke(usart, rng, now):
    action = rng.random()
    if action < 0.3:
        usart.write(2 * rng.randrange(128), rng.randrange(256), now)
    elif action < 0.4:
        control(usart, rng.choice([0x37, 0x05, rng.randrange(256)]), now=now)
    elif action < 0.5:
        usart.receive(rng.randrange(256), now)
    elif action < 0.55:
        usart.set_clock(rng.randrange(4), now)
    elif action < 0.58:
        usart.set_modem(rng.random() < 0.8, rng.random() < 0.8, now)
    elif action < 0.585:
        usart.reset()
    value = usart.read(rng.randrange(256), now)
    character = usart.take_sent() if rng.random() < 0.1 else -1
    assert 0 <= value <= 0xFF
    assert -1 <= character <= 0xFF
    assert now < usart.next_event() <= NEVER
    return value, character, usart.next_event(), usart.rx_ready, usart.tx_ready


@pytest.mark.parametrize("seed", range(4))
def test_random_activity(seed):
    check_random_activity(I8251, poke, seed)
