import pytest
from support.machines import stuck
from support.waveforms import dump_of, with_firmware

from mcrsim.debug._bus_tap import STROBES

SOURCE = "MVI A,5AH | STA 4001H | OUT 18H | IN 18H | HLT"
# Each cycle's start, from the T-states in Intel's manual: MVI 4+3, STA 4+3+3+3, OUT and IN 4+3+3
CYCLES = [
    *[(0, "MEMR", 0x0000, 0x3E), (4, "MEMR", 0x0001, 0x5A)],
    *[(7, "MEMR", 0x0002, 0x32), (11, "MEMR", 0x0003, 0x01), (14, "MEMR", 0x0004, 0x40)],
    (17, "MEMW", 0x4001, 0x5A),
    *[(20, "MEMR", 0x0005, 0xD3), (24, "MEMR", 0x0006, 0x18), (27, "IOW", 0x1818, 0x5A)],
    *[(30, "MEMR", 0x0007, 0xDB), (34, "MEMR", 0x0008, 0x18), (37, "IOR", 0x1818, 0x5A)],
    (40, "MEMR", 0x0009, 0x76),
]
RESET = 32


def cycles(seen, board):
    """As a logic analyser would clock them in, on each strobe."""
    return sorted(
        (rise - 1 - RESET, name, *(seen.at(f"{board}.{bus}", rise) for bus in ("ADDRESS", "DATA")))
        for name in STROBES
        for rise, _ in seen.highs(f"{board}.{name}")
    )


@pytest.mark.parametrize(
    ("architecture", "boards"), [("redundant", ["sv1", "sv2"]), ("simplex", ["sv1"])]
)
def test_the_bus_shows_the_cycles_of_the_data_sheet(tmp_path, architecture, boards):
    seen = dump_of(with_firmware(tmp_path, SOURCE, 1e-4, architecture=architecture), range(200))
    assert [cycles(seen, board) for board in boards] == [CYCLES] * len(boards)
    assert [rise - RESET for rise, _ in seen.highs("sv1.FETCH")] == [0, 7, 20, 30, 40]
    assert bool(seen.names("arbiter")) == bool(seen.names("sv2")) == (architecture == "redundant")


def test_a_window_cuts_through_cycles_and_leaves_the_rest_unknown(tmp_path):
    seen = dump_of(with_firmware(tmp_path, SOURCE, 1e-4), range(RESET + 19, RESET + 22))
    assert [(max(now - RESET, 0), level) for now, level in seen.changes["sv1.DATA"]] == [
        (0, "x"),
        (19, 0x5A),
        (20, "z"),
        (21, 0xD3),
        (22, "x"),
    ]
    assert seen.at("sv1.ADDRESS", RESET + 19) == 0x4001


def test_faults_of_the_address_and_control_lines_show(tmp_path):
    faults = stuck("sv1.address_bus", 0, bit=14), stuck("sv2.control", 1, bit=1)
    seen = dump_of(with_firmware(tmp_path, SOURCE, 1e-4, *faults), range(200))
    assert cycles(seen, "sv1")[5] == (17, "MEMW", 0x0001, 0x5A)
    assert cycles(seen, "sv2") == [cycle for cycle in CYCLES if cycle[1] != "MEMW"]
