"""The machine as a run left it: where each part stands in the diagram, and how it is marked."""

from dataclasses import dataclass
from typing import NamedTuple

from mcrsim.machine.service import RunResult
from mcrsim.scenario import Scenario

_PITCH, _NARROWEST = 92, 400


class Part(NamedTuple):
    name: str
    x: float  # of its middle
    state: str  # "failed", "faulty", "touched", "idle" or "sound"
    note: str


@dataclass(frozen=True)
class Diagram:
    width: int
    supervisors: list[Part]
    arbiter: Part | None
    bus: Part
    ports: list[Part]
    switch: Part | None
    lines: list[Part]
    active: str | None
    spare_line: int | None

    @property
    def height(self) -> int:
        return 336 if self.switch else 276


def machine_diagram(scenario: Scenario, run: RunResult) -> Diagram:
    machine = scenario.machine
    ports = machine.description.named("port")
    width = max(_NARROWEST, _PITCH * len(ports) + 16)
    middle = width / 2
    slots = [middle + _PITCH * (slot - (len(ports) - 1) / 2) for slot in range(len(ports))]
    marks = _marks(scenario, run)

    def part(name: str, x: float, role: str = "", idle: bool = False) -> Part:
        return Part(name, x, *marks.get(name, ("idle" if idle else "sound", role)))

    def supervisor(name: str, x: float) -> Part:
        active = name == run.active_supervisor
        role = "active" if active else "standby" if run.active_supervisor else "off the bus"
        return part(name, x, role, not active)

    def port(name: str, x: float) -> Part:
        if name != "spare":
            return part(name, x)
        line = run.spare_serves_line
        return part(name, x, f"on line {line}" if line else "standby", not line)

    places = (middle - 130, middle + 130) if machine.redundant else (middle,)
    state = f"state {run.arbiter_states[-1]}" if run.arbiter_states else ""
    return Diagram(
        width,
        list(map(supervisor, machine.description.named("supervisor"), places)),
        part("arbiter", middle, state) if machine.redundant else None,
        part("mcrbus", middle),
        list(map(port, ports, slots)),
        part("switch", middle) if machine.redundant else None,
        [part(f"line{line}", x) for line, x in enumerate(slots[: machine.ports], 1)],
        run.active_supervisor,
        run.spare_serves_line,
    )


def _marks(scenario: Scenario, run: RunResult) -> dict[str, tuple[str, str]]:
    """Each kind of mark overrides those before it."""
    repaired_at = {each.board: each.at for each in sorted(scenario.repair, key=lambda r: r.at)}
    marks = dict.fromkeys(repaired_at, ("touched", "replaced"))
    lasting = {}
    for fault in scenario.fault:
        board, _, part = fault.site.partition(".")
        if fault.at > repaired_at.get(board, -1):
            ended = fault.duration is not None and fault.at + fault.duration <= run.simulated_s
            passing = ended or (fault.kind == "flip" and part != "eprom")
            marks[board] = "touched", "was hit"
            if fault.period or not passing:
                lasting[board] = "faulty", "faulty"
    unserved = {f"line{line}": ("failed", "unserved") for line in run.unserved_lines}
    return marks | lasting | unserved | dict.fromkeys(run.alarms, ("failed", "lamp lit"))
