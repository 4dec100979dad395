"""Many excursions at once, in numpy: from a failure on a whole machine until it is whole again.

It needs exponential lives, work round the clock and no stock, so that excursions are independent.
Repairs are not events here. Each is booked when its board fails, and a board is failed for as long
as its booking lies ahead. Failures are offered at the rate of a whole machine, and one that falls
on a failed board is dropped.
"""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
import simpy
from numpy.random import Generator
from numpy.typing import NDArray

from mcrsim.design import EXPONENTIAL, Design, Maintenance
from mcrsim.lifetime.simulation._draws import Floats, long_sample, sample
from mcrsim.lifetime.simulation._statistics import Evidence
from mcrsim.lifetime.simulation._system_state import SystemState
from mcrsim.lifetime.simulation._workshop import technicians_of

_Indices: TypeAlias = NDArray[np.intp]

_FORCED_CHANCE = 0.8  # of one more failure before the machine is whole, when hastening

_SMALLEST_BATCH, _LARGEST_BATCH = 2048, 32_768
_PILOT_FAILURES = 50_000
_MARGIN = 2  # on the work that plain batches are expected to need


class Excursions(NamedTuple):
    """One value for each excursion. Hours count from its first failure."""

    first_outage_h: Floats  # infinite if it had none
    hours_down: Floats
    hours: Floats
    weight: Floats  # its chance in reality, over its chance as it was drawn
    outages: int
    failures: int


class SystemArrays:
    """A design as arrays, with one entry for each board or each pool."""

    def __init__(self, design: Design, maintenance: Maintenance) -> None:
        machine = SystemState(simpy.Environment(), design)
        pools = list(dict.fromkeys(board.pool for board in machine.boards))
        rates = np.array([board.failure_rate for board in machine.boards], dtype=float)
        self.design = design
        self.overhauls = maintenance == "thesis"
        self.technicians = technicians_of(design, maintenance)
        self.rate = float(rates.sum())
        self.pool = np.array([pools.index(board.pool) for board in machine.boards])
        self.has_spare = np.array([pool.spares_left > 0 for pool in pools])
        self.chances = rates / self.rate
        # Half as in reality and half evenly, so that a board that seldom fails is still tried.
        self.balanced_chances = (self.chances + (rates > 0) / np.count_nonzero(rates)) / 2


class Batch:
    """With `biased`, the first repair tends to be long, and failures come often until an outage."""

    def __init__(self, arrays: SystemArrays, rng: Generator, count: int, biased: bool) -> None:
        self._arrays = arrays
        self._rng = rng
        self._biased = biased
        self._now = np.zeros(count)
        self._whole_at = np.zeros(count)
        self._repaired_at = np.zeros((count, len(arrays.pool)))
        # Until this hour one more failure in the pool is an outage.
        self._never_failed = np.where(arrays.has_spare, 0.0, np.inf)
        self._exposed_until = np.tile(self._never_failed, (count, 1))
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
        """Those in which another failure comes before the end, and whether each was forced."""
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
        # The exponential time, given that it falls before the end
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
        """Book the repairs. Gives the hour until which each failure holds its machine down."""
        design = self._arrays.design
        if self._biased and not self._failures:
            lengths, weights = long_sample(self._rng, design.upkeep.repair, len(rows))
            self._weight[rows] *= weights
        else:
            lengths = sample(self._rng, design.upkeep.repair, len(rows))
        work = design.mttr_h * lengths
        if self._arrays.technicians:
            first_free = self._free_at[rows].argmin(axis=1)
            end = np.maximum(self._now[rows], self._free_at[rows, first_free]) + work
            self._free_at[rows, first_free] = end
        else:
            end = self._now[rows] + work
        self._repaired_at[rows, boards] = end
        self._whole_at[rows] = np.maximum(self._whole_at[rows], end)
        pools = self._arrays.pool[boards]
        exposed_until = self._exposed_until[rows, pools]
        self._exposed_until[rows, pools] = np.maximum(exposed_until, end)
        return np.asarray(np.minimum(exposed_until, end))

    def _overhaul(self, rows: _Indices) -> None:
        """The thesis's failed state. Each pool with a spare then lacks a board half of the time."""
        arrays = self._arrays
        spared = np.flatnonzero(arrays.has_spare)
        hours = self._rng.exponential(arrays.design.mttr_h / 2 ** len(spared), len(rows))
        self._hours_down[rows] += hours
        self._now[rows] += hours
        self._whole_at[rows] = self._now[rows]
        self._repaired_at[rows] = 0
        self._exposed_until[rows] = self._never_failed
        for pool in spared:
            left = rows[self._rng.random(len(rows)) < 0.5]
            self._book(left, np.full(len(left), np.argmax(arrays.pool == pool)))


def can_batch(design: Design, maintenance: Maintenance) -> bool:
    upkeep = design.upkeep
    independent = upkeep.failure == EXPONENTIAL and maintenance != "shifts" and not upkeep.spares
    # On a busier machine a few endless excursions would hold up each batch.
    return independent and SystemArrays(design, maintenance).rate * design.mttr_h <= 1


def run_batches(
    design: Design, maintenance: Maintenance, rng: Generator, evidence: Evidence, work_limit: int
) -> Iterator[float]:
    """Adds to the evidence, and yields the share of the work limit that is spent."""
    arrays = SystemArrays(design, maintenance)
    run = plain_sampling(arrays, rng, evidence, work_limit)
    for spent in run:
        yield spent
        if evidence.failures >= _PILOT_FAILURES:
            break
    cycles_in_reach = evidence.mttf.outages / evidence.failures * work_limit
    is_rare = design.redundant and cycles_in_reach < _MARGIN * evidence.cycles_expected
    if is_rare and evidence.failures < work_limit:
        run = importance_sampling(arrays, rng, evidence, work_limit)
    yield from run


def plain_sampling(
    arrays: SystemArrays, rng: Generator, evidence: Evidence, work_limit: int
) -> Iterator[float]:
    """Laid end to end, the excursions are a history like SimPy's, and give the same cycles."""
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
    """Importance sampling. Each excursion, with the mean wait before it, is a weighted cycle."""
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
    """Batches that grow while the end is far, and shrink as it nears."""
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
