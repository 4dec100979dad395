"""Frames that the test chooses, sent through the real firmware."""

import random

import pytest
from support.machines import (
    T_STATE,
    FarEnds,
    address,
    byte,
    dead,
    frame_for,
    glitch,
    on_wire,
    routine,
    run_to,
    time_on_wire,
    word,
)

SHORTEST, LONGEST = 3, 242  # address, control and information
GOOD = frame_for(2, mark=9)


def spoilt(wire):
    return wire[:-1] + bytes([wire[-1] ^ 1])


@pytest.mark.parametrize(("architecture", "ports"), [("redundant", 6), ("simplex", 7)])
def test_every_line_reaches_every_line(architecture, ports):
    ends = FarEnds(architecture=architecture, ports=ports)
    lines = range(1, ports + 1)
    sent = [(source, line, frame_for(line, mark=source)) for source in lines for line in lines]
    for source, _, wire in sent:
        ends.send(source, wire)
    assert sorted(ends.heard()) == sorted((line, wire) for _, line, wire in sent)


def test_every_length_comes_out_unchanged_and_in_order():
    rng = random.Random(1)
    wires = [on_wire(b"\xff\x7e\x02" + rng.randbytes(n)) for n in range(LONGEST - SHORTEST + 1)]
    wires.append(on_wire(b"\xff\xff\x02" + b"\xff" * (LONGEST - SHORTEST)))
    ends = FarEnds()
    ends.send(1, *wires)
    assert ends.heard() == [(2, wire) for wire in wires]


UNWANTED = {
    "line 0": frame_for(0),
    "the spare's slot": frame_for(5),
    "an empty slot": frame_for(7),
    "line 8": frame_for(8),
    "line 2 with a high bit": frame_for(0x82),
    "line 255": frame_for(255),
    "bad FCS": spoilt(frame_for(2)),
    "one byte": b"\x02",
    "only an FCS": on_wire(b""),
    "no control field": on_wire(b"\x02"),
    "no information": on_wire(b"\x02\x02"),
    "a byte too long": frame_for(2, LONGEST + 1),
    "long, modulo 256": frame_for(2, 256 + 20),
    "far too long": frame_for(2, 510),
}


@pytest.mark.parametrize("wire", UNWANTED.values(), ids=UNWANTED)
def test_an_unwanted_frame_is_dropped_and_harms_no_other(wire):
    ends = FarEnds()
    for burst in ([GOOD, wire], [GOOD, wire, wire], [GOOD]):
        ends.send(1, *burst)
        ends.wait(0.001)  # an overflow stops the 8273's receiver until the firmware restarts it
    assert ends.heard() == [(2, GOOD)] * 3
    assert ends.machine.result().timeline == ()


def test_a_frame_cut_short_by_the_next_is_dropped():
    ends = FarEnds()
    ends.start(1, frame_for(3, 100))
    ends.wait(0.005)
    ends.send(1, GOOD)
    assert ends.heard() == [(2, GOOD)]


def test_largest_frames_back_to_back_on_every_line():
    ends = FarEnds()
    sent = {line: [] for line in range(1, 5)}
    for mark in range(40):
        for source in sent:
            line = source % 4 + 1
            sent[line].append(frame_for(line, LONGEST, mark))
            ends.start(source, sent[line][-1])
        ends.wait(max(time_on_wire(wires[-1]) for wires in sent.values()))
    heard = ends.heard()
    assert {line: [wire for at, wire in heard if at == line] for line in sent} == sent


def test_a_frame_that_begins_while_the_cpu_is_held_is_moved_into_place():
    """Three frames cross to port 1, at every phase around the end of a frame on line 1."""
    first, second = frame_for(3, LONGEST, 1), frame_for(3, LONGEST, 2)
    crossing = frame_for(1, LONGEST)
    bytes_moved = set()
    for lead in range(0, 8000, 200):
        ends = FarEnds()
        machine = ends.machine
        for source in (2, 3, 4):
            ends.start(source, crossing)
        ends.wait(lead * T_STATE)
        ends.send(1, first)
        ends.start(1, second)
        for _ in range(600):
            ends.wait(7 * T_STATE)
            if machine.registers("pe1")["pc"] == address("pe1", "MOVE_RECEIVER.BYTE"):
                bytes_moved.add(machine.registers("pe1")["c"] - 1)
        assert sorted(ends.heard()) == [(1, crossing)] * 3 + [(3, first), (3, second)]
    assert max(bytes_moved) >= 1, "the late path never ran"


