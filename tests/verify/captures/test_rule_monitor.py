from dataclasses import replace
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.arbiter_traces import (
    FAILOVER,
    PINS,
    TIMING,
    TRANSIENT,
    as_table,
    check,
    refusal,
    transitions,
)

from mcrsim.arbiter._rules import SHIPPED_ARBITERS
from mcrsim.arbiter._signals import ArbiterInputs
from mcrsim.verify.captures._rule_monitor import RuleMonitor, _Evidence
from mcrsim.verify.captures._violations import TimingLimits
from mcrsim.verify.vectors._transitions import OUTPUT_SIGNALS

HARDENED_PINS = [*PINS, "BUS_SILENT", "SELF_TEST_FAILED", "LAMP_ARBITER"]


@pytest.fixture
def judge(tmp_path):
    def judge(script, pins=PINS, **options):
        return check(tmp_path / "trace.csv", as_table(script, pins), **options).findings

    return judge


@pytest.mark.parametrize(
    "script",
    [
        FAILOVER,
        TRANSIENT,
        FAILOVER.replace("+TRAP -HABSV1", "+TRAP\n1.00001 -HABSV1"),
        FAILOVER.replace("1.500001", "1.4951"),
        FAILOVER.replace("1.500001", "1.505"),
        FAILOVER.replace("1.3", "1.1 +MISMATCH\n1.2 -MISMATCH\n1.3"),
        FAILOVER.replace("1.3 +RESDIAG2", "1.3 +RESDIAG2\n1.5 +RESDIAG1"),
    ],
)
def test_what_is_within_the_tolerances(judge, script):
    findings = judge(script)
    assert (findings.violation, len(findings.covered)) == (None, 2)


@pytest.mark.parametrize(
    ("script", "time", "text"),
    [
        (
            "0 +HABSV1\n1 +MISMATCH\n1.0000001 -MISMATCH\n2",
            1,
            "in state 0 (HABSV1) with MISMATCH high, expected HABSV1 down, TRAP up; saw no change",
        ),
        (
            FAILOVER.replace("+TRAP -HABSV1", "+TRAP\n1.000012 -HABSV1"),
            1,
            "in state 0 (HABSV1) with MISMATCH high, expected HABSV1 down, TRAP up; saw TRAP up",
        ),
        (
            FAILOVER.replace("1.3", "1.2 +HABSV1\n1.2000001 -HABSV1\n1.3"),
            1.2,
            "in state 1 (TRAP) with no input high and 0.300001 s of the wait to go, "
            "expected no change; saw HABSV1 up, HABSV1 down",
        ),
        (
            FAILOVER.replace("1.500001", "1.494001"),
            1.494001,
            "in state 1 (TRAP) with RESDIAG2 high and 0.006 s of the wait to go, "
            "expected no change; saw HABSV2 up, TRAP down, LAMP1 up",
        ),
        (
            FAILOVER.replace("1.500001", "1.506"),
            1.505001,
            "in state 1 (TRAP) with WAIT_OVER, RESDIAG2 high, "
            "expected HABSV2 up, TRAP down, LAMP1 up; saw no change",
        ),
        (
            FAILOVER.replace("+HABSV2 +LAMP1", "+HABSV1 +LAMP2"),
            1.500001,
            "in state 1 (TRAP) with WAIT_OVER, RESDIAG2 high, "
            "expected HABSV2 up, TRAP down, LAMP1 up; saw HABSV1 up, TRAP down, LAMP2 up",
        ),
        (
            TRANSIENT.replace("-ARBRESET", ""),
            1.510001,
            "ARBRESET is a pulse, but has been high for over 0.01 s",
        ),
        (
            "0 +HABSV1 +HABSV2\n1",
            0,
            "no state of the rule has HABSV1 = 1, HABSV2 = 1, TRAP = 0, LAMP1 = 0, LAMP2 = 0; "
            "is a signal active low?",
        ),
    ],
)
def test_the_first_violation_has_its_time_and_its_cause(judge, script, time, text):
    violation = judge(script).violation
    assert (violation.time, violation.text) == (pytest.approx(time, abs=1e-9), text)


def test_a_capture_may_begin_during_the_wait_but_the_wait_must_still_end(judge):
    assert judge("0 +TRAP\n0.01 -TRAP +LAMP1 +LAMP2\n1").violation is None
    assert judge("0 +TRAP\n1").violation.time == pytest.approx(0.505)


def test_a_captured_timer_makes_the_end_of_the_wait_exact(judge):
    script = FAILOVER.replace("1.500001", "1.499 +WAIT_OVER\n1.500001")
    assert judge(script).violation is None
    violation = judge(script, [*PINS, "WAIT_OVER"]).violation
    assert violation.time == 1.499
    assert "with WAIT_OVER, RESDIAG2 high, expected" in violation.text


