"""Standby redundancy as Bouricius, Carter and Schneider model it, with repair added.

When an active unit fails, the spares are switched in one after another until one works. Every
switch, even to a spare that has died while waiting, succeeds with the probability `coverage`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from mcrsim.solvers._labelled_chain import LabelledChain, labelled_chain
from mcrsim.solvers._markov import explore_chain


class _State(NamedTuple):
    good: int  # units, active or spare
    dead: int = 0  # spares that have failed and have not been tried yet
    uncovered: bool = False  # an active unit has just failed, and that was not handled

    def __str__(self) -> str:
        failure = ", then a failure not covered" if self.uncovered else ""
        return f"{self.good} good, {self.dead} dead in waiting{failure}"


@dataclass(frozen=True)
class StandbyRules:
    active: int
    spares: int
    rate: float
    dormant_rate: float
    coverage: float
    repair_rate: float
    crews: int

    def block(self, repair_in_mission: bool) -> LabelledChain:
        chain = explore_chain(_State(self.active + self.spares), self._moves)
        block = labelled_chain(
            chain, lambda state: state.good < self.active, lambda state: state.uncovered
        )
        block.rewards = None  # the user did not name these states, so they are not reported
        if self.repair_rate and not repair_in_mission:
            block.in_mission = replace(self, repair_rate=0).block(True)
        return block

    def _moves(self, state: _State) -> Iterator[tuple[_State, float]]:
        good, dead, uncovered = state
        if uncovered:
            yield _State(good, dead), self.repair_rate
            return
        failed = self.active + self.spares - good
        if failed:  # the units that were switched out are repaired first
            repaired = _State(good + 1, min(dead, failed - 1))
            yield repaired, min(failed, self.crews) * self.repair_rate
        if good < self.active:
            return  # nothing fails while the block is down
        waiting = good - self.active
        # With perfect switching it does not matter whether a dead spare is still in line.
        yield _State(good - 1, dead + (self.coverage < 1)), waiting * self.dormant_rate
        trying = self.active * self.rate
        for left in range(dead, -1, -1):
            yield _State(good, dead, uncovered=True), trying * (1 - self.coverage)
            # With no spare left, the block stops safely.
            works = waiting / (waiting + left) if left else 1.0
            yield _State(good - 1, left), trying * self.coverage * works
            trying *= self.coverage * (1 - works)
