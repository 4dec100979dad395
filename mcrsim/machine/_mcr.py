"""The whole MCR, wired together. All of it is plain data that pickle can copy."""

from collections.abc import Collection, Mapping
from hashlib import sha256, shake_128

from mcrsim.boards import (
    RAM,
    Backplane,
    Board,
    Comparator,
    PortBoard,
    Site,
    SupervisorBoard,
    port_names,
    sites_of,
    supervisor_names,
)
from mcrsim.kernel import ARBITER, MCRBUS, SWITCH, Clock, EventQueue, Process, Scheduler, ticks
from mcrsim.machine._firmware import Roms
from mcrsim.machine.processes import (
    Arbiter,
    Line,
    Mcrbus,
    OutsideLine,
    OutsideScoreboard,
    Panel,
    Port,
    Supervisors,
    Switch,
)
from mcrsim.machine.service import FrameMaker, Scoreboard, ServiceRule, Timeline
from mcrsim.scenario import TEST_PERIOD_STEP, Fault, Scenario, logic_of

PRESET_FAULTS = {
    "one-supervisor": Fault(site="sv1.cpu", kind="dead"),
    "spare-in-use": Fault(site="pe1.cpu", kind="dead"),
}


class Mcr:
    def __init__(self, scenario: Scenario, roms: Roms, outside: Collection[int] = ()) -> None:
        """The `outside` lines have a real far end in place of generated traffic."""
        machine, traffic = scenario.machine, scenario.traffic
        names = port_names(machine.redundant, machine.ports)
        lines = range(1, machine.ports + 1)
        self.seed = scenario.seed
        self.preset_fault = PRESET_FAULTS.get(machine.condition)
        self.stopped_clocks: set[str] = set()
        self.timeline = timeline = Timeline()
        self.queue = queue = EventQueue()
        self.backplane = bus = Backplane(queue, len(names), machine.ports * machine.redundant)

        step = round(machine.test_period / TEST_PERIOD_STEP)
        pair = {
            name: SupervisorBoard(number, queue, roms.supervisor.image, bus, machine.ports, step)
            for number, name in enumerate(supervisor_names(machine.redundant))
        }
        self.supervisors = Supervisors(pair, queue, timeline)

        self.ports = [
            Port(name, PortBoard(slot, queue, roms.port.image, bus, traffic.bit_rate))
            for slot, name in enumerate(names, 1)
        ]
        port_boards = [port.board for port in self.ports]
        comparator = self.arbiter = None
        if machine.redundant:
            logic, wait = logic_of(machine.arbiter), ticks(machine.diagnosis_wait)
            comparator = Comparator(queue, pair["sv1"], pair["sv2"], logic.circuits)
            self.arbiter = Arbiter(
                logic, wait, comparator, self.supervisors, port_boards, bus, timeline
            )
        self.boards: dict[str, Board] = pair | dict(zip(names, port_boards, strict=True))
        self.scheduler = Scheduler(queue, [pair["sv1"], pair.get("sv2"), *port_boards], comparator)
        if not machine.shortcuts:
            self.scheduler.take_no_shortcuts()
        self.mcrbus = Mcrbus(bus, port_boards)
        self.panel = Panel(["sv1", *names], bus, timeline)

        maker = FrameMaker(scenario.seed, machine.ports, traffic.min_bytes, traffic.max_bytes)
        scoreboard = OutsideScoreboard if outside else Scoreboard
        self.scoreboard = scoreboard(maker, *_timeout_and_pause_threshold(scenario), timeline)
        self.service_rule = ServiceRule(traffic.outage_threshold, ticks(machine.test_period))
        self.switch = Switch(self.ports, machine.ports, bus, self.scoreboard, timeline)
        self.lines = [
            OutsideLine(line, scenario, queue, self.switch, self.scoreboard)
            if line in outside and isinstance(self.scoreboard, OutsideScoreboard)
            else Line(line, scenario, maker, self.switch, self.scoreboard)
            for line in lines
        ]

        for name in self.boards:
            self._fit_board(name, 0)
        self._general_reset(0)
        self.review(0)

    @property
    def sites(self) -> Mapping[str, Site]:
        circuits = self.arbiter.logic.circuits if self.arbiter else ()
        return sites_of(self.arbiter is not None, len(self.lines), circuits)

    @property
    def trace_digest(self) -> str:
        digests = " ".join(str(board.cpu.digest) for board in self.boards.values())
        return sha256(digests.encode()).hexdigest()[:32]

    def processes(self, clock: Clock) -> list[Process]:
        modules = (self.supervisors, self.arbiter, self.switch, self.panel, self.mcrbus)
        processes = [module.process(clock) for module in (*modules, *self.lines) if module]
        return processes + [port.process(clock, self.switch) for port in self.ports]

    def review(self, now: int) -> None:
        """Have everything look at its inputs again, as a fault may have changed any of them."""
        for board in self.boards.values():
            board.review()
            board.poke(now)
        self.supervisors.drive(None, now)
        for process in (SWITCH, MCRBUS, ARBITER) if self.arbiter else (SWITCH, MCRBUS):
            self.queue.wake(process, now)

    def replace(self, name: str, now: int) -> None:
        """Swap a board. All but a cable or a redundant machine's port need a general reset."""
        if name in self.boards:
            self._fit_board(name, now)
        if self.arbiter and isinstance(self.boards.get(name), PortBoard):
            self.boards[name].reset(now)
        elif not name.startswith("line"):
            self.timeline.add(now, "reset", "general reset" + " (state 0)" * bool(self.arbiter))
            self._general_reset(now)

    def _fit_board(self, name: str, now: int) -> None:
        ram = shake_128(f"{self.seed} {name} {now}".encode()).digest(len(RAM))
        self.boards[name].fit_new_chips(ram)

    def _general_reset(self, now: int) -> None:
        self.supervisors.general_reset(now)
        for port in self.ports:
            port.board.reset(now)
        self.backplane.reset(now)
        if self.arbiter:
            self.arbiter.general_reset(now)


def _timeout_and_pause_threshold(scenario: Scenario) -> tuple[int, int]:
    """How long a frame may wait in a sound machine: through a diagnosis, and ordinarily."""
    longest_frame = (scenario.traffic.max_bytes + 6) * 8 / scenario.traffic.bit_rate
    diagnosis = scenario.machine.diagnosis_wait * scenario.machine.redundant
    return ticks(diagnosis + 0.2 + 16 * longest_frame), ticks(0.03 + 3 * longest_frame)
