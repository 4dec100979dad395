"""Which flips of the CPU test are safe to run on a real board."""

import pytest

from mcrsim.bridge.board_tests._code_faults import CpuTest, Flip
from mcrsim.machine._firmware import load_roms
from mcrsim.scenario._scenario import FirmwareSection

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
