"""Each outcome, from a fault whose effect can be worked out by hand."""

import pytest
from support.machines import (
    WAIT,
    address,
    build,
    dead,
    finish,
    glitch,
    judge_with_history,
    run,
    stuck,
    times,
)

from mcrsim import Fault, Repair

UNUSED_CELL = {"at": 0.3, "site": "sv2.ram", "address": 0x5000}
# After the first test of its port, and long before the next
RING_CELL = dead("pe1.ram", 1.2, address=address("pe1", "INBOUND") + 0x500)

CASES = {
    "a bad cell in a ring": ("corruption", [RING_CELL]),
    "a stuck line between ports": (
        "corruption",
        [Fault(at=0.3, site="mcrbus.port_bus", kind="stuck-at-0", bit=7)],
    ),
    "corruption outranks an outage": ("corruption", [RING_CELL, dead("sv1.clock", 2.5)]),
    "no clock": ("silent-outage", [dead("arbiter.clock", 0.3)]),
    "a dead switch": ("silent-outage", [dead("switch.latch", 0.3)]),
    "both Supervisors": ("outage", [dead("sv1.cpu", 0.3), dead("sv2.8259", 0.3)]),
    "two ports": ("outage", [dead("pe1.cpu", 0.3), dead("pe2.cpu", 0.3)]),
    "one Supervisor": ("degraded", [dead("sv1.cpu", 0.3)]),
    "one of each": ("degraded", [dead("sv1.cpu", 0.3), dead("pe2.cpu", 0.3)]),
    "a glitch": ("recovered", [glitch(0.3)]),
    "a repaired port": ("recovered", [dead("pe1.cpu", 0.2), Repair(at=0.5, board="pe1")]),
    "a stuck cell that is never read": ("latent", [Fault(kind="stuck-at-1", **UNUSED_CELL)]),
    "a flipped cell that is never written": ("latent", [Fault(kind="flip", **UNUSED_CELL)]),
    "a blind comparator": ("latent", [dead("arbiter.comparator", 0.3)]),
    "a stuck cell that heals": ("masked", [Fault(kind="dead", duration=0.1, **UNUSED_CELL)]),
    "a flipped register that is overwritten": (
        "masked",
        [Fault(at=0.3, site="spare.cpu", kind="flip", register="a")],
    ),
}


@pytest.mark.parametrize(("outcome", "script"), CASES.values(), ids=CASES)
def test_outcome(outcome, script):
    result = run(4, *script, ports=2)
    # The bad cell spoils one frame so late that its line's share is still in doubt.
    assert (result.outcome, result.settled) == (outcome, script != [RING_CELL])


def test_there_is_no_outcome_before_the_first_fault():
    result = run(0.2, dead("sv1.cpu", 0.3))
    assert (result.outcome, result.settled) == (None, True)


@pytest.mark.parametrize("later", [0.01, 0.3, 1.0])
def test_an_outcome_soon_after_the_fault_is_not_settled(later):
    assert not run(0.3 + later, dead("sv1.clock", 0.3)).settled


def test_resets_without_end_are_a_silent_outage_even_with_no_traffic():
    """This wait lets only three diagnoses into a period, so the counter never trips."""
    stuck = Fault(at=0.1, site="arbiter.comparator", kind="stuck-at-1")
    result = run(6, stuck, diagnosis_wait=0.75, load=0)
    assert (result.outcome, result.alarms, result.settled) == ("silent-outage", (), True)
    assert result.arbiter_states.count(1) == 8


def test_lamps_show_an_outage_even_with_no_traffic():
    result = run(2, dead("pe1.cpu", 0.1), dead("pe2.cpu", 0.1), load=0)
    assert (result.outcome, result.alarms) == ("outage", ("pe1", "pe2"))


def test_an_intermittent_fault_is_latent_even_while_it_rests():
    fault = Fault(kind="dead", duration=0.001, period=10, **UNUSED_CELL)
    assert run(2, fault, ports=1).outcome == "latent"


