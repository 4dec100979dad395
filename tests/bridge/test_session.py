from types import SimpleNamespace

from support.serial_peer import frame, stuffed

from mcrsim.bridge._bridged_machine import BridgedMachine, BridgeSetup
from mcrsim.bridge._session import MOST_KEYS, MOST_WAITING, ConsoleEnd, LineEnd
from mcrsim.machine._firmware import load_roms
from mcrsim.scenario._scenario import Scenario


def flooding(data, holds_back):
    state = {"name": "COM3", "connected": True, "disconnections": 0, "sent": 0, "dropped": 0}
    return SimpleNamespace(receive=lambda: data, holds_back=holds_back, **state)


def machine():
    return BridgedMachine(BridgeSetup(Scenario(), load_roms(Scenario().firmware), (1,)))


def flood_a_line(holds_back):
    told, link = [], flooding(stuffed(frame(2, b"x" * 123)), holds_back)
    end = LineEnd(1, machine().lines[1], link, told.append)
    taken = [each for _ in range(1000) for each in end.take_in(0)]
    assert len(taken) == end.counts().frames_in == MOST_WAITING // 128
    return end.counts().dropped_in, told


def flood_the_console(holds_back):
    told = []
    end = ConsoleEnd(machine().console, flooding(b"x" * 100, holds_back), told.append)
    for _ in range(100):
        end.take_in(0)
    assert abs(len(end.keys) - MOST_KEYS) < 100
    return end.counts(), told


def test_a_flood_of_frames_is_counted_and_told_once():
    assert flood_a_line(False) == (488, ["COM3 sends faster than the line; frames are dropped"])


def test_a_flood_of_keys_is_counted_and_told_once():
    counts, told = flood_the_console(False)
    assert counts.bytes_in + counts.dropped_in + MOST_KEYS == 10_000
    assert told == ["COM3 sends faster than the console; keys are dropped"]


def test_with_flow_control_a_flood_is_left_unread():
    assert flood_a_line(True) == (0, [])
    counts, told = flood_the_console(True)
    assert (counts.dropped_in, told) == (0, [])
