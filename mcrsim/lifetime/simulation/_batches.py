"""The fast simulation: numpy draws thousands of excursions at once.

An excursion lasts from a failure on a machine with every board good until every board is good
again. Excursions are independent if lives are exponential, repairs go on round the clock, and there
is no stock. If outages are rare, the excursions are drawn by importance sampling.

Repairs are not events here. Each is booked when its board fails, and the board counts as failed
until the booked end. Failures are generated at the rate of a machine with every board good, and one
that falls on a failed board is dropped (thinning).
"""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mcrsim.design import EXPONENTIAL, Maintenance, RepairableSystem
from mcrsim.lifetime.simulation._draws import Floats, long_sample, sample
from mcrsim.lifetime.simulation._statistics import Evidence
from mcrsim.lifetime.simulation._workshop import technicians_of

_Indices: TypeAlias = NDArray[np.intp]

# Under importance sampling, the least chance of one more failure before the excursion ends.
_FORCED_CHANCE = 0.8

_SMALLEST_BATCH, _LARGEST_BATCH = 2048, 32_768
_PILOT_FAILURES = 50_000
_MARGIN = 2  # a safety factor on the work that plain sampling is expected to need


class Excursions(NamedTuple):
    """One value for each excursion. Hours count from its first failure."""

    first_outage_h: Floats  # infinite if it had none
    hours_down: Floats
    hours: Floats
    weight: Floats  # the likelihood ratio: its real chance over its chance as it was drawn
    outages: int
    failures: int


class SystemArrays:
    """A repairable system as arrays, with one entry for each board or each pool."""

    def __init__(self, system: RepairableSystem, maintenance: Maintenance) -> None:
        fitted = [pool.needed + pool.spares for pool in system.pools]
        rates = np.repeat([float(pool.rate) for pool in system.pools], fitted)
        self.system = system
        self.overhauls = maintenance == "thesis"
        self.technicians = technicians_of(system, maintenance)
        self.rate = float(rates.sum())
        self.pool = np.repeat(np.arange(len(fitted)), fitted)
        self.spares = np.array([pool.spares for pool in system.pools])
        self.chances = rates / self.rate
        # Balanced failure biasing: half of the forced failures choose their board as in reality and
        # half uniformly, so that a board that seldom fails is still tried.
        self.balanced_chances = (self.chances + (rates > 0) / np.count_nonzero(rates)) / 2