@pytest.mark.parametrize(
    ("script", "service"),
    [([], "latent"), ([dead("sv1.cpu", 2)], "degraded"), ([dead("sv1.clock", 2)], "silent-outage")],
)
def test_service_is_the_outcome_without_the_wrong_frames(script, service):
    wrong = Fault(at=0.3, site="mcrbus.port_bus", kind="stuck-at-0", bit=7, duration=0.2)
    result = run(4, wrong, dead("spare.txd", 0.3), *script, ports=2)
    assert (result.outcome, result.service) == ("corruption", service)


@pytest.mark.parametrize(
    ("script", "sign"),
    [
        ([dead("sv2.cpu", 0.3)], "TRAP to both"),
        ([dead("pe2.cpu", 0.3)], "the lamp of pe2 lights"),
        ([dead("pe2.cpu", 0.3), glitch(0.6)], "the lamp of pe2 lights"),
        ([Fault(kind="flip", **UNUSED_CELL), glitch(0.6), glitch(1.3)], "TRAP to both"),
    ],
)
def test_detection_is_timed_from_the_first_fault_to_the_first_sign(script, sign):
    result = run(2, *script, ports=2)
    assert result.detected_after_s == pytest.approx(times(result, sign)[0] - 0.3)


def test_a_fault_that_is_never_noticed_has_no_time_of_detection():
    assert run(2, dead("line1.txd", 0.3), ports=2).detected_after_s is None


BRISK = {"ports": 2, "load": 0.5, "max_bytes": 20}  # a frame every 6 ms or so on each line


@pytest.mark.parametrize(
    ("script", "seconds"),
    [
        ([], 0),
        ([glitch(0.3)], WAIT),
        ([dead("line1.txd", 0.3, duration=0.2)], 0.2),
        ([dead("line1.rxd", 0.3, duration=0.2, period=1.0)], 3 * 0.2),
        ([dead("line1.txd", 0.3, duration=0.2), dead("line2.txd", 1, duration=0.4)], 0.4),
        ([dead("line1.txd", 0.3)], 3 - 0.3),
    ],
    ids=["none", "a diagnosis", "a cut", "three cuts", "the worse line", "to the end"],
)
def test_time_without_service(script, seconds):
    assert run(3, *script, **BRISK).without_service_s == pytest.approx(seconds, rel=0.1)


def test_time_without_service_is_the_pause_that_the_timeline_tells():
    result = run(2, dead("line1.txd", 0.3, duration=0.2), **BRISK)
    [pause] = [event.text for event in result.timeline if event.kind == "service-back"]
    assert pause == f"line 1 is served again, after {result.without_service_s * 1000:.0f} ms"


# Service, by the share of a line's frames


def test_three_lost_frames_in_2400_are_no_outage():
    fault = stuck("mcrbus.port_bus", 0, 1, at=2.3374683, duration=729e-6, period=0.391128)
    result = run(19.3, fault)
    assert (result.frames.lost, result.frames.corrupted) == (3, 1)
    assert (result.service, result.unserved_lines, result.settled) == ("latent", (), True)


def test_hundreds_of_wrong_frames_are_an_outage_until_the_port_is_isolated():
    keys = {"address": 0x58EC, "extent": "chip", "duration": 3.398e-3, "period": 0.415366}
    machine = build(stuck("pe1.ram", 0, 5, at=4.8545922, **keys))
    for time_s in 21.9, 23.9, 29.9:
        result = finish(machine, time_s)
        assert (result.service, result.unserved_lines) == ("silent-outage", (1,))
    result = finish(machine, 38.9)
    assert (result.service, result.alarms, result.unserved_lines) == ("degraded", ("pe1",), ())


CUTS = dead("line1.txd", 0.3, duration=0.1, period=0.5)  # about a quarter of the line's frames


