from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.arbiter_traces import FAILOVER, PINS, TIMING, TRANSIENT, as_table, check, refusal

from mcrsim import ArbiterOutputs
from mcrsim.arbiter._rules import ArbiterLogic
from mcrsim.verify.captures._channels import Probes
from mcrsim.verify.captures._check import check_trace
from mcrsim.verify.captures._violations import HazardMonitor
from mcrsim.verify.vectors._transitions import TransitionGraph

TWO_DRIVERS = "HABSV1 and HABSV2 are both high, so two Supervisors drive the MCRBUS"


def change_over(first, nanoseconds, second):
    """From SV2 back to SV1, at a general reset."""
    return as_table(
        f"{FAILOVER}3 +GENERAL_RESET -LAMP1 {first}\n{3 + nanoseconds / 1e9} {second}\n4"
    )


def reset_of(nanoseconds):
    return as_table(TRANSIENT.replace("1.500002", str(1.500001 + nanoseconds / 1e9)))


@settings(derandomize=True, deadline=None, database=None, max_examples=10)
@given(st.integers(1, 9000), st.sampled_from([1e-5, 1e-3, 0.1]))
def test_only_break_before_make_passes_whatever_the_tolerance(tmp_path_factory, gap, tolerance):
    path, timing = tmp_path_factory.getbasetemp() / "gap", replace(TIMING, tolerance=tolerance)
    sound = check(path, change_over("-HABSV2", gap, "+HABSV1"), timing=timing)
    assert sound.findings.violation is None
    wrong = check(path, change_over("+HABSV1", gap, "-HABSV2"), timing=timing).findings.violation
    assert (wrong.time, wrong.text) == (3, TWO_DRIVERS)


@pytest.mark.parametrize(
    ("script", "time"),
    [
        ("-1 +GENERAL_RESET +HABSV1 +HABSV2\n-0.5 -HABSV2\n-0.1 -GENERAL_RESET" + FAILOVER, -1),
        (FAILOVER + "3 +GENERAL_RESET +HABSV1", 3),
    ],
)
def test_two_drivers_at_either_end_of_a_trace(tmp_path, script, time):
    violation = check(tmp_path / "t", as_table(script)).findings.violation
    assert violation.time == time
    assert violation.text == TWO_DRIVERS or "HABSV1 = 1, HABSV2 = 1" in violation.text


@pytest.mark.parametrize(("nanoseconds", "works"), [(2, 0), (326, 0), (960, 0), (970, 1), (977, 1)])
def test_a_reset_needs_the_three_clock_periods_of_the_data_sheet(tmp_path, nanoseconds, works):
    checked = check(tmp_path / "t", reset_of(nanoseconds))
    assert (checked.findings.violation is None, checked.warnings) == (works, [])


def test_a_short_reset_is_told_from_where_it_began(tmp_path):
    violation = check(tmp_path / "t", reset_of(2)).findings.violation
    assert violation.time == 1.500001
    assert violation.text == "ARBRESET lasts 2e-09 s, and an 8085 needs 9.7e-07 s to reset"


@pytest.mark.parametrize(("nanoseconds", "passes"), [(300, False), (325, True)])
def test_the_simulators_own_reset_lasts_one_t_state(tmp_path, nanoseconds, passes):
    text = "; mcrsim run, end = 2.0 s\n" + reset_of(nanoseconds)
    assert (check(tmp_path / "t", text).findings.violation is None) == passes


@pytest.mark.parametrize(
    ("samples", "passes", "doubts"), [(22, 0, 0), (23, 1, 1), (24, 1, 1), (25, 1, 0)]
)
def test_a_sampled_reset_is_known_only_to_within_a_sample(tmp_path, samples, passes, doubts):
    checked = check(tmp_path / "t", "; Sample rate: 24 MHz\n" + reset_of(samples * 1e3 / 24))
    assert (checked.findings.violation is None, len(checked.warnings)) == (passes, doubts)


def test_a_sample_rate_that_the_file_disproves_excuses_no_short_reset(tmp_path):
    told = (
        ": has samples 2e-09 s apart at 1.500001 s, so its sample rate cannot be 1,000,000 Hz; "
        "give the true rate with --sample-rate"
    )
    assert refusal(tmp_path / "t", reset_of(2), rate=1e6) == told
    assert refusal(tmp_path / "t", "; Sample rate: 1 MHz\n" + reset_of(2)) == told
    violation = check(tmp_path / "t", reset_of(600), rate=1e6).findings.violation
    assert violation.text.startswith("ARBRESET lasts 6e-07 s")


def test_a_doubt_is_told_once_and_holds_for_the_ports_reset_too():
    hazards = HazardMonitor(1e-6, 1e-6)
    assert not any(hazards.see(n / 1e6, {"pe_reset": n % 2}) for n in range(9))
    assert hazards.warnings == [
        "at 1e-06 s PE_RESET lasts 1e-06 s, and an 8085 needs 1e-06 s; "
        "samples 1e-06 s apart cannot show that it is long enough"
    ]


def test_a_reset_is_measured_only_from_an_edge_that_was_seen(tmp_path):
    script = "-1 +HABSV1 +ARBRESET\n-0.9999999 +RESDIAG1\n-0.9999998 -ARBRESET -RESDIAG1" + FAILOVER
    assert check(tmp_path / "t", as_table(script, PINS)).findings.violation is None


def test_the_shortest_reset_can_be_chosen(tmp_path):
    timing = replace(TIMING, shortest_pulse=3e-7)
    assert check(tmp_path / "t", reset_of(326), timing=timing).findings.violation is None


def test_two_drivers_fail_even_if_the_rule_asks_for_them(tmp_path):
    both = TransitionGraph(
        ArbiterLogic("both", lambda *_: ArbiterOutputs(0, habsv1=True, habsv2=True))
    )
    (tmp_path / "t").write_text(as_table("5 +HABSV1 +HABSV2\n6 -HABSV2"))
    violation = check_trace(tmp_path / "t", both, TIMING, Probes()).findings.violation
    assert (violation.time, violation.text) == (5, TWO_DRIVERS)
