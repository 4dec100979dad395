from dataclasses import replace

import pytest
from support.arbiter_traces import mutants, tour, transitions, vectors
from support.wrong_arbiters import WRONG

from mcrsim.arbiter._rules import ArbiterLogic
from mcrsim.bridge._ports import PortError
from mcrsim.bridge.board_tests._adapter_program import REPLY, REQUEST, Receiver, frame
from mcrsim.bridge.board_tests._arbiter_stand_in import SimulatedArbiter, simulated_adapter
from mcrsim.bridge.board_tests._arbiter_test import AdapterLink, compare_arbiter_board
from mcrsim.verify.vectors._transitions import OUTPUT_SIGNALS, TransitionGraph
from mcrsim.verify.vectors._vectors import make_vectors


class Wire:
    name = "wire"

    def __init__(self, answer):
        self.answer, self.waiting = answer, b""

    def write(self, data, timeout):
        self.waiting += self.answer(data)

    def read(self, timeout):
        data, self.waiting = self.waiting, b""
        return data


def run(answer, without=(), made=None):
    link = AdapterLink(Wire(answer), 115200, 5, 0)
    return compare_arbiter_board(link, made or vectors(), 0.005, without, lambda done: None)


def board(rule=None, wait=0.5, **stuck):
    return simulated_adapter(SimulatedArbiter(rule or transitions(), wait, stuck)).feed


@pytest.mark.parametrize("name", ["thesis", "hardened"])
def test_a_right_board_agrees(name):
    made = replace(vectors(name), rows=vectors(name).rows[:3000])  # the rest would take seconds
    found = run(board(transitions(name)), made=made)
    assert (found.judged, found.differences) == (len(made.rows), [])


def test_every_wrong_transition_is_caught():
    caught = [
        bool(run(board(TransitionGraph(logic)), made=tour()).differences) for logic in mutants()
    ]
    assert caught == [True] * 81


@pytest.mark.parametrize("mistake", WRONG)
def test_every_mistake_of_design_is_caught(mistake):
    assert run(board(TransitionGraph(ArbiterLogic(mistake, WRONG[mistake][1])))).differences


@pytest.mark.parametrize("level", [False, True])
def test_every_stuck_signal_that_matters_is_caught(level):
    names = (*transitions().logic.inputs, *OUTPUT_SIGNALS)
    missed = [name for name in names if not run(board(**{name: level}), made=tour()).differences]
    assert missed == ([] if level else ["lamp_arbiter", "pe_reset"])  # which are always low


@pytest.mark.parametrize(("wait", "agrees"), [(0.494, 0), (0.495, 1), (0.505, 1), (0.507, 0)])
def test_the_boards_own_timer_is_judged(wait, agrees):
    assert (not run(board(wait=wait)).differences) == agrees


@pytest.mark.parametrize("wait", [0.376, 0.624])
def test_late_stimuli_allow_for_a_wide_tolerance_of_the_timer(wait):
    link = AdapterLink(Wire(board(wait=wait)), 115200, 5, 0)
    made = make_vectors(transitions(), 0.5, 0.001, wait_tolerance=0.125)
    assert not compare_arbiter_board(link, made, 0.125, (), lambda done: None).differences


def test_a_difference_is_told_once_and_an_unwired_output_never():
    differences = run(board(arbreset=False), made=tour()).differences
    assert [each.signals for each in differences] == [{"arbreset": ("pulse", "low")}]
    assert not run(board(arbreset=False), without={"arbreset"}).differences


def test_the_hardened_rule_tells_a_board_of_the_thesis_apart():
    assert run(board(), made=tour(vectors("hardened"))).differences


@pytest.mark.parametrize(
    ("hello", "play", "told"),
    [
        ("ADAPTER 2", "", "expected an adapter of version 1, not 'ADAPTER 2'"),
        ("ADAPTER 1", "SAW 0100", "the adapter answered 26 steps with 'SAW 0100'"),
        ("ADAPTER 1", "ERROR sequence", "the adapter restarted, or another program is using it"),
    ],
)
def test_an_adapter_that_makes_no_sense(hello, play, told):
    def answer(data):
        [(number, text)] = Receiver(REQUEST).feed(data)
        return frame(REPLY, number, hello if text == "HELLO" else play)

    with pytest.raises(PortError) as raised:
        run(answer)
    assert str(raised.value) == f"wire: {told}"
