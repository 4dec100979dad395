"""The simulated machine as a bridge drives it, either live or from a recording.

It never reads the wall clock, so its inputs and their ticks determine all that it does.
"""

from dataclasses import dataclass
from hashlib import sha256

from mcrsim.machine import Console, Roms, Simulation
from mcrsim.machine.processes import OutsideFarEnd
from mcrsim.scenario import Scenario


@dataclass(frozen=True)
class BridgeSetup:
    scenario: Scenario
    roms: Roms
    lines: tuple[int, ...]  # the numbers of the lines that are connected to serial ports


@dataclass(frozen=True)
class BridgeOutput:
    frames: dict[int, list[bytes]]  # by line
    text: bytes


class BridgedMachine:
    def __init__(self, setup: BridgeSetup) -> None:
        scenario = setup.scenario
        self.simulation = Simulation.power_up(scenario, setup.roms, setup.lines)
        for action in scenario.fault + scenario.repair:
            self.simulation.injector.schedule(action)
        self.mcr = self.simulation.mcr
        self.console = Console(self.mcr)
        self.lines = {
            number: line
            for number, line in enumerate(self.mcr.lines, 1)
            if isinstance(line, OutsideFarEnd)
        }
        self._output_hashes = {number: sha256() for number in self.lines}

    @property
    def now(self) -> int:
        return self.simulation.now

    def run_until(self, tick: int) -> BridgeOutput:
        self.simulation.run_until(tick)
        frames = {number: line.take_outgoing() for number, line in self.lines.items()}
        for number, wires in frames.items():
            self._output_hashes[number].update(b"".join(wires))
        return BridgeOutput(frames, self.console.take_output(self.now))

    def digests(self) -> tuple[str, str]:
        """The digest of the CPUs' bus cycles, and that of the frames that came out.

        Frames are moved by DMA, so the first digest does not cover their contents.
        """
        frames = sha256(b"".join(each.digest() for each in self._output_hashes.values()))
        return self.mcr.trace_digest, frames.hexdigest()[:32]
