from itertools import combinations

import pytest
import simpy
from support.coverages import mcr

from mcrsim.lifetime.simulation._system_state import Cycle, SystemState


def build(redundant):
    env = simpy.Environment()
    return env, SystemState(env, mcr(redundant, 3, 1, 1, 1, 1, mttr_h=1))


@pytest.mark.parametrize(("redundant", "boards"), [(False, 4), (True, 8)])
def test_service_for_every_set_of_failed_boards(redundant, boards):
    _, state = build(redundant)
    assert len(state.boards) == boards
    core = set(state.boards) - {*state.pools["supervisor"].boards, *state.pools["port"].boards}

    def should_serve():
        return (
            any(not board.failed for board in state.pools["supervisor"].boards)
            and sum(not board.failed for board in state.pools["port"].boards) >= 3
            and not any(board.failed for board in core)
        )

    for count in range(boards + 1):
        for chosen in combinations(state.boards, count):
            for change in state.fail, state.restore:
                for board in chosen:
                    change(board)
                    assert state.serving == should_serve()


def test_a_cycle_runs_through_its_outages_until_all_boards_are_good():
    env, state = build(redundant=True)
    (sv1, sv2), port = state.pools["supervisor"].boards, state.pools["port"].boards[0]
    arbiter = state.boards[-2]
    for hour, change, board in [
        (10, state.fail, port),
        (11, state.restore, port),  # all good, but no outage yet
        (20, state.fail, sv1),
        (21, state.fail, sv2),  # down for 2 h
        (23, state.restore, sv1),
        (30, state.fail, arbiter),  # down for 5 h, in the same cycle
        (32, state.restore, sv2),
        (35, state.restore, arbiter),
        (75, state.fail, arbiter),
        (76, state.restore, arbiter),
        (80, state.fail, arbiter),  # unfinished
    ]:
        env.run(until=hour)
        change(board)
    assert state.take_cycles() == [Cycle(21, 7, 35), Cycle(40, 1, 41)]
    assert state.take_cycles() == []
    assert state.outages == 4