@pytest.mark.parametrize(("threshold", "service"), [(0.1, "silent-outage"), (0.4, "latent")])
def test_the_threshold_is_the_scenarios(threshold, service):
    result = run(6, CUTS, outage_threshold=threshold, **BRISK)
    assert (result.service, result.settled) == (service, True)


def test_a_share_near_the_threshold_is_not_settled_unless_the_lamps_decide():
    assert not run(6, CUTS, outage_threshold=0.22, **BRISK).settled
    simplex = {"architecture": "simplex", "outage_threshold": 0.22, **BRISK, "ports": 3}
    result = run(6, CUTS, dead("pe3.8253b", 0.1), test_period=1, **simplex)
    assert (result.service, result.settled) == ("outage", True)


def test_an_outage_that_a_transient_caused_ends_with_it():
    result = run(6, dead("line1.txd", 0.3, duration=3), **BRISK)
    assert (result.service, result.settled) == ("masked", True)
    [warning] = result.warnings
    assert warning.startswith("the verdict is `masked`, but a line was without service for")
    assert run(4, dead("line1.txd", 0.3, duration=0.9), **BRISK).warnings == ()
    assert run(4, dead("line1.txd", 0.3, duration=1.1), **BRISK).warnings != ()


def test_frames_that_a_stall_holds_past_the_timeout_stay_failed_when_they_come_out():
    stalls = dead("switch.cts1", 0.3, duration=1.5, period=4)
    machine = build(stalls, ports=2, load=0.2)
    results = [finish(machine, time_s) for time_s in range(7, 13)]
    assert {result.service for result in results} == {"silent-outage"}
    assert results[0].frames.lost < 3


def test_a_verdict_on_less_than_one_period_of_a_fault_is_not_settled():
    slow = dead("line1.txd", 0.3, duration=2, period=5)
    machine = build(slow, Fault(kind="flip", **UNUSED_CELL | {"at": 8}), **BRISK)
    verdicts = [
        (each.service, each.settled) for each in (finish(machine, t) for t in (2.2, 7.9, 10, 19))
    ]
    assert verdicts == [
        ("silent-outage", False),
        ("silent-outage", True),
        ("latent", False),
        ("silent-outage", True),
    ]


def test_a_slow_fault_leaves_no_doubt_if_it_is_isolated_or_another_cuts_a_line():
    slow = dead("pe1.console", 0.3, duration=0.1, period=50)
    assert run(3, slow, dead("pe1.cpu", 0.3), **BRISK).settled
    assert run(3, slow, dead("line2.txd", 0.3), **BRISK).settled
    assert not run(3, slow, dead("sv2.console", 0.3), **BRISK).settled


@pytest.mark.parametrize(("period", "warns"), [(57, False), (57.5, True)])
def test_it_says_when_no_run_is_long_enough_for_a_faults_period(period, warns):
    slow = Fault(kind="dead", duration=0.1, period=period, **UNUSED_CELL)
    result = run(2, slow, slow, ports=1)
    start = "service is judged over at most the last 57 s, which is less than one period of sv2.ram"
    assert [each.startswith(start) for each in result.warnings] == [True] * warns


@pytest.mark.parametrize(("later", "settled"), [(1.44, False), (1.46, True)])
def test_a_run_is_settled_one_and_a_half_timeouts_after_its_last_fault(later, settled):
    """The timeout is 0.5 s + 0.2 s + 16 frames of 134 bytes at 64 kbit/s, or 0.968 s."""
    assert run(0.3 + later, Fault(kind="stuck-at-1", **UNUSED_CELL), ports=1).settled == settled


def test_a_run_that_ends_in_a_diagnosis_is_not_settled():
    pulses = Fault(at=0.3, site="arbiter.comparator", kind="flip", period=3)
    result = run(3.5, pulses, ports=1)
    assert (result.service, result.settled, result.hazards) == ("silent-outage", False, ())


