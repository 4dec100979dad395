"""A run that is over, and all that it takes to do it again with probes on."""

from dataclasses import dataclass

from mcrsim.kernel import ticks
from mcrsim.machine import Roms, Simulation
from mcrsim.machine.service import RunResult
from mcrsim.scenario import Fault, Repair, Scenario


@dataclass(frozen=True)
class Subject:
    scenario: Scenario
    roms: Roms
    script: tuple[Fault | Repair, ...]  # an experiment's is not its scenario's
    result: RunResult

    @property
    def end(self) -> int:
        return ticks(self.result.simulated_s)

    def event_ticks(self, kind: str | None = None) -> list[int]:
        return [ticks(e.time_s) for e in self.result.timeline if kind in (None, e.kind)]

    def power_up(self) -> Simulation:
        simulation = Simulation.power_up(self.scenario, self.roms)
        for action in self.script:
            simulation.injector.schedule(action)
        return simulation