class Batch:
    """Some excursions, with a row of each array for each.

    If `biased`, they are drawn for importance sampling: the first repair tends to be long, and
    further failures are forced until there is an outage.
    """

    def __init__(self, arrays: SystemArrays, rng: Generator, count: int, biased: bool) -> None:
        self._arrays = arrays
        self._rng = rng
        self._biased = biased
        self._now = np.zeros(count)
        self._whole_at = np.zeros(count)
        self._repaired_at = np.zeros((count, len(arrays.pool)))
        # For each spare of each pool, the hour until which it is in use: the latest ends of that
        # pool's repairs, in descending order. A spare that the pool lacks is in use for ever.
        ranks = np.arange(arrays.spares.max())[:, None, None]
        self._all_spares_free = np.where(ranks < arrays.spares, 0.0, np.inf)
        self._spare_used_until = np.repeat(self._all_spares_free, count, axis=1)
        self._free_at = np.zeros((count, arrays.technicians or 0))
        self._first_outage = np.full(count, np.inf)
        self._down_until = np.zeros(count)
        self._hours_down = np.zeros(count)
        self._weight = np.ones(count)
        self._outages = self._failures = 0

    def run(self) -> Excursions:
        going = np.arange(len(self._now))
        forced = np.full(len(going), self._biased)
        while len(going):
            self._strike(going, self._choose_boards(going, forced))
            self._failures += len(going)
            going, forced = self._await_failure(going)
        return Excursions(
            self._first_outage,
            self._hours_down,
            self._whole_at,
            self._weight,
            self._outages,
            self._failures,
        )

    def _choose_boards(self, rows: _Indices, forced: NDArray[np.bool_]) -> _Indices:
        real, balanced = self._arrays.chances, self._arrays.balanced_chances
        boards = self._rng.choice(len(real), len(rows), p=real)
        if self._biased:
            chosen = boards[forced] = self._rng.choice(len(real), forced.sum(), p=balanced)
            self._weight[rows[forced]] *= real[chosen] / balanced[chosen]
        return boards

    def _await_failure(self, rows: _Indices) -> tuple[_Indices, NDArray[np.bool_]]:
        """Advance to the next failure.

        Returns the rows in which it comes before the excursion ends, and whether each was forced.
        """
        rate = self._arrays.rate
        real = chance = -np.expm1(-rate * (self._whole_at[rows] - self._now[rows]))
        draw = self._rng.random(len(rows))
        forced = np.zeros(len(rows), dtype=bool)
        if self._biased:
            forced = np.isinf(self._first_outage[rows]) & (real > 0) & (real < _FORCED_CHANCE)
            chance = np.where(forced, _FORCED_CHANCE, real)
            odds = np.where(draw < chance, real / _FORCED_CHANCE, (1 - real) / (1 - _FORCED_CHANCE))
            self._weight[rows[forced]] *= odds[forced]
        on = np.flatnonzero(draw < chance)
        # An exponential time, conditioned on falling before the end of the excursion
        self._now[rows[on]] -= np.log1p(-draw[on] / chance[on] * real[on]) / rate
        return rows[on], forced[on]

    def _strike(self, rows: _Indices, boards: _Indices) -> None:
        working = self._repaired_at[rows, boards] <= self._now[rows]
        rows, boards = rows[working], boards[working]
        until = self._book(rows, boards)
        stopped = np.flatnonzero(until > self._now[rows])
        rows, until = rows[stopped], until[stopped]
        now, down_until = self._now[rows], self._down_until[rows]
        self._first_outage[rows] = np.minimum(self._first_outage[rows], now)
        self._outages += int(np.count_nonzero(down_until <= now))
        if self._arrays.overhauls:
            self._overhaul(rows)
        else:
            self._hours_down[rows] += np.maximum(until - np.maximum(now, down_until), 0)
            self._down_until[rows] = np.maximum(down_until, until)

    def _book(self, rows: _Indices, boards: _Indices) -> Floats:
        """Book the repairs, and return the hour until which each failure holds its machine down."""
        system = self._arrays.system
        if self._biased and not self._failures:
            lengths, weights = long_sample(self._rng, system.upkeep.repair, len(rows))
            self._weight[rows] *= weights
        else:
            lengths = sample(self._rng, system.upkeep.repair, len(rows))
        work = system.mttr_h * lengths
        if self._arrays.technicians:
            first_free = self._free_at[rows].argmin(axis=1)
            end = np.maximum(self._now[rows], self._free_at[rows, first_free]) + work
            self._free_at[rows, first_free] = end
        else:
            end = self._now[rows] + work
        self._repaired_at[rows, boards] = end
        self._whole_at[rows] = np.maximum(self._whole_at[rows], end)
        pools = self._arrays.pool[boards]
        # Insert the new end among the pool's latest ends. No spare covers the one that drops out,
        # so the machine is down until then.
        for used_until in self._spare_used_until:
            before = used_until[rows, pools]
            used_until[rows, pools] = np.maximum(before, end)
            end = np.minimum(before, end)
        return np.asarray(end)

    def _overhaul(self, rows: _Indices) -> None:
        """Pass through the thesis's failed state.

        It ends in any working condition with equal chance, so each pool then lacks any number of
        boards from none to as many as it has spares.
        """
        arrays = self._arrays
        conditions = int(np.prod(arrays.spares + 1))
        hours = self._rng.exponential(arrays.system.mttr_h / conditions, len(rows))
        self._hours_down[rows] += hours
        self._now[rows] += hours
        self._whole_at[rows] = self._now[rows]
        self._repaired_at[rows] = 0
        self._spare_used_until[:, rows] = self._all_spares_free
        for pool in np.flatnonzero(arrays.spares):
            spares, first_board = arrays.spares[pool], np.argmax(arrays.pool == pool)
            draws = self._rng.random(len(rows))
            for lost in range(spares):
                left = rows[draws < (spares - lost) / (spares + 1)]
                self._book(left, np.full(len(left), first_board + lost))


