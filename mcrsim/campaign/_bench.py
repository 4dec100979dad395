"""Carries out experiments. Each worker process keeps one bench."""

import traceback
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from random import Random
from typing import Literal

from mcrsim.campaign._diagnosis import DiagnosisRig
from mcrsim.campaign._golden import Golden
from mcrsim.campaign._record import Experiment, Observation, Record, Shortcut
from mcrsim.campaign._settling import Settling
from mcrsim.campaign._timing import Grid
from mcrsim.machine._clock import seconds, ticks
from mcrsim.machine._firmware import Roms
from mcrsim.machine._judge import last_change
from mcrsim.machine._result import RunResult
from mcrsim.machine._simulation import Simulation
from mcrsim.scenario._scenario import FirmwareSection, Scenario
from mcrsim.scenario._script import Fault

_MOST_EXTENSIONS = 8
_SHORTEST_LEAP = 3  # steps; a leap costs about as much as running two
_LONGEST_PAUSE = 16  # steps between attempts to rejoin


@dataclass(frozen=True)
class Job:
    """All that a worker needs. It reads no file, since it may be on another machine."""

    fingerprint: str
    scenario: Scenario = field(compare=False)
    roms: Roms = field(compare=False)
    grid: Grid = field(compare=False)
    shortcuts: bool


def run_batch(job: Job, batch: Sequence[Experiment]) -> list[Record]:
    bench = _bench_for(job)
    records = []
    for experiment in batch:
        try:
            records.append(Record(experiment, bench.observe(experiment)))
        except Exception:  # a defect of the simulator must cost one experiment, not the campaign
            records.append(Record(experiment, None, traceback.format_exc()))
    return records


class Bench:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._grid = job.grid
        self._machine = job.scenario.machine
        shipped_arbiter = isinstance(self._machine.arbiter, str)
        self._may_settle = shipped_arbiter and job.scenario.firmware == FirmwareSection()

    @cached_property
    def _golden(self) -> Golden:
        return Golden(Simulation.power_up(self._job.scenario, self._job.roms), self._grid)

    @cached_property
    def _rig(self) -> DiagnosisRig:
        return DiagnosisRig(self._job.scenario, self._job.roms)

    def observe(self, experiment: Experiment) -> Observation:
        shortcut: Shortcut = "none"
        if self._job.shortcuts:
            simulation, shortcut = self._run_with_shortcuts(experiment.faults)
        else:
            simulation = self.run_in_full(experiment.faults)
        result = simulation.result() if shortcut == "settled" else self.conclude(simulation)
        assert result.outcome is not None
        assert result.service is not None
        caught_by = when_forced = None
        fault, *others = experiment.faults
        board = simulation.mcr.sites[fault.site].board
        if not others and experiment.persistence == "permanent":
            caught_by = self._rig.caught_by(board, fault)
        if not others and experiment.persistence != "transient" and result.service == "latent":
            when_forced = self._force(simulation, board, fault)
        return Observation(
            outcome=result.outcome,
            service=result.service,
            detected_after_s=result.detected_after_s,
            without_service_s=result.without_service_s,
            frames_lost=result.frames.lost,
            frames_corrupted=result.frames.corrupted,
            caught_by=caught_by,
            when_forced=when_forced,
            shortcut=shortcut,
        )

    def run_in_full(self, faults: tuple[Fault, ...]) -> Simulation:
        """From power-up to the end of the window."""
        simulation = Simulation.power_up(self._job.scenario, self._job.roms)
        for fault in faults:
            simulation.injector.schedule(fault)
        last = max(fault.at for fault in faults)
        simulation.run_until(self._grid.end_of_window(last) * self._grid.step)
        return simulation

    def conclude(self, simulation: Simulation) -> RunResult:
        """Judge it, but let a diagnosis that is under way finish first."""
        for _ in range(_MOST_EXTENSIONS):
            if simulation.result().settled:
                break
            simulation.run_until(simulation.now + ticks(self._machine.diagnosis_wait + 1))
        return simulation.result()

    def _run_with_shortcuts(self, faults: tuple[Fault, ...]) -> tuple[Simulation, Shortcut]:
        grid, golden = self._grid, self._golden
        times = [fault.at for fault in faults]
        simulation = golden.restore(grid.before(min(times)))
        for fault in faults:
            simulation.injector.schedule(fault)
        here, end = grid.before(min(times)) + 1, grid.end_of_window(max(times))
        next_try, pause = here, 1
        settling = Settling(faults, ticks(self._machine.test_period))
        while here < end:
            simulation.run_until(here * grid.step)
            if here >= next_try:
                reach = golden.reach(simulation, end)
                worthwhile = reach >= min(here + _SHORTEST_LEAP, end)
                if worthwhile and (landed := golden.leap(simulation, reach)):
                    simulation, here, pause = landed, reach, 1
                    if here == end:
                        present = simulation.injector.faults_present(simulation.now)
                        return simulation, "never-read" if present else "rejoined"
                elif worthwhile:
                    next_try, pause = here + pause, min(2 * pause, _LONGEST_PAUSE)
            all_injected = here > grid.before(max(times))
            if self._may_settle and all_injected and settling.is_settled(simulation):
                return simulation, "settled"
            here += 1
        simulation.run_until(end * grid.step)
        return simulation, "none"

    def _force(
        self, simulation: Simulation, board: str, fault: Fault
    ) -> Literal["found", "hidden", "disarming"] | None:
        """Make the machine rely on the board that has a latent fault."""
        if not self._machine.redundant or self._machine.condition != "healthy":
            return None
        if board in ("sv1", "sv2"):
            result = self._after(simulation, "arbiter.comparator", "flip")
            if result.service == "degraded" and result.alarms == (board,):
                return "found"
        # Not by the experiment's id, which in a sweep keeps step with the faulty bit.
        random = Random(fault.model_dump_json())
        victims = {
            "sv1": "sv2",
            "sv2": "sv1",
            "arbiter": f"sv{random.randint(1, 2)}",
            **dict.fromkeys(("spare", "switch"), f"pe{random.randint(1, self._machine.ports)}"),
        }
        if board not in victims:
            return "hidden"  # a working port has been through its diagnosis already
        result = self._after(simulation, f"{victims[board]}.cpu", "dead")
        return "hidden" if result.service == "degraded" else "disarming"

    def _after(self, simulation: Simulation, site: str, kind: Literal["flip", "dead"]) -> RunResult:
        simulation.injector.schedule(Fault(at=seconds(simulation.now), site=site, kind=kind))
        start, ledger = simulation.now, simulation.mcr.ledger
        while simulation.now < start + 2 * ledger.patience:
            simulation.run_until(simulation.now + self._grid.step)
            reacted_at = last_change(simulation.injector)
            if reacted_at > start and ledger.has_flowed_since(reacted_at):
                return simulation.result()
        return self.conclude(simulation)


_bench_for = lru_cache(maxsize=1)(Bench)