def test_the_hidden_count_is_worked_out_from_what_follows(judge):
    """A third reset is wrong for the hardened arbiter, whatever its count was at the start."""
    cycle = [line.split(maxsplit=1) for line in TRANSIENT.strip().splitlines()[1:-1]]
    lines = [f"{float(time) + n} {edges}" for n in range(3) for time, edges in cycle]
    without = frozenset({"bus_silent", "self_test_failed", "lamp_arbiter"})
    findings = judge("\n".join(["0 +HABSV1", *lines, "9"]), arbiter="hardened", without=without)
    assert findings.violation.time == pytest.approx(3.500001)


def test_an_input_that_was_not_captured_may_have_had_any_level(judge):
    pins = [pin for pin in PINS if pin != "MISMATCH"]
    assert len(judge(FAILOVER, pins, without=frozenset({"mismatch"})).covered) == 2


def test_a_trace_that_hides_too_much_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("mcrsim.verify.captures._rule_monitor._MOST_HYPOTHESES", 20)
    script = "\n".join(f"{n / 1e3} {'+-'[n % 2]}RESDIAG1" for n in range(100))
    without = frozenset({"mismatch", "trap", "habsv1"})
    told = refusal(tmp_path / "t.csv", as_table(script), without=without)
    assert told == ": by 0.01 s it shows too little to be followed"


def clocked_board(name, random):
    """The rule at every microsecond, under random inputs. Each output has its own delay."""
    logic = SHIPPED_ARBITERS[name]
    held, timer, inputs = logic.at_power_up, 0, dict.fromkeys(logic.inputs, False)
    delays, history = {output: random.randrange(4) for output in OUTPUT_SIGNALS}, [held] * 4
    for now in range(620):
        for signal in inputs:
            if signal.startswith("resdiag"):
                inputs[signal] ^= random.random() < 0.03
            else:
                rate = 0.006 if signal == "general_reset" else 0.03
                inputs[signal] = 5 < now < 550 and not inputs[signal] and random.random() < rate
        timer = timer + 1 if held.state == 1 else 0
        after = logic.rule(held, ArbiterInputs(**inputs | {"wait_over": timer >= 40}))
        held, history = after.held(), [after, *history[:3]]
        pins = {output: int(getattr(history[delays[output]], output)) for output in OUTPUT_SIGNALS}
        yield {signal: int(inputs[signal]) for signal in inputs if signal != "wait_over"} | pins


def follow(name, samples, timing):
    monitor = RuleMonitor(transitions(name), timing, 0, samples[0])
    for now, levels in enumerate(samples[1:], 1):
        if levels != samples[now - 1] or now == len(samples) - 1:
            monitor.see(now / 1e6, levels)
    return monitor.findings()


@settings(derandomize=True, deadline=None, database=None, max_examples=30)
@given(st.sampled_from(list(SHIPPED_ARBITERS)), st.integers(0, 10**9))
def test_a_right_board_passes_whatever_its_races_and_a_stray_pulse_does_not(name, seed):
    random, timing = Random(seed), TimingLimits(40e-6, 0, 3e-6, 5e-6)
    samples = list(clocked_board(name, random))
    findings = follow(name, samples, timing)
    assert (findings.violation, findings.unfinished) == (None, False)

    output = random.choice(OUTPUT_SIGNALS)
    calm = [now for now in range(9, 600) if samples[now - 8 : now + 9] == [samples[now]] * 17]
    if calm and not samples[now := random.choice(calm)]["trap"]:
        samples[now] = samples[now] | {output: 1 - samples[now][output]}
        assert follow(name, samples, timing).violation.time == now / 1e6


def test_no_tolerance_at_all_suits_a_simulator_without_delays(judge, tmp_path):
    script = FAILOVER.replace("1.000001 -MISMATCH", "").replace("H\n     +", "H +")
    timing = replace(TIMING, tolerance=0, wait_tolerance=0)
    assert judge(script.replace("1.500001", "1.5"), timing=timing).violation is None
    assert check(tmp_path / "trace.csv", timing=timing).warnings == []
    assert judge(script, timing=timing).violation.time == pytest.approx(1.5)


def test_a_move_that_a_hidden_input_may_have_caused_is_not_credited(judge):
    without = frozenset({"bus_silent", "self_test_failed", "lamp_arbiter"})
    script = "-1 +HABSV1 +GENERAL_RESET\n-0.5 -GENERAL_RESET" + FAILOVER
    covered = judge(script, arbiter="hardened", without=without).covered
    assert not [each for each in covered if each.before.state == 0]


def test_of_two_paths_to_one_hypothesis_only_the_simpler_or_what_both_show_counts():
    a, b, both = frozenset("a"), frozenset("b"), frozenset("ab")
    one = _Evidence(both, responded=True, splits=1, due_since=2, due_to=a, missed=both)
    other = _Evidence(b, responded=False, splits=1, due_since=3, due_to=b, missed=a)
    for first, second in ((one, other), (other, one)):
        assert first.merged_with(second) == _Evidence(b, False, 1, 3, b, a)
    assert one.merged_with(other._replace(splits=2)) == _Evidence(both, False, 1, 3, b, a)


