"""A Petri net that is not Markovian, as a block: estimates from seeded, independent runs."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import betaincinv, stdtrit

from mcrsim.solvers._behaviour import Behaviour, Probabilities
from mcrsim.solvers._labelled_chain import dead_end_warning
from mcrsim.solvers._marking_analysis import MAX_MARKINGS, MarkingAnalysis, analyse_markings
from mcrsim.solvers._net_runs import SAME_TIME, NetRuns, Sojourn
from mcrsim.solvers._petri_net import SolvableNet
from mcrsim.solvers._sparse import Indices, Mask, NotConvergedError, Vector

MIN_NET_RUNS = 200
MAX_FIRINGS = 20_000  # in any one of the MIN_NET_RUNS trial runs
FIRINGS_PER_RUN = 1000  # the budget for an average run; if runs need more, fewer are made

_LONG_RUN_FIRINGS = 2000
_LONG_RUN_DELAYS = 40  # a long run lasts at least this many times the longest delay
# With fewer runs that were ever down, their variance is not used for an interval.
_ENOUGH_TO_TRUST = 30
# A transition must fire this often, over all runs, for a drift that it causes to show.
_ENOUGH_FIRINGS = 100
_OFTEN_ENABLED = 0.01  # as a share of the simulated time


class _Activity:
    """How long each transition has been enabled, and how often it has fired, over all runs."""

    def __init__(self, net: SolvableNet) -> None:
        self._transitions = net.transitions
        self._hours = 0.0
        self._enabled = np.zeros(len(net.transitions))
        self._firings = np.zeros(len(net.transitions) + 1)

    def add(self, sojourn: Sojourn, horizon: float) -> None:
        hours = np.minimum(sojourn.until, horizon) - np.minimum(sojourn.since, horizon)
        self._hours += float(hours.sum())
        self._enabled += ((sojourn.amounts > 0) * hours).sum(axis=1)
        self._firings += np.bincount(sojourn.fired, minlength=len(self._firings))

    def hardly_fired(self) -> list[str]:
        """The exponential transitions that were often enabled but seldom fired.

        They must fire eventually, and the runs are too short to show their effect.
        """
        rows = zip(self._transitions, self._enabled, self._firings[:-1], strict=True)
        return [
            each.name
            for each, enabled, firings in rows
            if each.kind == "rate"
            and enabled > _OFTEN_ENABLED * self._hours
            and firings < _ENOUGH_FIRINGS
        ]


class NetSampler:
    """Simulates a net on demand. Each kind of sample has a random stream of its own."""

    def __init__(self, net: SolvableNet, runs: int, seed: tuple[int, ...]) -> None:
        self.net, self._runs, self._seed = net, runs, seed
        self._passages: dict[tuple[bool, float], Vector] = {}
        self._snapshots: dict[bytes, Vector] = {}
        self._dead_end: str | None = None  # an up marking in which a run has stopped
        self._long_run_warnings: list[str] = []

    @cached_property
    def analysis(self) -> MarkingAnalysis | None:
        return analyse_markings(self.net)

    def warnings(self) -> list[str]:
        found = self.analysis.dead_end if self.analysis else None
        if self._dead_end is not None:
            found = self._dead_end, True
        return [*([dead_end_warning(*found)] if found else []), *self._long_run_warnings]

    def first_time(self, unsafe: bool, horizon: float) -> Vector:
        """When each run is first down, or first unsafe; infinite if that is not by the horizon."""
        known = [key for key in self._passages if key[0] == unsafe and key[1] >= horizon]
        if known:
            return self._passages[min(known)]

        def watch(sojourn: Sojourn, found: Vector) -> Mask:
            hit = sojourn.unsafe if unsafe else sojourn.down
            found[sojourn.runs[hit]] = sojourn.since[hit]
            return hit | (sojourn.until > horizon) | np.isinf(sojourn.until)

        goal = f"reach {horizon:g} h" if horizon < math.inf else "fail"
        self._passages[unsafe, horizon] = self._sample(0, (), math.inf, watch, goal)
        return self._passages[unsafe, horizon]

    def snapshots(self, times: Vector) -> Vector:
        """Whether each run is down, and unsafe, at each time."""

        def watch(sojourn: Sojourn, found: Vector) -> Mask:
            (down,) = sojourn.down.nonzero()
            during = (sojourn.since[down, None] <= times) & (times < sojourn.until[down, None])
            found[sojourn.runs[down], 0] += during
            found[sojourn.runs[down], 1] += during & sojourn.unsafe[down, None]
            return np.asarray(sojourn.until > times[-1])

        if times.tobytes() not in self._snapshots:
            goal = f"reach {times[-1]:g} h"
            self._snapshots[times.tobytes()] = self._sample(1, (2, len(times)), 0, watch, goal)
        return self._snapshots[times.tobytes()]

    @cached_property
    def long_run(self) -> Vector:
        """The share of each run's time that is down, and unsafe, after a warm-up of a fifth of it.

        Raises NotConvergedError if the runs show signs of not having reached a steady state.
        """
        span, activity = self._typical_span(), _Activity(self.net)
        # Timers keep the runs in step, so identical windows would cut every run's cycle at the same
        # point. That bias would not show in the variance, so each run's window is shifted at
        # random.
        shifts = self._random(4, 0).triangular(-0.1, 0, 0.1, (max(self._runs, MIN_NET_RUNS), 3))
        windows = span * (np.array([0.2, 0.6, 1.0]) + shifts)

        def watch(sojourn: Sojourn, found: Vector) -> Mask:
            activity.add(sojourn, span)
            (down,) = sojourn.down.nonzero()
            marks = windows[sojourn.runs[down]]
            since, until = sojourn.since[down, None], sojourn.until[down, None]
            shares = np.diff(np.clip(marks, since, until)) / np.diff(marks)
            found[sojourn.runs[down], 0] += shares
            found[sojourn.runs[down], 1] += shares * sojourn.unsafe[down, None]
            over = np.asarray(sojourn.until > windows[sojourn.runs, -1])
            if self.analysis and over.any():
                found[sojourn.runs[over], 2] = self.analysis.transience(sojourn.markings[:, over])
            return over

        found = self._sample(2, (3, 2), 0, watch, f"reach {span:g} h")
        halves, (must_leave, may_leave) = found[:, :2], found[:, 2].mean(axis=0)
        drift = halves[:, 0, 1] - halves[:, 0, 0]
        noise = 4 * drift.std(ddof=1) / math.sqrt(len(drift))
        not_steady = f"the simulation has not settled after {span:.3g} h"
        if abs(drift.mean()) > max(noise, 0.01 * halves[:, 0].mean()):
            raise NotConvergedError(not_steady)
        if slow := activity.hardly_fired():
            raise NotConvergedError(
                f"{not_steady}: other transitions far outpace {', '.join(slow)}"
            )
        shares = halves.mean(axis=2)
        # Runs that have not yet reached a closed class of markings can bias the mean by up to their
        # share of all runs.
        error = shares[:, 0].std(ddof=1) / math.sqrt(len(shares))
        if must_leave > error:
            raise NotConvergedError(
                f"{not_steady}: {must_leave:.1%} of the runs are still in markings "
                "that the net must leave for good"
            )
        self._long_run_warnings = list(self._warnings_for(span, may_leave > error))
        # Rounding can leave a run that is always down just short of 1.
        return np.where(shares > 1 - 1e-12, 1, shares)

    def _warnings_for(self, span: float, may_leave: bool) -> Iterator[str]:
        runs = f"the long-run availability is that of runs of {span:.3g} h"
        if self.analysis is None:
            yield (
                f"{runs}; a rare failure that is never repaired would be missed, as the net's "
                f"markings could not all be listed (the limit is {MAX_MARKINGS:,})"
            )
            return
        if may_leave:
            yield f"{runs}; it would change for good if a race of timers ever ended another way"
        if slow := self.analysis.outlasting(span):
            yield f"{runs}, which are too short to weigh the long stays in the marking {slow}"

    def _typical_span(self) -> float:
        """How long to make the runs for the long-run figures.

        It lets most runs fire many times and outlast any timer. If all the runs come to a stop, it
        lies well past the last stop.
        """
        runs, latest, delay = NetRuns(self.net, MIN_NET_RUNS, self._random(3, 0)), 1.0, 0.0
        timers = [each.kind == "delay" for each in self.net.transitions]
        for _ in range(_LONG_RUN_FIRINGS):
            sojourn = runs.step()
            latest = max(latest, float(sojourn.since.max()))
            delay = max(delay, float(sojourn.amounts[timers].max(initial=0)))
            runs.end(np.isinf(sojourn.until))
            if not len(runs.active):
                return 100 * latest
        return max(float(np.median(runs.now)) or latest, _LONG_RUN_DELAYS * delay)

    def _sample(
        self,
        stream: int,
        shape: tuple[int, ...],
        blank: float,
        watch: Callable[[Sojourn, Vector], Mask],
        goal: str,
    ) -> Vector:
        """Simulate, and return a row for each run.

        `watch` fills in the rows after each step, and returns which runs are over.
        """

        def simulate(stage: int, count: int, limit: int) -> tuple[Vector, int]:
            found = np.full((count, *shape), blank, np.float64)
            runs, firings = NetRuns(self.net, count, self._random(stream, stage)), 0
            for _ in range(limit):
                firings += len(runs.active)
                sojourn = runs.step()
                stuck = np.isinf(sojourn.until) & ~sojourn.down
                if self._dead_end is None and stuck.any():
                    self._dead_end = self.net.describe(sojourn.markings[:, stuck.argmax()])
                runs.end(watch(sojourn, found))
                if not len(runs.active):
                    return found, firings
            raise NotConvergedError(f"a simulated run did not {goal} within {limit:,} firings")

        # The trial only sets the number of runs. Its results are discarded, because the size of the
        # sample would otherwise depend on the sample's own values.
        _, firings = simulate(0, MIN_NET_RUNS, MAX_FIRINGS)
        affordable = self._runs * FIRINGS_PER_RUN * MIN_NET_RUNS // firings
        return simulate(1, max(MIN_NET_RUNS, min(self._runs, affordable)), 5 * MAX_FIRINGS)[0]

    def _random(self, stream: int, stage: int) -> np.random.Generator:
        return np.random.default_rng([*self._seed, stream, stage])


@dataclass(eq=False)
class SimulatedNet(Behaviour):
    samples: NetSampler
    risk: float | None = None  # set if this block stands for one end of a confidence interval
    worst: bool = False
    share: tuple[int, int] = (0, 1)  # which batch, of how many

    def __post_init__(self) -> None:
        self.can_be_unsafe = self.samples.net.unsafe != 0
        self.simulated = True

    @property
    def repaired(self) -> bool:
        return self.samples.analysis is None or self.samples.analysis.repaired

    @property
    def certainty(self) -> bool | None:
        return False if self.samples.analysis and not self.samples.analysis.can_fail else None

    def warnings(self) -> list[str]:
        return self.samples.warnings()

    def mission(self, times: Vector, safety: bool = True) -> Probabilities:
        times = _just_after(times)

        def ever(unsafe: bool) -> Vector:
            first = self._lifetimes(unsafe, float(times.max(initial=0)))
            failed = np.sort(first[np.isfinite(first)])
            return self._proportion(np.searchsorted(failed, times, "right"), len(first))

        down = ever(False)
        unsafe = ever(True) if safety and self.can_be_unsafe else np.zeros_like(down)
        return Probabilities(1 - down, down, np.minimum(unsafe, down))

    def instant(self, times: Vector, safety: bool = True) -> Probabilities:
        endless = np.isinf(times)
        found = np.zeros((2, len(times)))
        if not endless.all():
            seen = self.samples.snapshots(_just_after(times[~endless]))
            found[:, ~endless] = self._proportion(seen.sum(axis=0), len(seen))
        if endless.any():
            found[:, endless] = [[self._long_run(0)], [self._long_run(1) if safety else 0.0]]
        return Probabilities(1 - found[0], found[0], np.minimum(*found) * self.can_be_unsafe)

    def mttf(self) -> float:
        if self.samples.analysis and self.samples.analysis.may_never_fail:
            return math.inf
        return float(self._lifetimes(False, math.inf).mean())

    def steps(self, safety: bool) -> Vector:
        kinds = (False, True) if safety and self.can_be_unsafe else (False,)
        times = np.concatenate([self._lifetimes(unsafe, math.inf) for unsafe in kinds])
        return np.sort(times[np.isfinite(times)])

    def bound(self, risk: float, worst: bool) -> Behaviour:
        return replace(self, risk=risk, worst=worst)

    def batch(self, index: int, count: int) -> Behaviour:
        return replace(self, share=(index, count))

    def _long_run(self, column: int) -> float:
        """The long-run share of time that is down (column 0) or unsafe (column 1).

        It is taken from the reachability graph if that shows it to be exactly 0 or 1.
        """
        analysis = self.samples.analysis
        if analysis and (certain := analysis.in_the_end[column]) is not None:
            return float(certain)
        return self._mean(self.samples.long_run[:, column])

    def _lifetimes(self, unsafe: bool, horizon: float) -> Vector:
        return self.samples.first_time(unsafe, horizon)[self.share[0] :: self.share[1]]

    def _proportion(self, hits: Vector | Indices | float, runs: int) -> Vector:
        """`hits / runs`, or one of its Clopper-Pearson bounds, which hold even with no hit."""
        count = np.asarray(hits, np.float64)
        if self.risk is None:
            return count / runs
        if self.worst:
            return np.where(count < runs, betaincinv(count + 1, runs - count, 1 - self.risk / 2), 1)
        return np.where(count > 0, betaincinv(count, runs - count + 1, self.risk / 2), 0)

    def _mean(self, shares: Vector) -> float:
        mean, runs = float(shares.mean()), len(shares)
        if self.risk is None:
            return mean
        if min(np.count_nonzero(shares), np.count_nonzero(shares < 1)) < _ENOUGH_TO_TRUST:
            # Too few runs vary for their variance to be trusted. Round every share up to 1 for the
            # worst case, or down to 0 for the best, and use the binomial bound.
            hits = np.count_nonzero(shares if self.worst else shares >= 1)
            return float(self._proportion(float(hits), runs))
        reach = float(stdtrit(runs - 1, 1 - self.risk / 2) * shares.std(ddof=1)) / math.sqrt(runs)
        return min(1.0, mean + reach) if self.worst else max(0.0, mean - reach)


def _just_after(times: Vector) -> Vector:
    """Slightly later times, so that a timer due at one of them has fired despite rounding."""
    return times * (1 + SAME_TIME)
