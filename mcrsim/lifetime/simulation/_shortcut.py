"""Estimates from batches of excursions: drawn as they come, or hastened if outages are rare."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from mcrsim.design import EXPONENTIAL, Design, Maintenance
from mcrsim.lifetime.simulation._evidence import Evidence
from mcrsim.lifetime.simulation._excursions import Batch, Excursions, Hardware

_SMALLEST_BATCH, _LARGEST_BATCH = 2048, 32_768
_PILOT_FAILURES = 50_000
_MARGIN = 2  # on the work that plain batches are expected to need


def applies(design: Design, maintenance: Maintenance) -> bool:
    upkeep = design.upkeep
    independent = upkeep.failure == EXPONENTIAL and maintenance != "shifts" and not upkeep.spares
    # On a busier machine a few endless excursions would hold up each batch.
    return independent and Hardware(design, maintenance).rate * design.mttr_h <= 1


def batches(
    design: Design, maintenance: Maintenance, rng: Generator, evidence: Evidence, work_limit: int
) -> Iterator[float]:
    """Adds to the evidence, and yields the share of the work limit that is spent."""
    hardware = Hardware(design, maintenance)
    run = plain(hardware, rng, evidence, work_limit)
    for spent in run:
        yield spent
        if evidence.failures >= _PILOT_FAILURES:
            break
    cycles_in_reach = evidence.mttf.outages / evidence.failures * work_limit
    is_rare = design.redundant and cycles_in_reach < _MARGIN * evidence.cycles_expected
    if is_rare and evidence.failures < work_limit:
        run = hastened(hardware, rng, evidence, work_limit)
    yield from run


def plain(
    hardware: Hardware, rng: Generator, evidence: Evidence, work_limit: int
) -> Iterator[float]:
    """Laid end to end, the excursions are a history like SimPy's, and give the same cycles."""
    evidence.start("batched")
    carried_h = 0.0  # since the end of the last cycle
    for batch in _draw(hardware, rng, evidence, work_limit, hasten=False):
        whole_h = rng.exponential(1 / hardware.rate, len(batch.hours))
        ends = carried_h + np.cumsum(whole_h + batch.hours)
        last = np.flatnonzero(np.isfinite(batch.first_outage_h))
        hours = np.diff(ends[last], prepend=0.0)
        after_outage = batch.hours[last] - batch.first_outage_h[last]
        evidence.add_cycles(hours - after_outage, batch.hours_down[last], hours)
        evidence.simulated_h += float(ends[-1]) - carried_h
        carried_h = float(ends[-1] - hours.sum())
        yield evidence.failures / work_limit


def hastened(
    hardware: Hardware, rng: Generator, evidence: Evidence, work_limit: int
) -> Iterator[float]:
    """Importance sampling. Each excursion, with the mean wait before it, is a weighted cycle."""
    evidence.start("importance-sampling")
    whole_h = 1 / hardware.rate
    for batch in _draw(hardware, rng, evidence, work_limit, hasten=True):
        weight, failed = batch.weight, np.isfinite(batch.first_outage_h)
        serving_h = whole_h + weight * np.minimum(batch.first_outage_h, batch.hours)
        hours = whole_h + weight * batch.hours
        evidence.mttf.add_all(serving_h, weight * failed, int(failed.sum()))
        evidence.unavailability.add_all(weight * batch.hours_down, hours, int(failed.sum()))
        evidence.simulated_h += float(hours.sum())
        yield evidence.failures / work_limit


def _draw(
    hardware: Hardware, rng: Generator, evidence: Evidence, work_limit: int, hasten: bool
) -> Iterator[Excursions]:
    """Batches that grow while the end is far, and shrink as it nears."""
    drawn = 0
    while evidence.failures < work_limit:
        gathered = evidence.gathered()
        wanted = min(drawn, drawn * (1 / gathered - 1) / 2) if gathered else drawn
        count = int(np.clip(wanted, _SMALLEST_BATCH, _LARGEST_BATCH))
        batch = Batch(hardware, rng, count, hasten).run()
        drawn += count
        evidence.failures += batch.failures
        evidence.outages += batch.outages
        yield batch
