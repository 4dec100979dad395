"""An MCR in motion: its state, its injector and a clock."""

import pickle
from collections.abc import Collection
from typing import Self

from mcrsim.kernel import Clock
from mcrsim.machine._firmware import Roms
from mcrsim.machine._injector import Injector
from mcrsim.machine._judge import judge
from mcrsim.machine._mcr import Mcr
from mcrsim.machine.service import RunResult
from mcrsim.scenario import Scenario


class Simulation:
    def __init__(self, injector: Injector, now: int) -> None:
        self.injector = injector
        self.mcr = injector.mcr
        self.now = now
        self._clock: Clock | None = None

    @classmethod
    def power_up(cls, scenario: Scenario, roms: Roms, outside: Collection[int] = ()) -> Self:
        """The scenario's machine, without its script."""
        injector = Injector(Mcr(scenario, roms, outside))
        if injector.mcr.preset_fault:
            injector.preset(injector.mcr.preset_fault)
        return cls(injector, 0)

    def run_until(self, tick: int) -> None:
        if tick <= self.now:
            return
        if self._clock is None:
            self._clock = Clock(self.mcr.scheduler, self.mcr.queue, self.now)
            for process in (self.injector.process(self._clock), *self.mcr.processes(self._clock)):
                self._clock.process(process)
        self._clock.run(tick)
        self.now = tick

    def result(self) -> RunResult:
        return judge(self.injector, self.now)

    def save(self) -> bytes:
        return pickle.dumps((self.injector, self.now), pickle.HIGHEST_PROTOCOL)

    @classmethod
    def restore(cls, saved: bytes) -> Self:
        return cls(*pickle.loads(saved))
