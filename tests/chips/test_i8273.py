"""The whole chip through its pins, which covers its receiver, transmitter and framer."""

import pytest
from crc import Calculator, Configuration
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support.random_activity import check_random_activity

from mcrsim.chips._i8273 import I8273
from mcrsim.chips._peripheral import NEVER

TICKS_PER_SECOND = 3_072_000
BIT = 48  # at 64 kbit/s
STATUS, RESULT, TX_RESULT, RX_RESULT = range(4)
TEST_MODE = 2
TXIRA, RXIRA, TXINT, RXINT, CRBF, CBSY = 0x01, 0x02, 0x04, 0x08, 0x10, 0x80
BODY = bytes([0x01, 0x03, 0x10, 0x20, 0x30])
X25 = Calculator(Configuration(16, 0x1021, 0xFFFF, 0xFFFF, True, True), optimized=True)

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=40)
octets = st.sampled_from([0xFF, 0x7E, 0xF8, 0x1F]) | st.integers(0, 255)
bodies = st.lists(octets, min_size=2, max_size=40).map(bytes)
bit_rates = st.sampled_from([64000, 56000, 9600, 1201])


def with_fcs(body):
    return body + X25.checksum(body).to_bytes(2, "little")


def bits(octets):
    """How many bits these bytes take on the line."""
    return len("".join(f"{octet:08b}"[::-1] for octet in octets).replace("11111", "111110"))


def duration(wire):
    return (8 + bits(wire) + 8) * BIT


class Host:
    """A chip with a clock, and DMA that answers at once."""

    def __init__(self, bit_rate=64000):
        self.chip = I8273(TICKS_PER_SECOND, bit_rate)
        self.chip.set_modem(True, True, 0)
        self.now = 0
        self.events = 0
        self.to_send = []
        self.received = bytearray()
        self.transfer_times = []
        self.reads_data = True

    def command(self, opcode, *parameters):
        self.chip.write(0, opcode, self.now)
        for parameter in parameters:
            self.chip.write(1, parameter, self.now)

    def read(self, register):
        return self.chip.read(register, self.now)

    def listen(self, capacity=512):
        self.command(0xC0, capacity & 0xFF, capacity >> 8)
        return self

    def transmit(self, body, *header):
        self.to_send = list(body)
        self.command(0xC8, len(body) & 0xFF, len(body) >> 8, *header)

    def run(self, until=NEVER - 1):
        while True:
            if self.chip.rx_drq and self.reads_data:
                self.received.append(self.chip.dma_read(self.now))
                self.transfer_times.append(self.now)
            if self.chip.tx_drq and self.to_send:
                self.chip.dma_write(self.to_send.pop(0), self.now)
                self.transfer_times.append(self.now)
            if self.chip.next_event() > until:
                break
            assert self.chip.next_event() > self.now
            self.now = self.chip.next_event()
            self.chip.advance(self.now)
            self.events += 1
        if until != NEVER - 1:
            self.now = until

    def results(self, register=RX_RESULT):
        available = RXIRA if register == RX_RESULT else TXIRA
        values = []
        while self.read(STATUS) & available:
            values.append(self.read(register))
        return values

    def hear(self, wire):
        self.chip.receive(wire, self.now)
        self.run(self.now + duration(wire))
        return self.results()

    def is_listening(self):
        self.reads_data = True
        return self.hear(with_fcs(BODY[:2]))[:1] == [0xE0]


def test_the_oracle_is_crc_16_x25():
    assert X25.checksum(b"123456789") == 0x906E


