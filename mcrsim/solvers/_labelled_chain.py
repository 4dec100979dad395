"""A Markov chain as a block: some of its states are down, and some of those are unsafe."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from mcrsim.solvers._behaviour import Behaviour, Probabilities
from mcrsim.solvers._long_run import dead_ends, limiting_distribution, mean_time_to, stopped
from mcrsim.solvers._markov import Chain, State
from mcrsim.solvers._sparse import Mask, RateMatrix, Vector, point_mass, rate_matrix
from mcrsim.solvers._transient import transient_distributions


@dataclass(eq=False)
class LabelledChain(Behaviour):
    rates: RateMatrix
    start: Vector  # the probability of each state at time 0
    down: Mask
    unsafe: Mask
    describe: Callable[[int], str]  # names a state in messages
    # What to report the mean of: a chain's states, or a net's places.
    reward_names: Sequence[str] = ()
    # A row for each state and a column for each of `reward_names`.
    rewards: "RateMatrix | Vector | None" = None
    # The chain to use for a mission, if that has other rules, such as no repair.
    in_mission: "LabelledChain | None" = None
    likely_mistakes: Sequence[str] = ()  # warnings about the way that the user wrote it
    can_be_unsafe: bool = field(init=False)

    def __post_init__(self) -> None:
        self.can_be_unsafe = bool(self.unsafe.any())

    @property
    def repaired(self) -> bool:
        return bool(self.rates[self.down][:, ~self.down].nnz)

    @property
    def certainty(self) -> bool | None:
        if not self.down.any():
            return False
        return None if self.start[~self.down].any() else True

    def warnings(self) -> list[str]:
        return list(self.likely_mistakes)

    def dead_end(self) -> list[str]:
        """A warning if the chain can get stuck among up states. An arc is then usually missing."""
        (stuck,) = dead_ends(self.rates, self.down).nonzero()
        if not len(stuck):
            return []
        state = int(stuck[0])
        return [dead_end_warning(self.describe(state), not self.rates[[state]].nnz)]

    def mission(self, times: Vector, safety: bool = True) -> Probabilities:
        if self.in_mission:
            return self.in_mission.mission(times, safety)
        chances = self._probabilities(self._visit(self._until_down, times))
        # A safe failure may be followed by an unsafe one, so the safety needs a chain that runs on
        # until an unsafe state.
        if safety and self.can_be_unsafe and self.rates[self.down & ~self.unsafe].nnz:
            later = self._probabilities(self._visit(stopped(self.rates, self.unsafe), times))
            return chances._replace(unsafe=np.minimum(later.unsafe, chances.down))
        return chances

    def instant(self, times: Vector, safety: bool = True) -> Probabilities:
        return self._probabilities(self._visit(self.rates, times))

    def mttf(self) -> float:
        if self.in_mission:
            return self.in_mission.mttf()
        return mean_time_to(self.rates, self.start, self.down)

    def means(self, time: float) -> dict[str, float]:
        """The mean of each reward at this time."""
        if self.rewards is None:
            return {}
        (shares,) = self._visit(self.rates, np.array([time]))
        return dict(zip(self.reward_names, np.asarray(shares @ self.rewards).tolist(), strict=True))

    @cached_property
    def _until_down(self) -> RateMatrix:
        return stopped(self.rates, self.down)

    @cached_property
    def _steady(self) -> Vector:
        return limiting_distribution(self.rates, self.start)

    def _visit(self, rates: RateMatrix, times: Vector) -> Iterator[Vector]:
        endless = np.isinf(times)
        yield from transient_distributions(rates, self.start, times[~endless].tolist())
        for _ in times[endless]:
            yield self._steady if rates is self.rates else limiting_distribution(rates, self.start)

    def _probabilities(self, visits: Iterator[Vector]) -> Probabilities:
        masks = ~self.down, self.down, self.unsafe
        sums = np.array([[shares[mask].sum() for mask in masks] for shares in visits])
        return Probabilities(*np.minimum(sums, 1).reshape(-1, 3).T)


def dead_end_warning(state: str, is_last: bool) -> str:
    trouble = "has no way out" if is_last else "leads to no down state"
    return (
        f"dead end: {state!r:.200} is up and {trouble}, so once there it never fails; "
        "look for a misspelt name or a missing transition"
    )


def labelled_chain(
    chain: Chain[State], is_down: Callable[[State], bool], is_unsafe: Callable[[State], bool]
) -> LabelledChain:
    """Make a block of an explored chain. An unsafe state also counts as down.

    Each state has a reward of its own, whose mean is the probability of that state.
    """
    names = [str(state) for state in chain]
    unsafe = np.array([is_unsafe(state) for state in chain])
    down = unsafe | np.array([is_down(state) for state in chain])
    each = np.arange(len(names))
    rewards = csr_array((np.ones(len(names)), (each, each)))
    start = point_mass(0, len(names))
    return LabelledChain(rate_matrix(chain), start, down, unsafe, names.__getitem__, names, rewards)
