"""The test of a processor board, with a simulated one as its subject."""

import pytest
from support.operator_desk import Operator

from mcrsim import Fault
from mcrsim.bridge.board_tests._lone_processor import LoneProcessor, parse_fault
from mcrsim.bridge.board_tests._monitor_client import MonitorClient
from mcrsim.bridge.board_tests._processor_test import CpuTest, Flip, compare_processor
from mcrsim.machine._firmware import load_roms
from mcrsim.scenario._scenario import FirmwareSection

UNSOUND = "wrong code is safe only on a board that has agreed so far"


def compare(board, faults=2, progress=lambda stage, done: None):
    monitor = MonitorClient(board, 1, board.clock)
    monitor.get_prompt()
    return compare_processor(monitor, faults, 0, progress)


def differences(result):
    return {step.name: step.board for step in result.steps if step.differs}


def used_board():
    """A board whose free RAM holds its owner's data, and a check that the data is still there."""
    board = LoneProcessor()
    board.run(0.2)
    memory = board._simulation.mcr.boards["sv1"].memory.contents
    memory[0x4300:0x6000] = owners = bytes(at * 7 % 251 for at in range(0x1D00))
    return board, lambda: memory[0x4300:0x6000] == owners


def test_a_sound_board_agrees_and_is_left_as_it_was_found():
    board, is_as_found = used_board()
    result = compare(board, faults=40)
    assert result.agrees
    assert is_as_found()
    assert MonitorClient(board, 1, board.clock).ask("counters").endswith("port failures     0")
    endings = [step.board.split()[0] for step in result.steps if step.name.endswith(", run")]
    assert (len(endings), set(endings)) == (40, {"returned", "FAILED"})


def test_an_interrupted_test_still_puts_memory_back():
    board, is_as_found = used_board()

    def interrupt(stage, done):
        if done > 0.9:
            assert not is_as_found()
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        compare(board, progress=interrupt)
    assert is_as_found()


@pytest.mark.parametrize(
    ("fault", "first"),
    [
        ("eprom flip address=2000H", ("sum of EPROM 2000H", "EE93")),
        ("timer_outputs stuck-at-0", ("timer interrupt", "stands still")),
    ],
)
def test_a_faulty_board_differs_and_is_given_no_wrong_code(fault, first):
    result = compare(LoneProcessor([parse_fault(fault)]))
    assert next(iter(differences(result).items())) == first
    assert (result.agrees, result.stopped, result.restored) == (False, UNSOUND, True)
    assert result.steps[-1].board is None


@pytest.mark.parametrize(
    ("fault", "step"),
    [
        ("stuck-at-1 register=flags bit=5", "run the copy"),
        ("stuck-at-0 register=flags bit=1", "stack pointer and flags"),
        ("stuck-at-1 register=sp bit=12", "stack pointer and flags"),
    ],
)
def test_running_code_shows_a_fault_that_the_diagnosis_misses(fault, step):
    assert list(differences(compare(LoneProcessor([parse_fault(f"cpu {fault}")])))) == [step]


@pytest.mark.parametrize(
    ("fault", "how", "restored"),
    [
        (Fault(at=3, site="sv1.cpu", kind="dead"), "says nothing", False),
        (Fault(at=3, site="sv1.cpu", kind="flip", register="pc", bit=15), "restarts", True),
    ],
)
def test_a_board_that_is_lost_on_the_way_is_not_waited_for(fault, how, restored):
    board = LoneProcessor([fault])
    result = compare(board)
    assert list(differences(result).values()) == [how]
    assert (result.stopped, result.restored) == (f"the board {how}", restored)
    assert board.clock() < 8


class InService(Operator):
    def clock(self):
        return self.machine.time_s

    def write(self, data, timeout=0):
        self.type(data.decode())

    def read(self, timeout=0):
        return self.wait(0.005).replace("\n", "\r\n").encode()


def test_a_supervisor_in_service_is_left_alone():
    result = compare(InService())
    assert [step.board for step in result.steps if step.board] == ["redundant, in lockstep"]
    assert result.stopped == "the board is not on a bench, and a fault could stop its machine"


TEST = CpuTest(load_roms(FirmwareSection()).supervisor, 0x4300)


@pytest.fixture(scope="module")
def safe():
    return list(TEST.safe_flips(0))


@pytest.mark.parametrize(
    ("opcode", "bit", "is_safe"),
    [
        pytest.param(0xC2, 3, True, id="JNZ to JZ"),
        pytest.param(0x80, 0, True, id="ADD B to ADD C"),
        pytest.param(0xD2, 0, False, id="JNC to OUT"),
        pytest.param(0xDA, 0, False, id="JC to IN"),
        pytest.param(0xF2, 0, False, id="JP to DI"),
        pytest.param(0x01, 5, True, id="LXI B to LXI H"),
        pytest.param(0x11, 5, False, id="LXI D to LXI SP"),
        pytest.param(0xC9, 1, False, id="RET to RSTV, and off the end"),
    ],
)
def test_a_flip_is_safe_only_if_it_touches_nothing(safe, opcode, bit, is_safe):
    assert (Flip(TEST.code.index(opcode), bit) in safe) == is_safe


def test_the_seed_picks_the_order(safe):
    assert next(TEST.safe_flips(0)) == safe[0] != next(TEST.safe_flips(1))