@seeded
@given(bodies, bit_rates)
@example(b"\xff" * 510, 56000)
def test_transmits_with_fcs_and_true_timing(body, bit_rate):
    host = Host(bit_rate)
    host.now = 1000
    host.transmit(body)
    host.run()
    wire = with_fcs(body)
    starts = [0] + [8 + bits(wire[:k]) for k in range(len(body) - 1)] + [16 + bits(wire)]
    times = [1000 + bit * TICKS_PER_SECOND // bit_rate for bit in starts]
    assert [*host.transfer_times, host.now] == times
    assert host.events == len(body) + 1
    assert (host.read(STATUS), host.chip.tx_int) == (TXINT | TXIRA, True)
    assert (host.results(TX_RESULT), host.chip.tx_int) == ([0x0D], False)
    assert (host.chip.frame_sent, host.chip.take_frame()) == (True, wire)
    assert (host.chip.frame_sent, host.chip.take_frame()) == (False, b"")


@seeded
@given(bodies, bit_rates)
@example(b"\xff" * 510, 56000)
def test_receives_with_true_timing(body, bit_rate):
    host = Host(bit_rate).listen(len(body))
    wire = with_fcs(body)
    host.chip.receive(wire, 1000)
    host.run()
    ends = [8 + bits(wire[: k + 4]) for k in range(len(body) - 1)] + [16 + bits(wire)]
    assert host.transfer_times == [1000 + bit * TICKS_PER_SECOND // bit_rate for bit in ends]
    assert (host.received, host.events) == (body, len(body))
    assert (host.read(STATUS), host.chip.rx_int) == (RXINT | RXIRA, True)
    assert (host.results(), host.chip.rx_int) == ([0xE0, len(body) & 0xFF, len(body) >> 8], False)


def test_every_flipped_bit_is_a_crc_error_that_leaves_the_receiver_active():
    host = Host().listen()
    for bit in range(8 * (len(BODY) + 2)):
        wire = bytearray(with_fcs(BODY))
        wire[bit // 8] ^= 1 << bit % 8
        assert host.hear(bytes(wire)) == [0x03, 5, 0]
    assert host.is_listening()


@pytest.mark.parametrize("advance_first", [False, True])
@pytest.mark.parametrize("late", [0, 500])
def test_frames_may_touch(advance_first, late):
    host = Host().listen()
    wire = with_fcs(BODY)
    end = duration(wire)
    host.chip.receive(wire, 0)
    host.run(end - 1)
    if advance_first:
        host.chip.advance(end + late)
    host.chip.receive(wire, end)
    host.now = end + late
    assert (host.chip.rx_drq, host.chip.rx_int, host.results()) == (True, False, [])
    host.run(end + 1000)
    assert host.results() == [0xE0, 5, 0]
    host.listen()  # again, in mid-frame
    host.run()
    assert (host.now, host.received, host.results()) == (2 * end, 2 * BODY, [0xE0, 5, 0])


def test_a_frame_announced_far_too_late_starts_at_the_time_last_seen():
    host = Host().listen()
    host.chip.advance(10**6)
    host.chip.receive(with_fcs(BODY), 0)
    host.run()
    assert (host.now, host.received) == (10**6 + duration(with_fcs(BODY)), BODY)


def test_a_receiver_enabled_in_mid_frame_waits_for_the_next():
    host = Host()
    host.chip.receive(with_fcs(BODY), 0)
    host.run(10 * BIT)
    assert host.listen().chip.next_event() == NEVER


def test_selective_receive():
    host = Host()
    host.command(0xC1, 100, 0, 0x01, 0xFF)
    results = [host.hear(with_fcs(bytes([address, 3]))) for address in (0x01, 0x02, 0xFF)]
    assert results == [[0xE0, 2, 0], [], [0xE1, 2, 0]]
    assert host.received == bytes([0x01, 3, 0xFF, 3])


@pytest.mark.parametrize("body", [BODY, BODY[:2]])
def test_buffered_mode_keeps_address_and_control_out_of_memory(body):
    host = Host()
    host.command(0x91, 0x04)
    assert host.listen().hear(with_fcs(body)) == [0xE0, len(body) - 2, 0, 0x01, 0x03]
    assert host.received == body[2:]
    assert host.hear(b"abc") == []
    host.transmit(body[2:], 0x01, 0x03)
    host.run()
    assert host.chip.take_frame() == with_fcs(body)
    host.command(0x51, 0xFB)
    assert host.hear(with_fcs(body)) == [0xE0, len(body), 0]


def test_non_dma_mode_asks_for_data_by_interrupt():
    host = Host().listen()
    host.command(0x97, 0x01)
    host.transmit(BODY)
    assert (host.read(STATUS), host.chip.tx_drq) == (TXINT, False)
    host.chip.dma_write(1, 0)
    assert host.read(STATUS) == 0
    host = Host().listen()
    host.command(0x97, 0x01)
    host.chip.receive(with_fcs(BODY), 0)
    host.now = host.chip.next_event()
    assert (host.read(STATUS), host.chip.rx_drq) == (RXINT, False)
    assert (host.chip.dma_read(host.now), host.read(STATUS)) == (BODY[0], 0)


@pytest.mark.parametrize("wire", [b"a", b"ab", with_fcs(b"a")])
def test_short_frame(wire):
    host = Host().listen()
    assert (host.hear(wire), host.received) == ([0x07, 0, 0], b"")
    assert host.is_listening()


def test_dma_overrun():
    host = Host().listen()
    host.reads_data = False
    assert (host.hear(with_fcs(BODY))[0], host.chip.rx_drq) == (0x08, False)
    assert not host.is_listening()
    assert host.listen().is_listening()


def test_a_last_byte_never_taken_is_an_overrun_in_the_next_frame():
    host = Host().listen()
    host.chip.receive(with_fcs(BODY), 0)
    host.run(duration(with_fcs(BODY)) - 1)
    host.reads_data = False
    host.run()
    assert host.hear(with_fcs(BODY)) == [0x08, 0, 0]


def test_buffer_overflow():
    host = Host().listen(4)
    assert (host.hear(with_fcs(BODY)), host.received) == ([0x09, 4, 0], BODY[:4])
    assert not host.is_listening()


def test_interrupt_overrun_follows_the_unread_results():
    host = Host().listen()
    for body in (BODY, BODY[:3]):
        host.chip.receive(with_fcs(body), host.now)
        host.run()
    assert (host.results(), host.chip.rx_int) == ([0xE0, 5, 0], False)
    host.run()
    assert host.results()[0] == 0x0B
    assert not host.is_listening()


def test_carrier_matters_only_during_a_frame():
    host = Host().listen()
    host.chip.set_modem(True, False, 0)
    assert host.hear(with_fcs(BODY)) == []
    host.chip.set_modem(True, True, host.now)
    host.chip.receive(with_fcs(BODY), host.now)
    host.run(host.now + 44 * BIT)
    host.chip.set_modem(True, False, host.now)
    assert host.results() == [0x0A, 1, 0]
    host.chip.set_modem(True, True, host.now)
    assert not host.is_listening()


def test_a_frame_cut_short_by_the_next_is_aborted():
    host = Host().listen()
    host.chip.receive(with_fcs(BODY), 0)
    host.run(44 * BIT)
    host.chip.receive(with_fcs(BODY), host.now)
    assert host.results() == [0x04, 1, 0]
    host.run()
    assert host.results() == [0xE0, 5, 0]


def test_receive_disable():
    host = Host().listen()
    host.chip.receive(with_fcs(BODY), 0)
    host.now = host.chip.next_event()
    host.command(0xC5)
    assert (host.chip.rx_drq, host.read(STATUS), host.chip.next_event()) == (False, 0, NEVER)
    assert not host.is_listening()


def test_transmission_waits_for_cts():
    host = Host()
    host.chip.set_modem(False, True, 0)
    host.transmit(BODY)
    assert (host.chip.tx_drq, host.chip.next_event()) == (False, NEVER)
    host.chip.set_modem(True, True, 777)
    host.run()
    assert host.now == 777 + duration(with_fcs(BODY))


@pytest.mark.parametrize(
    ("mishap", "code"),
    [
        (lambda host: host.to_send.clear(), 0x0E),
        (lambda host: host.chip.set_modem(False, True, host.now), 0x0F),
        (lambda host: host.command(0xCC), 0x10),
    ],
)
def test_a_broken_transmission_yields_nothing(mishap, code):
    host = Host()
    host.transmit(BODY)
    host.run(20 * BIT)
    mishap(host)
    host.run()
    assert host.results(TX_RESULT) == [code]
    assert (host.chip.frame_sent, host.chip.tx_drq) == (False, False)
    host.chip.set_modem(True, True, host.now)
    host.transmit(BODY)
    host.run()
    assert host.chip.take_frame() == with_fcs(BODY)


def test_a_sent_frame_keeps_while_the_next_goes_out():
    host = Host()
    host.transmit(BODY)
    host.run()
    host.transmit(bytes(9))
    host.run(host.now + 60 * BIT)
    host.command(0xC8, 2, 0)  # ignored
    assert host.chip.take_frame() == with_fcs(BODY)
    host.run()
    assert host.chip.take_frame() == with_fcs(bytes(9))


def test_frames_longer_than_the_buffer():
    host = Host()
    host.transmit(bytes(511))
    host.run()
    assert host.now == duration(with_fcs(bytes(511)))
    assert (host.results(TX_RESULT), host.chip.frame_sent) == ([0x0D], False)
    with pytest.raises(ValueError, match=r"^a frame has at most 512 bytes$"):
        host.chip.receive(bytes(513), host.now)


def test_early_interrupt_and_preframe_sync():
    host = Host()
    host.command(0x91, 0x0A)
    host.transmit(BODY)
    host.run()
    assert host.now == 16 * BIT + duration(with_fcs(BODY))
    assert host.results(TX_RESULT) == [0x0C, 0x0D]


def test_loopback_and_one_bit_delay_take_the_chip_off_the_line():
    host = Host().listen()
    for opcodes, mask, on_line in [((0xA0, 0xA4), 0xFF, False), ((0x60, 0x64), 0x00, True)]:
        for opcode in opcodes:
            host.command(opcode, mask)
        host.transmit(BODY)
        host.run()
        assert (host.chip.frame_sent, host.is_listening()) == (on_line, on_line)


def test_ports_can_be_tested_under_traffic():
    host = Host().listen()
    host.transmit(BODY)
    host.chip.receive(with_fcs(BODY), 0)
    host.run(44 * BIT)
    host.command(0xA3)
    assert host.read(STATUS) == CBSY
    host.chip.write(1, 0x1E, host.now)
    host.command(0x63, 0xF5)
    host.command(0x23)
    assert [host.read(STATUS), host.read(RESULT), host.read(STATUS)] == [CRBF, 0x15, 0]
    host.run()
    host.command(0x23)
    assert host.read(RESULT) == 0x14  # RTS has dropped
    assert (host.received, host.chip.take_frame()) == (BODY, with_fcs(BODY))


@pytest.mark.parametrize("port_a", range(4))
def test_reset_stops_everything_and_keeps_the_modem_lines(port_a):
    host = Host().listen()
    host.hear(with_fcs(BODY))
    host.transmit(BODY)
    host.command(0xA3, 0x1E)
    host.chip.set_modem(port_a & 1 != 0, port_a & 2 != 0, host.now)
    host.chip.write(TEST_MODE, 1, host.now)
    host.listen()  # not heard during the reset
    host.chip.write(TEST_MODE, 0, host.now)
    assert (host.read(STATUS), host.chip.tx_drq, host.chip.next_event()) == (0, False, NEVER)
    assert not host.is_listening()
    for opcode, expected in [(0x22, port_a), (0x23, 0)]:
        host.command(opcode)
        assert host.read(RESULT) == expected


def test_bit_rate_is_checked():
    with pytest.raises(ValueError, match=r"^the bit rate must be from 1 to 1000$"):
        I8273(1000, 0)


OPCODES = bytes.fromhex(
    "c0 c0 c0 c0 c1 c2 c5 c8 c8 c8 c9 ca cc 22 23 91 51 97 57 a0 60 a3 63 a4 64"
)


def poke(chip, rng, now):
    action = rng.random()
    frame = None
    if action < 0.1:
        chip.write(0, rng.choice(OPCODES), now)
        for _ in range(rng.choice([1, 2, 4, 4])):
            chip.write(1, rng.choice([0, 0, 0, 3, rng.randrange(256)]), now)
    elif action < 0.12:
        chip.write(rng.randrange(256), rng.randrange(256), now)
        chip.write(TEST_MODE, 0, now)
    elif action < 0.14:
        chip.set_modem(rng.random() < 0.9, rng.random() < 0.9, now)
    elif action < 0.2:
        body = rng.randbytes(rng.choice([0, 1, 2, 3, 5, 510]))
        chip.receive(rng.choice([body, with_fcs(body)]), now)
    elif action < 0.25:
        frame = chip.take_frame()
        assert frame == b"" or frame == with_fcs(frame[:-2])
    data = chip.dma_read(now) if rng.random() < 0.8 else 0
    if rng.random() < 0.9:
        chip.dma_write(rng.randrange(256), now)
    value = chip.read(rng.randrange(256), now)
    assert 0 <= value <= 0xFF
    assert 0 <= data <= 0xFF
    assert now < chip.next_event() <= NEVER
    pins = chip.rx_drq, chip.tx_drq, chip.rx_int, chip.tx_int, chip.frame_sent
    return value, data, frame, chip.next_event(), pins


def make_chip():
    return I8273(1000, 300)


@pytest.mark.parametrize("seed", range(4))
def test_random_activity(seed):
    check_random_activity(make_chip, poke, seed)
