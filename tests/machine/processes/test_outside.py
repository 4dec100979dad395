"""Frames from outside, through the real firmware, with no wall clock."""

from support.serial_peer import checked, frame

import mcrsim
from mcrsim.bridge._bridged_machine import BridgedMachine, BridgeSetup
from mcrsim.kernel._time import ticks
from mcrsim.machine._firmware import load_roms
from mcrsim.machine.service._frames import FrameMaker
from mcrsim.machine.service._outside import OutsideScoreboard
from mcrsim.machine.service._timeline import Timeline


def bridged(*lines, load=0.0, **keys):
    scenario = mcrsim.load("healthy", {"traffic.load": load, **keys})
    return BridgedMachine(BridgeSetup(scenario, load_roms(scenario.firmware), lines))


def ping(machine, wire, sends_until, ends_at):
    """The same frame into line 1, every 20 ms."""
    sent, heard = 0, []
    for tick in range(ticks(0.1), ticks(sends_until), ticks(0.02)):
        heard += machine.run_until(tick).frames[2]
        machine.lines[1].offer(wire, tick)
        sent += 1
    heard += machine.run_until(ticks(ends_at)).frames[2]
    return sent, heard, machine.simulation.result()


def test_any_frame_comes_out_unchanged_and_counts_as_delivered():
    machine = bridged(1, 2)
    wires = [frame(2, b""), frame(2, b"\xff" * 239), frame(2), frame(2), frame(2, address=0)]
    for wire in [*wires, frame(1)]:
        machine.lines[1].offer(wire, 0)  # before the firmware has started
    assert machine.run_until(ticks(0.3)).frames == {1: [frame(1)], 2: wires}
    result = machine.simulation.result()
    assert (result.frames.sent, result.frames.delivered, result.frames.corrupted) == (6, 6, 0)
    assert result.trace_digest == machine.digests()[0]


def test_frames_go_in_no_faster_than_the_line():
    machine = bridged(1, 2, **{"traffic.bit_rate": 8000})
    for _ in range(10):
        machine.lines[1].offer(frame(2, bytes(93)), 0)  # 0.1 s each, with the flags
    machine.run_until(ticks(0.45))
    assert machine.lines[1].waiting_bytes == 6 * 98


def test_the_firmware_discards_frames_for_no_line_and_none_counts_as_lost():
    machine = bridged(1, 2)
    for wire in (frame(0), frame(5), frame(200), checked(b"\xff\x03"), frame(2)):
        machine.lines[1].offer(wire, 0)
    assert machine.run_until(ticks(1.5)).frames == {1: [], 2: [frame(2)]}
    frames = machine.simulation.result().frames
    assert (frames.sent, frames.lost, frames.corrupted) == (1, 0, 0)


def test_generated_traffic_goes_on_and_may_be_sent_back_in():
    machine = bridged(1, load=0.3)
    first = machine.run_until(ticks(0.4)).frames[1]
    assert {wire[0] for wire in first} == {2, 3, 4}
    machine.lines[1].offer(first[0], machine.now)
    assert first[0] in machine.run_until(ticks(0.6)).frames[1]
    frames = machine.simulation.result().frames
    assert (frames.lost, frames.corrupted, frames.duplicated) == (0, 0, 0)


def test_outside_frames_follow_their_line_to_the_spare():
    fault = {"at": "0.2 s", "site": "pe1.cpu", "kind": "dead"}
    machine = bridged(1, 2, fault=[fault], **{"machine.test_period": "1 s"})
    sent, heard, result = ping(machine, frame(2), 3, 4.1)
    assert (result.outcome, result.spare_serves_line) == ("degraded", 1)
    assert result.frames.lost == sent - len(heard) > 0
    assert len(heard) > 40


def test_the_judge_sees_an_outage_in_outside_frames_alone():
    machine = bridged(1, 2, fault=[{"at": "0.3 s", "site": "line1.rxd", "kind": "stuck-at-0"}])
    sent, heard, result = ping(machine, frame(2), 2, 3.1)
    assert (result.outcome, result.unserved_lines[0]) == ("silent-outage", 1)
    assert (result.frames.delivered, result.frames.lost) == (len(heard), sent - len(heard))


def test_a_device_that_falls_silent_during_a_fault_does_not_make_it_an_outage():
    fault = {"at": "0.3 s", "site": "line1.rxd", "kind": "stuck-at-0", "duration": "0.3 s"}
    _, _, result = ping(bridged(1, 2, fault=[fault]), frame(2), 0.5, 2.2)
    assert (result.outcome, result.frames.lost) == ("masked", 10)


def test_a_fault_that_changes_an_outside_frame_is_a_corruption():
    fault = {"site": "pe1.ram", "kind": "stuck-at-1", "address": "4110H", "bit": 0}
    _, heard, result = ping(bridged(1, 2, fault=[fault]), frame(2, bytes(40)), 0.11, 0.2)
    assert heard == [frame(2, bytes(12) + b"\1" + bytes(27))]
    assert (result.outcome, result.frames.corrupted) == ("corruption", 1)


def scoreboard():
    return OutsideScoreboard(FrameMaker(0, 4, 16, 16), 1000, 100, Timeline())


def test_a_second_copy_is_a_duplicate_and_a_wrong_line_is_a_corruption():
    books = scoreboard()
    books.expect_from(1, frame(2), 1)
    for line in (3, 2, 2):
        books.hear(line, frame(2), 2)
    frames = books.count(3)
    assert (frames.corrupted, frames.delivered, frames.duplicated) == (1, 1, 1)


def test_memory_stays_flat_whether_frames_arrive_or_not():
    books = scoreboard()
    for number in range(1, 3 * 4096 + 1):
        wire = b"\xff\x03\x02" + number.to_bytes(4)
        books.expect_from(1, wire, number * 1000)
        if number % 2:
            books.hear(2, wire, number * 1000)
    assert len(books._labels) + len(books.awaited) < 400
    assert len(books._delivered) == 4096
    assert books.count(10**9).lost == books.count(10**9).delivered == 6144
