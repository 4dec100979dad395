import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats
from support.machines import on_wire, run, time_on_wire

from mcrsim.machine.service._frames import FrameMaker, bits_on_wire, with_fcs

SEEDED = settings(derandomize=True, deadline=None, database=None)
MAKER = FrameMaker(seed=1, lines=4, min_bytes=16, max_bytes=31)
LEVEL = 0.001


def test_the_fcs_has_the_catalogued_check_value():
    assert with_fcs(b"123456789")[-2:] == (0x906E).to_bytes(2, "little")


@SEEDED
@given(st.binary(max_size=300))
def test_the_fcs_is_that_of_the_crc_package(frame):
    assert with_fcs(frame) == on_wire(frame)


@SEEDED
@given(st.lists(st.sampled_from([0x00, 0x0F, 0x1F, 0x7E, 0xF0, 0xF8, 0xFF])).map(bytes))
@example(b"\xff" * 5)
def test_a_zero_follows_every_five_ones(wire):
    bits = ones = 0
    for octet in wire:
        for position in range(8):
            ones = ones + 1 if octet >> position & 1 else 0
            bits += 2 if ones == 5 else 1
            ones %= 5
    assert bits_on_wire(wire) == bits + 16


def test_sizes_destinations_and_gaps_have_their_distributions():
    frames, gaps = zip(*(MAKER.make(2, number) for number in range(3000)), strict=True)
    for values, expected in (
        ([len(frame) - 2 for frame in frames], range(16, 32)),
        ([frame[2] for frame in frames], (1, 3, 4)),
    ):
        assert set(values) == set(expected)
        assert stats.chisquare([values.count(value) for value in expected]).pvalue > LEVEL
    assert stats.kstest(gaps, "expon").pvalue > LEVEL


def test_a_lone_line_sends_to_itself():
    assert FrameMaker(0, 1, 5, 5).make(1, 0x01020304)[0] == bytes([1, 3, 1, 1, 2, 3, 4])


def test_a_frame_is_genuine_only_unchanged_and_on_its_line():
    frame, _ = MAKER.make(2, 7)
    assert [line for line in range(6) if MAKER.is_genuine(frame, line)] == [frame[2]]
    changed = [frame[:end] for end in range(len(frame))] + [frame + b"\0"]
    for bit in range(8 * len(frame)):
        changed.append((int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame)))
    assert not any(MAKER.is_genuine(wrong, frame[2]) for wrong in changed)


@pytest.mark.parametrize(("load", "tolerance"), [(0.2, 0.12), (0.7, 0.04), (1.0, 0.005)])
def test_the_lines_are_busy_for_the_share_of_time_asked_for(load, tolerance):
    """Each tolerance is three standard deviations of the count, or more."""
    frames = run(5.1, ports=1, load=load, min_bytes=10, max_bytes=10).frames
    maker = FrameMaker(0, 1, 10, 10)
    mean = sum(time_on_wire(on_wire(maker.make(1, n)[0])) for n in range(500)) / 500
    assert (frames.sent + frames.in_flight) * mean / 5 == pytest.approx(load, rel=tolerance)