# Faults that are still there

MISREAD = stuck("spare.mailbox", 0, 5, at=0.3, address=1)  # TESTING reads as FRESH


def test_a_lamp_that_comes_and_goes_counts_as_lit():
    machine, seen = build(MISREAD, ports=1, test_period=2), set()
    for tenths in range(20, 60, 3):
        result = finish(machine, tenths / 10)
        seen.add((result.service, result.alarms))
    assert seen == {("degraded", ()), ("degraded", ("spare",))}


def test_a_lamp_that_came_and_went_is_forgotten_with_its_fault():
    result = run(5, MISREAD, Repair(at=3, board="spare"), ports=1, test_period=2)
    assert (result.outcome, result.alarms) == ("recovered", ())


@pytest.mark.parametrize(
    ("board", "lit", "service"),
    [
        ("spare", [2], "degraded"),
        ("spare", [1], "degraded"),
        ("spare", [0.5, 2], "degraded"),
        ("spare", [0.5], "latent"),
        ("pe1", [2], "latent"),
        ("pe1", [0.2, 0.5, 2], "latent"),
        ("pe1", [1, 2], "degraded"),
    ],
)
def test_a_lamp_that_is_out_counts_if_the_fault_is_on_its_board_or_it_keeps_lighting(
    board, lit, service
):
    machine = build(dead("spare.console", 1), ports=1, load=0)
    assert judge_with_history(machine, 3, flashes={board: lit}).service == service


def test_the_simplex_machine_has_no_spare_for_a_board_whose_lamp_only_flashes():
    machine = build(dead("pe1.console", 1), ports=1, architecture="simplex")
    result = judge_with_history(machine, 3, flashes={"pe1": [2]})
    assert (result.service, result.alarms, result.unserved_lines) == ("outage", (), ())


def test_two_ports_whose_lamps_flash_by_turns_are_no_outage():
    machine = build(dead("spare.console", 1), ports=1)
    result = judge_with_history(machine, 3, flashes={"pe1": [1, 2], "spare": [1.5]})
    assert result.service == "degraded"


ONE_CUT = dead("line1.txd", 0.3, duration=2.2, period=100)


@pytest.mark.parametrize(
    ("flashes", "unserved"),
    [([0.3, 3], ()), ([0.3, 4.1], (1,)), ([0.3, 3.7], ()), ([2.5, 4.1], ())],
    ids=["steady", "flashing", "only just steady", "flashing since the cut"],
)
def test_frames_count_from_a_lamps_first_flash_until_it_is_steady_for_two_test_periods(
    flashes, unserved
):
    machine = build(ONE_CUT, test_period=1, **BRISK)
    assert judge_with_history(machine, 6, flashes={"spare": flashes}).unserved_lines == unserved


@pytest.mark.parametrize(("state", "unserved"), [(0, (1,)), (1, (1,)), (2, ())])
def test_of_the_arbiters_moves_only_the_loss_of_a_supervisor_starts_the_count_again(
    state, unserved
):
    machine = build(ONE_CUT, **BRISK)
    assert judge_with_history(machine, 6, arbiter=(state, 2.5)).unserved_lines == unserved


def test_flashes_do_not_hide_the_frames_that_fail_between_them():
    result = run(6, MISREAD, CUTS, test_period=1, **BRISK)
    assert (result.service, result.unserved_lines) == ("outage", (1,))


@pytest.mark.parametrize(
    ("fault", "outcome"),
    [
        (Fault(kind="stuck-at-1", **UNUSED_CELL), "latent"),
        (Fault(kind="flip", period=5, **UNUSED_CELL), "latent"),
        (Fault(at=0.3, site="spare.eprom", kind="flip", address=0x2F00), "latent"),
        (Fault(kind="stuck-at-1", duration=0.1, **UNUSED_CELL), "recovered"),
        (Fault(at=0.3, site="spare.ram", kind="flip", address=0x5000), "recovered"),
    ],
    ids=["permanent", "intermittent", "in EPROM", "gone", "a flipped cell"],
)
def test_a_machine_with_a_persistent_fault_has_not_recovered(fault, outcome):
    result = run(1.2, glitch(0.2), fault.model_copy(update={"at": 1.0}), ports=1)
    assert (result.outcome, result.alarms) == (outcome, ())
    assert result.detected_after_s < 0.01