def test_a_full_inbound_ring_drops_the_newest_frames_whole():
    ends = FarEnds(glitch(0.1), diagnosis_wait=1.0)
    ends.wait(0.03)
    wires = [frame_for(2, LONGEST, mark) for mark in range(25)]
    ends.send(1, *wires)
    kept = len(ends.heard(after=1.0))
    assert 12 <= kept < len(wires)
    ends.send(1, GOOD)
    assert ends.heard() == [(2, wire) for wire in [*wires[:kept], GOOD]]


def test_a_full_outbound_ring_makes_the_sources_wait():
    """Three lines send to a fourth more than its ring holds, and less than all four rings do."""
    ends = FarEnds()
    sent = []
    for mark in range(14):
        wires = [frame_for(4, LONGEST, 16 * source + mark) for source in (1, 2, 3)]
        for source, wire in enumerate(wires, 1):
            ends.start(source, wire)
        ends.wait(max(map(time_on_wire, wires)))
        sent += wires
    assert sorted(ends.heard(after=1.2)) == sorted((4, wire) for wire in sent)
    assert ends.machine.result().alarms == ()


def test_rubbish_among_good_frames_never_comes_out():
    rng = random.Random(2)
    ends = FarEnds()
    machine = ends.machine
    good, free_at = set(), dict.fromkeys(range(1, 5), machine.time_s)
    for _ in range(1000):
        source = min(free_at, key=free_at.get)
        machine.run_until(free_at[source])
        line = source % 4 + 1
        wire = on_wire(bytes([source, 3, line]) + rng.randbytes(rng.choice([4, 30, 239])))
        if rng.random() < 0.4:
            wire = rng.choice([spoilt(wire), wire[:3], on_wire(wire + bytes(240))])
        else:
            good.add((line, wire))
        ends.start(source, wire)
        free_at[source] += time_on_wire(wire)
    heard = ends.heard(after=0.5)
    assert set(heard) <= good
    # A frame right behind a bad one is lost if the port is slow to hear of the bad one.
    assert len(set(heard)) == len(heard) > 0.95 * len(good)


def kill_port_1_with_a_frame_on_offer_to_port_2(ends):
    """Port 2 is then held, with nothing to store, until the Supervisor revokes the grant."""
    machine = ends.machine
    ends.start(1, GOOD)
    run_to(machine, lambda: byte(machine, "pe1", "OFFERING"))
    run_to(machine, lambda: routine(machine, "pe1") != "OFFER_NEXT")
    machine.schedule(dead("pe1.cpu", machine.time_s))


def test_a_transfer_of_no_bytes_is_not_taken_for_a_frame():
    """Even if the cell for its length happens to hold FFH, which is one less than nothing."""
    ends = FarEnds(dead("pe2.ram", 0.05, address=address("pe2", "OUTBOUND"), duration=0.001))
    kill_port_1_with_a_frame_on_offer_to_port_2(ends)
    assert ends.heard() == []
    assert ends.machine.result().alarms == ("pe1",)


def test_a_long_hold_at_the_end_of_the_inbound_ring_spares_the_outbound_ring():
    """While the CPU is held, the 8273 stores a second frame straight after the first."""
    ends = FarEnds()
    machine = ends.machine
    last_page = address("pe2", "INBOUND_PAGES") & 0xFF
    while word(machine, "pe2", address("pe2", "INBOUND_TAIL")) < last_page * 256 - 100:
        ends.send(2, frame_for(0, 60))
        ends.wait(0.002)
    outbound = machine.memory("pe2", address("pe2", "OUTBOUND"), 256)
    first, second = frame_for(0, LONGEST), frame_for(0, LONGEST)
    ends.start(2, first)
    first_ends = machine.time_s + time_on_wire(first)
    ends.wait(0.025)
    kill_port_1_with_a_frame_on_offer_to_port_2(ends)
    machine.run_until(first_ends)
    ends.send(2, second)
    assert second[:200] in machine.memory("pe2", last_page * 256, 512)
    assert machine.memory("pe2", address("pe2", "OUTBOUND"), 256) == outbound
