import pytest
from support.arbiter_traces import PINS, as_dump, check

TOO_SLOW = (
    "the design's clock is too slow for the machine's own MISMATCH: it missed a pulse that fell "
    "between two clock edges. It works only if a latch holds MISMATCH until it acts"
)
# In microseconds. The design answers a long MISMATCH, and is reset.
ANSWERED = """
    0 +HABSV1
    10 +MISMATCH
    15 +CLK +TRAP -HABSV1
    20 -CLK -MISMATCH +GENERAL_RESET
    25 +CLK -TRAP +HABSV1
    30 -CLK -GENERAL_RESET
"""
CLOCK = "105 +CLK\n110 -CLK\n200"
MISSED = f"100 +MISMATCH\n100.326 -MISMATCH\n{CLOCK}"
LATER = "\n300 +MISMATCH\n305 +CLK +TRAP -HABSV1\n310 -MISMATCH +GENERAL_RESET -TRAP +HABSV1\n400"


@pytest.fixture
def judge(tmp_path):
    def judge(script, pins=(*PINS, "CLK"), **scopes):
        text = as_dump({"dut": (script, pins), **scopes}, per_second=1e3)
        checked = check(tmp_path / "t", text)
        violation = checked.findings.violation
        return violation and round(violation.time * 1e6, 3), checked.warnings

    return judge


@pytest.mark.parametrize(
    "script", [MISSED, MISSED + LATER, MISSED.replace("100.326", "100.1 +RESDIAG1\n100.326")]
)
def test_a_t_state_that_falls_between_two_clock_edges_earns_a_warning(judge, script):
    assert judge(ANSWERED + script) == (None, [TOO_SLOW])


def test_a_slow_design_that_latches_the_pulse_earns_none(judge):
    script = MISSED.replace("+CLK", "+CLK +TRAP -HABSV1") + " +GENERAL_RESET -TRAP +HABSV1\n300"
    assert judge(ANSWERED + script) == (None, [])


@pytest.mark.parametrize(
    "script",
    [
        MISSED.replace("100.326", "100.1 +CLK\n100.2 -CLK\n100.326"),
        MISSED.replace("100.326", "101"),
        MISSED.replace(CLOCK, "200"),
        MISSED.replace(CLOCK, "102 +MISMATCH\n105 +CLK\n106 -MISMATCH\n200"),
        MISSED.replace("+CLK", "+CLK +TRAP"),
        "99 +CLK\n" + MISSED.replace(CLOCK, "105 +CLK\n110 -CLK\n200"),
    ],
    ids=[
        "clocked",
        "longer",
        "clock stops",
        "another follows",
        "half answered",
        "clock only falls",
    ],
)
def test_any_other_pulse_needs_its_answer(judge, script):
    assert judge(ANSWERED + script) == (100, [])


def test_a_missed_pulse_does_not_excuse_an_earlier_one(judge):
    assert judge(ANSWERED + "94 +MISMATCH\n95 +CLK\n96 -MISMATCH -CLK\n" + MISSED) == (94, [])


def test_a_design_that_has_never_answered_is_not_excused(judge):
    assert judge("0 +HABSV1\n" + MISSED) == (100, [])
    only_reset = "0 +LAMP1 +LAMP2\n10 +GENERAL_RESET +HABSV1 -LAMP1 -LAMP2\n30 -GENERAL_RESET\n"
    assert judge(only_reset + MISSED) == (100, [])


def test_only_the_designs_own_clock_counts(judge):
    script = ANSWERED + MISSED
    assert judge(script, PINS, other=(script, ["CLK"])) == (100, [])


def test_a_general_reset_is_never_excused(judge):
    script = "40 +MISMATCH +TRAP -HABSV1\n50 -MISMATCH\n" + MISSED.replace(
        "MISMATCH", "GENERAL_RESET"
    )
    assert judge(ANSWERED + script) == (100, [])
