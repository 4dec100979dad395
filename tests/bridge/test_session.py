from types import SimpleNamespace

from support.serial_peer import frame, stuffed

from mcrsim.bridge._bridged_machine import BridgedMachine, BridgeSetup
from mcrsim.bridge._session import MOST_KEYS, MOST_WAITING, ConsoleEndpoint, LineEndpoint
from mcrsim.machine._firmware import load_roms
from mcrsim.scenario._scenario import Scenario


def flooding(data, has_flow_control):
    state = {"name": "COM3", "connected": True, "disconnections": 0, "sent": 0, "dropped": 0}
    return SimpleNamespace(receive=lambda: data, has_flow_control=has_flow_control, **state)


def machine():
    return BridgedMachine(BridgeSetup(Scenario(), load_roms(Scenario().firmware), (1,)))


def flood_a_line(has_flow_control):
    notices, link = [], flooding(stuffed(frame(2, b"x" * 123)), has_flow_control)
    end = LineEndpoint(1, machine().lines[1], link, notices.append)
    taken = [each for _ in range(1000) for each in end.receive(0)]
    assert len(taken) == end.counts().frames_in == MOST_WAITING // 128
    return end.counts().dropped_in, notices


def flood_the_console(has_flow_control):
    notices = []
    end = ConsoleEndpoint(machine().console, flooding(b"x" * 100, has_flow_control), notices.append)
    for _ in range(100):
        end.receive(0)
    assert abs(len(end.keys) - MOST_KEYS) < 100
    return end.counts(), notices


def test_a_flood_of_frames_is_counted_and_told_once():
    assert flood_a_line(False) == (488, ["COM3 sends faster than the line; frames are dropped"])


def test_a_flood_of_keys_is_counted_and_told_once():
    counts, notices = flood_the_console(False)
    assert counts.bytes_in + counts.dropped_in + MOST_KEYS == 10_000
    assert notices == ["COM3 sends faster than the console; keys are dropped"]


def test_with_flow_control_a_flood_is_left_unread():
    assert flood_a_line(True) == (0, [])
    counts, notices = flood_the_console(True)
    assert (counts.dropped_in, notices) == (0, [])