def can_batch(system: RepairableSystem, maintenance: Maintenance) -> bool:
    """Whether batches can simulate this system, and do so efficiently."""
    upkeep = system.upkeep
    independent = upkeep.failure == EXPONENTIAL and maintenance != "shifts" and not upkeep.spares
    # With more than one failure in each repair time, a few very long excursions would hold up each
    # batch.
    return independent and SystemArrays(system, maintenance).rate * system.mttr_h <= 1


def run_batches(
    system: RepairableSystem,
    maintenance: Maintenance,
    rng: Generator,
    evidence: Evidence,
    work_limit: int,
) -> Iterator[float]:
    """Add to the evidence, and yield the share of the work limit that is spent.

    A pilot run of plain sampling shows whether outages are so rare as to need importance sampling.
    """
    arrays = SystemArrays(system, maintenance)
    run = plain_sampling(arrays, rng, evidence, work_limit)
    for spent in run:
        yield spent
        if evidence.failures >= _PILOT_FAILURES:
            break
    cycles_in_reach = evidence.mttf.outages / evidence.failures * work_limit
    is_rare = arrays.spares.any() and cycles_in_reach < _MARGIN * evidence.cycles_expected
    if is_rare and evidence.failures < work_limit:
        run = importance_sampling(arrays, rng, evidence, work_limit)
    yield from run


def plain_sampling(
    arrays: SystemArrays, rng: Generator, evidence: Evidence, work_limit: int
) -> Iterator[float]:
    """Lay unbiased excursions end to end, which gives the same cycles as a history in SimPy."""
    evidence.start("batched")
    carried_h = 0.0  # since the end of the last cycle
    for batch in _draw(arrays, rng, evidence, work_limit, biased=False):
        whole_h = rng.exponential(1 / arrays.rate, len(batch.hours))
        ends = carried_h + np.cumsum(whole_h + batch.hours)
        last = np.flatnonzero(np.isfinite(batch.first_outage_h))
        hours = np.diff(ends[last], prepend=0.0)
        after_outage = batch.hours[last] - batch.first_outage_h[last]
        evidence.add_cycles(hours - after_outage, batch.hours_down[last], hours)
        evidence.simulated_h += float(ends[-1]) - carried_h
        carried_h = float(ends[-1] - hours.sum())
        yield evidence.failures / work_limit


def importance_sampling(
    arrays: SystemArrays, rng: Generator, evidence: Evidence, work_limit: int
) -> Iterator[float]:
    """Count each biased excursion, with the mean wait before it, as a weighted cycle."""
    evidence.start("importance-sampling")
    whole_h = 1 / arrays.rate
    for batch in _draw(arrays, rng, evidence, work_limit, biased=True):
        weight, failed = batch.weight, np.isfinite(batch.first_outage_h)
        serving_h = whole_h + weight * np.minimum(batch.first_outage_h, batch.hours)
        hours = whole_h + weight * batch.hours
        evidence.mttf.add_all(serving_h, weight * failed, int(failed.sum()))
        evidence.unavailability.add_all(weight * batch.hours_down, hours, int(failed.sum()))
        evidence.simulated_h += float(hours.sum())
        yield evidence.failures / work_limit


def _draw(
    arrays: SystemArrays, rng: Generator, evidence: Evidence, work_limit: int, biased: bool
) -> Iterator[Excursions]:
    """Yield batches that grow while the wanted precision is far off, and shrink as it nears."""
    drawn = 0
    while evidence.failures < work_limit:
        gathered = evidence.gathered()
        wanted = min(drawn, drawn * (1 / gathered - 1) / 2) if gathered else drawn
        count = int(np.clip(wanted, _SMALLEST_BATCH, _LARGEST_BATCH))
        batch = Batch(arrays, rng, count, biased).run()
        drawn += count
        evidence.failures += batch.failures
        evidence.outages += batch.outages
        yield batch
