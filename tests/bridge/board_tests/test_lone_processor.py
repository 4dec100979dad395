"""The simulated board on a bench, and the faults that it can be given."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcrsim import Fault, InputError
from mcrsim.bridge.board_tests._lone_processor import LoneProcessor, parse_fault
from mcrsim.bridge.board_tests._monitor_client import MonitorClient


@pytest.mark.parametrize("open_bus", [0xFF, 0x20], ids=["pulled up", "holds the address"])
def test_with_no_straps_it_signs_on_and_leaves_the_mcrbus_alone(open_bus):
    board = LoneProcessor()
    mcr = board._simulation.mcr
    mcr.boards["sv1"].straps = open_bus
    mcr.supervisors.cables.habsv.stuck_low = 0
    assert board.run(0.3) == b"\r\nMCR monitor 1. Type help.\r\nmcr> "
    assert MonitorClient(board, 1, board.clock).ask("test") == "passed"
    assert mcr.backplane.last_read_at == -1


@pytest.mark.parametrize(
    ("fault", "test"),
    [
        ("eprom flip address=2000H", "eprom"),
        ("ram stuck-at-1 address=5000H", "ram_cells"),
        ("ram_select bridge bit=4", "ram_selects"),
        ("ram_address stuck-at-0 address=5000H bit=2", "ram_addresses"),
        ("8259 dead", "peripherals"),
        ("bus_mask stuck-at-0", "own_chips"),
    ],
)
def test_it_names_the_test_that_fails_and_goes_on(fault, test):
    board = LoneProcessor([parse_fault(fault)])
    monitor = MonitorClient(board, 1, board.clock)
    monitor.get_prompt()
    assert monitor.ask("test").startswith(f"{test} FAILED AF=")
    assert monitor.ask("status") == "on the bench: no MCRBUS, no arbiter"


def test_a_fault_takes_the_keys_of_a_scenarios():
    assert parse_fault(" SV1.cpu, Flip register=PC,bit=12 at=2ms") == Fault(
        site="sv1.cpu", kind="flip", register="pc", bit=12, at=0.002
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ram", 'expected PART KIND [KEY=VALUE]..., as in "ram stuck-at-1 address=5000H bit=3"'),
        ("rom dead", "the board has no part 'rom'; did you mean 'eprom'?"),
        ("ram dead adress=1", "adress: unknown key; did you mean 'address'?"),
        ("ram dead address=0", "address: must be from 4000H to 5FFFH in sv1.ram"),
        ("ram stuck-at-0 bit=8", "bit: must be at most 7 on sv1.ram"),
    ],
)
def test_a_bad_fault_is_refused(text, cause):
    with pytest.raises(InputError) as refused:
        parse_fault(text)
    assert str(refused.value) == f"--fault {text}: {cause}"


_WORDS = ["ram", "cpu", "flip", "dead", " ", " ", "=", "bit", "at", "site", "1", "1s", "-", "²"]


@settings(derandomize=True, deadline=None, database=None)
@given(st.sampled_from(["", "cpu flip "]), st.lists(st.sampled_from(_WORDS), max_size=6))
def test_any_text_is_a_fault_of_the_board_or_is_refused(start, words):
    try:
        outcome = parse_fault(start + "".join(words)).site
    except InputError as error:
        outcome = str(error)
    assert outcome.startswith(("sv1.", "--fault "))