def test_of_two_violations_the_earlier_is_told(judge):
    stuck = TRANSIENT.replace("-ARBRESET", "").replace("    2", "{} +LAMP1\n2")
    assert judge(stuck.format(1.509999)).violation.time == 1.509999


def test_a_pulse_may_last_exactly_as_long_as_the_limit(judge):
    assert judge(TRANSIENT.replace("1.500002", "1.510001")).violation is None


def test_an_edge_is_seen_beside_the_end_of_a_pulse(judge):
    pins = ["ARBRESET", *(pin for pin in PINS if pin != "ARBRESET"), "PE_RESET"]
    script = TRANSIENT.replace("1.500002 -ARBRESET", "1.501 -ARBRESET +PE_RESET\n1.502 -PE_RESET")
    assert judge(script, pins).violation.time == 1.501


def test_a_wrong_edge_is_told_with_the_inputs_that_changed_beside_it(judge):
    assert judge("0 +HABSV1 +RESDIAG1\n1 +LAMP1 -RESDIAG1 +RESDIAG2\n2").violation.text == (
        "in state 0 (HABSV1) with RESDIAG1, RESDIAG2 high, expected no change; saw LAMP1 up"
    )


def test_a_register_is_told_by_its_value(judge):
    violation = judge(FAILOVER, [*PINS, "STATE"], channels={"state": "STATE"}).violation
    assert "expected HABSV1 down, TRAP up, STATE to 1; " in violation.text


def test_a_mismatch_that_stays_high_is_answered_only_once(judge):
    script = TRANSIENT.replace("-MISMATCH", "").replace("    2", "1.7 +RESDIAG1\n2")
    assert judge(script).violation is None


def test_the_last_edges_may_belong_to_several_moves(tmp_path):
    """SV2 takes over, and the watchdog restarts it at once."""
    script = FAILOVER.split("1.500001")[0] + "1.500001 +WAIT_OVER +BUS_SILENT -TRAP +ARBRESET"
    text = as_table(script, [*HARDENED_PINS, "WAIT_OVER"])
    assert "during a transition" in refusal(tmp_path / "t", text, arbiter="hardened")


def test_the_last_edges_may_come_just_before_their_cause(tmp_path):
    script = TRANSIENT.split("1.500002")[0].replace("1.500001", "1.495")
    assert "during a transition" in refusal(tmp_path / "t", as_table(script))


def test_edges_of_one_instant_are_credited_to_one_move(judge):
    script = """
        0 +HABSV1 +GENERAL_RESET
        0.5 -GENERAL_RESET
        1 +MISMATCH +SELF_TEST_FAILED +TRAP -HABSV1 +LAMP_ARBITER
        1.1 -MISMATCH -SELF_TEST_FAILED
    """
    [covered] = judge(script, HARDENED_PINS, arbiter="hardened", partial=True).covered
    assert covered.cause == {"mismatch", "self_test_failed"}


def test_the_wait_begins_with_the_first_edge_of_the_response(judge):
    script = FAILOVER.replace("+TRAP -HABSV1", "+TRAP\n1.000009 -HABSV1").replace("1.500001", "1.6")
    assert judge(script).violation.time == pytest.approx(1.505001, abs=1e-9)


def test_a_stray_edge_is_told_apart_from_the_right_response_beside_it(judge):
    text = judge("0 +HABSV1\n1 +MISMATCH +TRAP -HABSV1 +LAMP1\n2").violation.text
    assert text.startswith("in state 1 (TRAP)")
    assert text.endswith("expected no change; saw LAMP1 up")


def test_two_resets_that_run_together_are_seen_as_one_pulse(tmp_path):
    text = """Time [s],HABSV1,LAMP2,BUS_SILENT,ARBRESET,COUNT
        0,1,1,0,0,0
        1,1,1,1,1,1
        1.0001,1,1,0,1,1
        1.0002,1,1,1,1,2
        1.001,1,1,0,0,2
        2,1,1,0,0,2
    """
    without = frozenset(map(str.lower, HARDENED_PINS)) - {
        "habsv1",
        "lamp2",
        "bus_silent",
        "arbreset",
    }
    checked = check(tmp_path / "t", text, "hardened", channels={"count": "COUNT"}, without=without)
    assert checked.findings.violation is None


@pytest.mark.parametrize(
    "race",
    [
        "0.1 +GENERAL_RESET\n0.2 -GENERAL_RESET\n0.200001 +MISMATCH\n0.200002 -MISMATCH",
        "0.1 +MISMATCH\n0.100001 -MISMATCH +GENERAL_RESET\n0.2 -GENERAL_RESET",
    ],
)
def test_a_general_reset_may_swallow_a_mismatch_beside_it(judge, race):
    assert judge(FAILOVER.replace("0 +HABSV1", f"0 +HABSV1\n{race}")).violation is None


def test_a_mismatch_that_outlasts_the_general_reset_needs_its_answer(judge):
    script = "0 +HABSV1 +GENERAL_RESET +MISMATCH\n1 -GENERAL_RESET\n2"
    assert judge(script).violation.time == pytest.approx(1 + TIMING.tolerance, abs=1e-9)
