from itertools import combinations

import pytest
import simpy

from mcrsim.design._upkeep import Design
from mcrsim.lifetime.simulation._system_state import Cycle, SystemState


def build(redundant):
    env = simpy.Environment()
    return env, SystemState(env, Design(redundant, 3, 1, 1, 1, 1, mttr_h=1))


@pytest.mark.parametrize(("redundant", "boards"), [(False, 4), (True, 8)])
def test_service_for_every_set_of_failed_boards(redundant, boards):
    _, machine = build(redundant)
    assert len(machine.boards) == boards
    core = set(machine.boards) - {*machine.supervisors, *machine.ports}

    def should_serve():
        return (
            any(not board.failed for board in machine.supervisors)
            and sum(not board.failed for board in machine.ports) >= 3
            and not any(board.failed for board in core)
        )

    for count in range(boards + 1):
        for chosen in combinations(machine.boards, count):
            for change in machine.fail, machine.restore:
                for board in chosen:
                    change(board)
                    assert machine.serving == should_serve()


def test_a_cycle_runs_through_its_outages_until_all_boards_are_good():
    env, machine = build(redundant=True)
    (sv1, sv2), port = machine.supervisors, machine.ports[0]
    arbiter = machine.boards[-2]
    for hour, change, board in [
        (10, machine.fail, port),
        (11, machine.restore, port),  # all good, but no outage yet
        (20, machine.fail, sv1),
        (21, machine.fail, sv2),  # down for 2 h
        (23, machine.restore, sv1),
        (30, machine.fail, arbiter),  # down for 5 h, in the same cycle
        (32, machine.restore, sv2),
        (35, machine.restore, arbiter),
        (75, machine.fail, arbiter),
        (76, machine.restore, arbiter),
        (80, machine.fail, arbiter),  # unfinished
    ]:
        env.run(until=hour)
        change(board)
    assert machine.take_cycles() == [Cycle(21, 7, 35), Cycle(40, 1, 41)]
    assert machine.take_cycles() == []
    assert machine.outages == 4
