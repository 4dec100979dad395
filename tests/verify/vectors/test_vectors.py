import csv
from dataclasses import replace
from functools import cache
from itertools import pairwise, product

import pytest
from support.arbiter_traces import TIMING, check, transitions, vectors
from support.wrong_arbiters import WRONG

from mcrsim._errors import InputError
from mcrsim.arbiter._rules import SHIPPED_ARBITERS, ArbiterLogic
from mcrsim.arbiter._signals import INPUT_SIGNALS, ArbiterInputs
from mcrsim.arbiter._table import reachable
from mcrsim.scenario._arbiter_table import Arbiter, logic_of
from mcrsim.verify.captures._channels import Probes
from mcrsim.verify.captures._check import check_trace
from mcrsim.verify.vectors._transitions import TransitionGraph
from mcrsim.verify.vectors._vector_files import vectors_as_csv, vectors_as_vcd
from mcrsim.verify.vectors._vectors import make_vectors


@cache
def table_of(name):
    header, *rows = csv.reader(vectors_as_csv(vectors(name)).splitlines()[1:])
    return [dict(zip(header, map(float, row), strict=True)) for row in rows]


@pytest.mark.parametrize("name", SHIPPED_ARBITERS)
def test_a_testbench_that_clocks_each_row_once_sees_every_input_in_every_state(name):
    logic, seen, entered = SHIPPED_ARBITERS[name], set(), None
    rule = cache(logic.rule)
    held = logic.at_power_up
    for row in table_of(name):
        values = {key.lower(): value for key, value in row.items()}
        now = values.pop("time [s]")
        inputs = ArbiterInputs(**{key: bool(values.pop(key, 0)) for key in INPUT_SIGNALS})
        after = rule(held, inputs)
        assert values == {key: getattr(after, key) for key in values}
        assert inputs.wait_over == (held.state == 1 and now > entered + 0.4999999)
        assert not inputs.wait_over or now == pytest.approx(entered + 0.5)
        entered = entered if held.state == 1 else now
        seen.add((held, inputs))
        held = after.held()
    every_input = list(logic.every_input())
    assert seen == {
        (held, inputs)
        for held, inputs in product(reachable(logic), every_input)
        if not inputs.wait_over or (held.state == 1 and not inputs.general_reset)
    }


@pytest.mark.parametrize(("name", "combinations"), [("thesis", 8), ("hardened", 32)])
def test_resets_come_early_and_late_in_the_wait_with_every_other_input(name, combinations):
    early, late, entered = set(), set(), None
    for before, row in pairwise(table_of(name)):
        if before["STATE"] != 1:
            entered = row["Time [s]"]
        elif row["GENERAL_RESET"]:
            after = round(row["Time [s]"] - entered, 6)
            assert after < 0.05 or after == 0.494
            (late if after == 0.494 else early).add(
                tuple(row.get(n.upper()) for n in INPUT_SIGNALS)
            )
    assert len(early) == len(late) == combinations


def test_the_resdiags_change_one_step_before_a_fast_timer_may_end():
    changes = {
        round(following["Time [s]"] - row["Time [s]"], 6)
        for before, row, following in zip(*(table_of("thesis")[n:] for n in range(3)), strict=False)
        if following["WAIT_OVER"] and before["RESDIAG1"] != row["RESDIAG1"]
    }
    assert min(changes) == 0.006


@pytest.mark.parametrize(
    ("name", "write"), [("thesis", vectors_as_csv), ("hardened", vectors_as_vcd)]
)
def test_the_checker_finds_every_transition_in_them(tmp_path, name, write):
    made = replace(vectors(name), rows=vectors(name).rows[:3000])  # the rest would take seconds
    findings = check(tmp_path / "vectors", write(made), name).findings
    assert (findings.violation, findings.covered) == (None, set(transitions(name).all))


def test_a_rule_with_a_passing_state_and_no_end_to_its_wait(tmp_path):
    table = [
        {"when": "general_reset", "next": 0, "high": "habsv1"},
        {"state": 0, "when": "mismatch", "next": 3, "high": "lamp1"},
        {"state": 3, "next": 1, "high": "trap"},
        {"state": 1, "when": "wait_over trap", "next": 1, "high": "lamp2"},
        {"state": 1, "when": "wait_over lamp2 resdiag2", "next": 2, "high": "habsv2"},
    ]
    odd = TransitionGraph(logic_of(Arbiter(rows=table)))
    made = make_vectors(odd, 0.5, 0.001)
    [missed] = set(odd.all) - made.covered
    assert (missed.before.state, missed.cause) == (3, {"general_reset"})  # it lasts one clock
    (tmp_path / "odd.csv").write_text(vectors_as_csv(made))
    findings = check_trace(tmp_path / "odd.csv", odd, TIMING, Probes()).findings
    assert (findings.violation, findings.covered) == (None, made.covered)


@pytest.mark.parametrize("name", SHIPPED_ARBITERS)
def test_every_episode_follows_every_other_with_and_without_a_general_reset(name):
    """Read from the stimuli alone: an episode is a rise of MISMATCH, and the RESDIAGs after."""
    since_reset, began, was_high = [[]], None, 0
    for row, following in pairwise(table_of(name)):
        if row["GENERAL_RESET"]:
            since_reset, began = [*since_reset, []], None
        elif row["MISMATCH"] > was_high and began is None:
            began = row["Time [s]"]
        was_high = row["MISMATCH"]
        if began is not None and following["Time [s]"] > began + 0.5001:
            since_reset[-1].append((row["RESDIAG1"], row["RESDIAG2"]))
            began = None
    runs = [run for run in since_reset if run]
    every_pair = set(product(product((0, 1), repeat=2), repeat=2))
    assert {tuple(run[:2]) for run in runs} >= every_pair
    assert {(run[0], later[0]) for run, later in pairwise(runs) if len(run) == 1} >= every_pair


@pytest.mark.parametrize("signal", ["MISMATCH", "BUS_SILENT", "SELF_TEST_FAILED"])
def test_pulses_of_one_t_state_come_at_several_phases(signal):
    pulses = [
        (round(row["Time [s]"] * 1e9) % 10**6, round((end["Time [s]"] - row["Time [s]"]) * 1e9))
        for row, end in pairwise(table_of("hardened"))
        if row[signal]
    ]
    t_state = round(1e9 / 3_072_000)
    assert pulses[-9:] == [(0, 10_000), *((n * t_state, t_state) for n in range(8))]


@pytest.mark.parametrize("mistake", ["takes the first to pass", "ignores the general reset"])
def test_a_rule_that_goes_its_own_way_passes_its_own_vectors(tmp_path, mistake):
    odd = TransitionGraph(ArbiterLogic(mistake, WRONG[mistake][1]))
    (tmp_path / "odd.csv").write_text(vectors_as_csv(make_vectors(odd, 0.5, 0.001)))
    assert check_trace(tmp_path / "odd.csv", odd, TIMING, Probes()).findings.violation is None


def test_the_stimuli_must_fit_in_the_wait():
    with pytest.raises(InputError) as raised:
        vectors(wait=0.01)
    assert str(raised.value) == "--step: is too long for the stimuli to fit in half the wait"