@pytest.mark.parametrize(
    ("threshold", "service", "settled"),
    # Four resets in 11 s. The thresholds allow 1.1, 3.3, 4.4 and 19.8 of them.
    [
        (0.05, "silent-outage", True),
        (0.15, "silent-outage", False),
        (0.2, "latent", False),
        (0.9, "latent", True),
    ],
)
def test_resets_are_an_outage_by_the_share_of_time_that_they_take(threshold, service, settled):
    pulses = Fault(at=0.25, site="arbiter.comparator", kind="flip", period=3)
    result = run(11.25, pulses, outage_threshold=threshold, ports=1, load=0.1)
    assert (result.service, result.settled, result.frames.lost) == (service, settled, 0)
    assert result.hazards == ("reset-loop",)


@pytest.mark.parametrize(("end", "hazards"), [(6.2, ()), (6.3, ("reset-loop",))])
def test_a_loop_takes_three_resets(end, hazards):
    pulses = Fault(at=0.25, site="arbiter.comparator", kind="flip", period=3)
    assert run(end, pulses, ports=1, load=0).hazards == hazards


@pytest.mark.parametrize(
    ("fault", "resets", "service", "looping"),
    # At 5 %, the 6 s since the fault allow 0.6 resets, and an error is never taken as under 1.
    [
        ("flip", [4, 5, 8], "silent-outage", True),
        ("flip", [4, 5.7, 7.5], "silent-outage", True),
        ("flip", [4, 5.7, 7.2], "recovered", False),
        ("stuck-at-1", [4, 5.7, 7.2], "silent-outage", False),
        ("stuck-at-1", [1, 5, 8], "latent", False),
    ],
)
def test_resets_that_are_overdue_count_only_against_a_persistent_fault(
    fault, resets, service, looping
):
    machine = build(Fault(kind=fault, **UNUSED_CELL | {"at": 4}), ports=1, load=0)
    result = judge_with_history(machine, 10, mismatches=resets)
    assert (result.service, result.settled, bool(result.hazards)) == (service, True, looping)


@pytest.mark.parametrize(("resets", "settled"), [(7, False), (8, False), (9, True)])
def test_resets_within_two_errors_of_the_threshold_are_in_doubt(resets, settled):
    """At a third, the 6 s since the fault allow 4 resets, with an error of 2."""
    fault = Fault(kind="stuck-at-1", **UNUSED_CELL | {"at": 4})
    machine = build(fault, ports=1, load=0, outage_threshold=0.334)
    result = judge_with_history(machine, 10, mismatches=[4 + n / 2 for n in range(resets)])
    assert (result.service, result.settled) == ("silent-outage", settled)


def test_a_sign_from_before_the_first_fault_is_no_detection():
    machine = build(Fault(kind="flip", **UNUSED_CELL), ports=1, load=0)
    assert judge_with_history(machine, 1, mismatches=[0.1]).detected_after_s is None
    assert judge_with_history(machine, 1, mismatches=[0.1, 0.3]).detected_after_s == 0


def test_a_diagnosis_leaves_no_doubt_about_a_line_that_is_surely_out():
    machine = build(dead("line1.txd", 0.3), **BRISK)
    result = judge_with_history(machine, 4, arbiter=(1, 3.9))
    assert (result.service, result.settled) == ("silent-outage", True)


def test_a_transient_on_the_simplex_machine():
    result = run(3, dead("line1.txd", 0.3, duration=1), architecture="simplex", **BRISK)
    assert (result.outcome, result.settled, result.arbiter_states) == ("masked", True, ())


