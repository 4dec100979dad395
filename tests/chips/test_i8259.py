import pytest
from support.random_activity import check_random_activity

from mcrsim.chips._i8259 import I8259

EOI = 0x20
READ_IRR = 0x0A
READ_ISR = 0x0B
POLL = 0x0C


def initialised(icw1=0x16, *later):
    """By default edge-triggered and single, with an interval of 4 from 2000H."""
    pic = I8259()
    pic.write(0, icw1, 0)
    for word in (0x20, *later):
        pic.write(1, word, 0)
    return pic


def call(pic):
    opcode, low, high = (pic.acknowledge() for _ in range(3))
    assert opcode == 0xCD
    return high << 8 | low


def serve(pic):
    assert pic.int_pin
    return (call(pic) - 0x2000) // 4


def register(pic, ocw3):
    pic.write(0, ocw3, 0)
    return pic.read(0, 0)


@pytest.mark.parametrize("level", range(8))
@pytest.mark.parametrize(("icw1", "base", "interval"), [(0xB6, 0x20A0, 4), (0xB2, 0x2080, 8)])
def test_vectors(level, icw1, base, interval):
    pic = initialised(icw1)
    pic.set_requests(1 << level)
    assert call(pic) == base + interval * level


@pytest.mark.parametrize(("icw1", "words"), [(0x1E, 1), (0x1F, 2), (0x1C, 2), (0x1D, 3)])
def test_int_is_low_until_the_last_icw(icw1, words):
    pic = I8259()
    pic.set_requests(1)
    assert not pic.int_pin
    pic.write(0, icw1, 0)
    for _ in range(words):
        assert not pic.int_pin
        pic.write(1, 0x01, 0)
    assert pic.int_pin
    assert pic.read(1, 0) == 0


def test_masking_a_pending_request_drops_int():
    pic = initialised()
    pic.set_requests(0x08)
    pic.write(1, 0x08, 0)
    assert (pic.int_pin, pic.read(0, 0), pic.read(1, 0)) == (False, 0x08, 0x08)
    pic.write(1, 0x00, 0)
    assert serve(pic) == 3


def test_an_edge_interrupts_once_and_a_level_again():
    for icw1, again in [(0x16, False), (0x1E, True)]:
        pic = initialised(icw1)
        pic.set_requests(0x04)
        assert serve(pic) == 2
        assert not pic.int_pin
        pic.write(0, EOI, 0)
        assert pic.int_pin == again
        pic.set_requests(0x00)
        pic.set_requests(0x04)
        assert pic.int_pin


def test_icw1_forgets_edges_and_restarts_the_call():
    pic = initialised()
    pic.set_requests(0x03)
    pic.acknowledge()
    pic.write(0, 0x16, 0)
    pic.write(1, 0x20, 0)
    assert not pic.int_pin
    pic.set_requests(0x13)
    assert serve(pic) == 4


def test_a_request_that_went_away_gives_ir7_and_no_isr_bit():
    pic = initialised()
    pic.set_requests(0x02)
    pic.set_requests(0x00)
    assert not pic.int_pin
    assert call(pic) == 0x201C
    assert register(pic, READ_ISR) == 0


def test_nesting():
    pic = initialised()
    pic.set_requests(0x30)
    assert serve(pic) == 4
    assert not pic.int_pin
    pic.set_requests(0x32)
    assert serve(pic) == 1
    assert (register(pic, READ_IRR), register(pic, READ_ISR)) == (0x20, 0x12)
    pic.write(0, EOI, 0)
    assert (pic.int_pin, pic.read(0, 0)) == (False, 0x10)
    pic.write(0, EOI, 0)
    assert serve(pic) == 5


@pytest.mark.parametrize(
    ("ocw2", "isr", "first"),
    [
        (0x20, 0x20, 0),  # non-specific EOI
        (0x65, 0x04, 0),  # specific EOI
        (0xA0, 0x20, 3),  # rotate on non-specific EOI
        (0xE5, 0x04, 6),  # rotate on specific EOI
        (0xC3, 0x24, 4),  # set priority
        (0x45, 0x24, 0),  # no operation
    ],
)
def test_ocw2(ocw2, isr, first):
    pic = initialised(0x1E)
    for lines in (0x20, 0x04):
        pic.set_requests(lines)
        serve(pic)
    pic.write(0, ocw2, 0)
    assert register(pic, READ_ISR) == isr
    pic.set_requests(0xFF)
    assert serve(pic) == first


def test_automatic_eoi_with_and_without_rotation():
    pic = initialised(0x1F, 0x02)
    pic.set_requests(0x49)
    assert [serve(pic) for _ in range(2)] == [0, 0]
    pic.write(0, 0x80, 0)
    assert [serve(pic) for _ in range(4)] == [0, 3, 6, 0]
    pic.write(0, 0x00, 0)
    assert [serve(pic) for _ in range(2)] == [3, 3]
    assert register(pic, READ_ISR) == 0


def test_special_mask_lets_lower_levels_in():
    pic = initialised()
    pic.set_requests(0x42)
    assert serve(pic) == 1
    pic.write(1, 0x02, 0)
    assert not pic.int_pin
    pic.write(0, 0x68, 0)
    assert serve(pic) == 6
    pic.write(0, EOI, 0)  # passes over the masked level
    assert register(pic, READ_ISR) == 0x02
    pic.set_requests(0x82)
    assert pic.int_pin
    pic.write(0, 0x48, 0)
    assert not pic.int_pin


def test_poll_acknowledges():
    pic = initialised()
    assert register(pic, POLL) == 0
    pic.set_requests(0x28)
    assert register(pic, POLL) == 0x83
    assert (pic.int_pin, pic.read(0, 0), register(pic, READ_ISR)) == (False, 0x20, 0x08)


def poke(pic, rng, now):
    action = rng.random()
    if action < 0.3:
        pic.write(rng.randrange(256), rng.randrange(256) & rng.choice([0xFF, 0xEF, 0xEF]), now)
    elif action < 0.6:
        pic.set_requests(rng.randrange(256))
    value = pic.acknowledge() if rng.random() < 0.4 else pic.read(rng.randrange(256), now)
    assert 0 <= value <= 0xFF
    return value, pic.int_pin


@pytest.mark.parametrize("seed", range(4))
def test_random_activity(seed):
    check_random_activity(I8259, poke, seed)
