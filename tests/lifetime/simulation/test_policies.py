from collections import Counter
from functools import partial

import numpy as np
import pytest
import simpy
from scipy import stats
from support.coverages import mcr

from mcrsim.lifetime.simulation._draws import exponential
from mcrsim.lifetime.simulation._policies import Policy, ThesisPolicy
from mcrsim.lifetime.simulation._system_state import SystemState
from mcrsim.lifetime.simulation._workshop import Workshop

BUSY = mcr(True, 2, 0.2, 0.1, 0.05, 0.05, mttr_h=1)


class WatchedState(SystemState):
    def __init__(self, env, system):
        super().__init__(env, system)
        self.failures, self.repairs = [], []

    def fail(self, board):
        assert not board.failed
        self.failures.append(board)
        super().fail(board)

    def restore(self, board):
        assert board.failed
        self.repairs.append(board)
        super().restore(board)


def start(maintenance):
    env = simpy.Environment()
    state = WatchedState(env, BUSY)
    rng = np.random.default_rng(1)
    parts = env, state, Workshop(BUSY, maintenance, exponential(rng, 1), exponential(rng, 1))
    policy = ThesisPolicy(*parts, rng) if maintenance == "thesis" else Policy(*parts)
    policy.start_ideal_failures(partial(exponential, rng))
    return env, state


@pytest.mark.parametrize(
    ("maintenance", "in_order"), [("one-technician", True), ("crew-per-board", False)]
)
def test_only_the_lone_technician_repairs_in_order_of_failure(maintenance, in_order):
    env, state = start(maintenance)
    env.run(until=2000)
    assert len(state.repairs) > 1000
    assert (state.repairs == state.failures[: len(state.repairs)]) == in_order


def test_a_thesis_outage_is_a_quarter_repair_of_a_stopped_machine_with_four_endings():
    """Both statistical checks are at 99.9 %."""
    env, state = start("thesis")
    lengths, endings = [], Counter()
    while len(lengths) < 2000:
        while state.serving:
            env.step()
        began, changes = env.now, len(state.failures) + len(state.repairs)
        while not state.serving:
            assert len(state.failures) + len(state.repairs) == changes
            env.step()
        lengths.append(env.now - began)
        supervisors, ports = state.pools["supervisor"].boards, state.pools["port"].boards
        endings[sum(b.failed for b in supervisors), sum(b.failed for b in ports)] += 1
    assert stats.kstest(lengths, stats.expon(scale=BUSY.mttr_h / 4).cdf).pvalue > 0.001
    assert set(endings) == {(0, 0), (0, 1), (1, 0), (1, 1)}
    assert stats.chisquare(list(endings.values())).pvalue > 0.001