def test_resets_that_scripted_glitches_cause_are_no_loop():
    result = run(8, glitch(0.25), glitch(3), glitch(6), ports=1, load=0)
    assert (result.outcome, result.hazards) == ("recovered", ())


# Too little evidence


@pytest.mark.parametrize("keys", [{"load": 0}, {"start": 5}])
def test_with_no_traffic_it_says_that_no_output_was_judged(keys):
    [warning] = run(2, Fault(kind="flip", **UNUSED_CELL), ports=1, **keys).warnings
    assert warning.startswith("there was no traffic, so no output was judged")


def test_with_few_frames_it_names_the_line():
    fault = Fault(kind="flip", **UNUSED_CELL)
    result = run(2, fault, ports=1, load=0.05, start=0.3)
    assert result.warnings == (
        "line 1 was sent too few frames since the last fault or repair to judge its service well: "
        f"{result.frames.sent} in one direction",
    )
    assert run(2, ports=1, load=0.05).warnings == run(1, fault, ports=1, load=0.05).warnings == ()


def test_a_single_frame_settles_nothing():
    result = run(2, Fault(kind="flip", **UNUSED_CELL), ports=1, load=0.0001, start=0.3)
    assert (result.frames.sent, result.settled) == (1, False)


def test_twenty_frames_on_a_line_are_enough():
    machine = build(Fault(kind="flip", **UNUSED_CELL), ports=1, load=0.05, start=0.3)
    results = [finish(machine, steps / 100) for steps in range(200, 800)]
    assert (
        [each for each in results if each.warnings][-1].warnings[0].endswith("19 in one direction")
    )
    assert all(each.settled != bool(each.warnings) for each in results)


def test_it_says_when_a_ports_test_may_yet_find_a_fault():
    machine = build(dead("pe1.console", 0.3), dead("pe1.console", 0.2), ports=1, test_period=2)
    assert finish(machine, 3.2).warnings == (
        "the run ended before the periodic test of pe1 was sure to have come round, so that test "
        "may still find the fault",
    )
    assert finish(machine, 3.3).warnings == ()
    assert run(2, dead("pe1.cpu", 0.3), ports=1).warnings == ()


# A machine that starts degraded

CONDITIONS = pytest.mark.parametrize(
    ("condition", "lost"), [("one-supervisor", "sv1"), ("spare-in-use", "pe1")]
)


@CONDITIONS
def test_a_degraded_machine_has_found_its_loss_before_traffic_starts(condition, lost):
    result = run(2, condition=condition, ports=2)
    assert (result.outcome, result.service, result.alarms) == (None, None, (lost,))
    assert (result.frames.lost, result.without_service_s) == (0, 0)
    assert result.frames.delivered > 50


@pytest.mark.parametrize(
    ("condition", "board", "outcome"),
    [
        ("one-supervisor", "sv2", "silent-outage"),
        ("one-supervisor", "pe2", "degraded"),
        ("spare-in-use", "sv2", "degraded"),
        ("spare-in-use", "pe2", "outage"),
    ],
)
def test_a_second_loss(condition, board, outcome):
    assert run(3, dead(f"{board}.cpu", 1), condition=condition, ports=2).outcome == outcome


@CONDITIONS
def test_finding_the_first_loss_is_no_detection_of_an_early_fault(condition, lost):
    result = run(2, dead("spare.console", 0), condition=condition, ports=2)
    assert (result.outcome, result.detected_after_s, result.alarms) == ("latent", None, (lost,))


@CONDITIONS
def test_the_lost_board_counts_again_once_it_has_been_repaired(condition, lost):
    script = Repair(at=1, board=lost), dead(f"{lost}.cpu", 2)
    result = run(4, *script, condition=condition, ports=2)
    assert (result.outcome, result.alarms) == ("degraded", (lost,))
