"""Lays out the diagram of the machine as a run left it, from the machine's description.

From the top, its rows hold the Supervisors, the MCRBUS, the ports, the switch and the lines. Any
other board stands among the Supervisors if it is linked to one, as the arbiter is, and otherwise
to the right of the ports. Lengths are in pixels, and shapes.svg draws the result.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from mcrsim.design import Description
from mcrsim.machine.service import RunResult
from mcrsim.scenario import Scenario

# The y of the middle of each row. Without a switch, the lines move up.
_TOP, _BUS, _PORTS, _SWITCH, _LINES, _LINES_WITHOUT_SWITCH = 30, 100, 170, 240, 310, 250
# For each row, the y of a gap beside it, along which a wire can run without passing behind a box.
_CHANNELS = {_TOP: 62, _BUS: 62, _PORTS: 202, _SWITCH: 202, _LINES_WITHOUT_SWITCH: 202, _LINES: 262}
_LANES, _LANE_PITCH = 4, 6  # in each channel
_NARROWEST_DIAGRAM, _NARROWEST_BOX, _LETTER = 400, 80, 8
_BOX_HEIGHT, _LINE_HEIGHT, _BAR_HEIGHT = 48, 40, 26
_BAR_MARGIN = 14


class Mark(NamedTuple):
    """How a board is styled, and the words under its name."""

    state: Literal["failed", "faulty", "touched", "idle", "sound"] = "sound"
    note: str = ""


class BoardBox(NamedTuple):
    x: float  # of its middle
    y: int
    width: float
    height: int


class Wire(NamedTuple):
    path: str  # in SVG's notation
    style: str  # "off", "rerouted" or ""


@dataclass(frozen=True)
class MachineDiagram:
    width: int
    height: int
    boxes: Mapping[str, BoardBox]  # by the board's name
    marks: Mapping[str, Mark]
    wires: Sequence[Wire]


def machine_diagram(
    scenario: Scenario, run: RunResult, description: Description | None = None
) -> MachineDiagram:
    """The description is that of the scenario's machine, unless another is given."""
    description = description or scenario.machine.description
    width, boxes = _place_boards(description)
    marks = dict.fromkeys(boxes, Mark()) | _duties(description, run)
    marks |= _damage(description, scenario, run)
    wiring = _Wiring(description, run, boxes, width)
    height = max(box.y for box in boxes.values()) + 26
    return MachineDiagram(wiring.width, height, boxes, marks, wiring.wires)


def _place_boards(description: Description) -> tuple[int, dict[str, BoardBox]]:
    """Returns the diagram's width, and a box for every board."""
    supervisors, ports = description.named("supervisor"), description.named("port")
    buses, switches = description.named("mcrbus")[:1], description.named("switch")[:1]
    port_of = {link.source: link.target for link in description.linked("line")}
    names = [board.name for board in description.boards]
    placed = {*supervisors, *buses, *ports, *switches, *port_of}
    others = [name for name in names if name not in placed]
    with_supervisors = [name for name in others if _neighbours(description, name) & {*supervisors}]
    with_ports = [name for name in others if name not in with_supervisors]
    half = (len(supervisors) + 1) // 2
    top_row = [*supervisors[:half], *with_supervisors, *supervisors[half:]]
    port_row = [*ports, *with_ports]

    box_width = max(_NARROWEST_BOX, _LETTER * max(len(f"✕ {name}") for name in names))
    top_pitch, port_pitch = box_width + 50, box_width + 12
    width = max(_NARROWEST_DIAGRAM, top_pitch * len(top_row) + 10, port_pitch * len(port_row) + 16)
    boxes = {}

    def add_row(row: Sequence[str], y: int, pitch: int, each_width: int) -> None:
        for place, name in enumerate(row):
            x = width / 2 + pitch * (place - (len(row) - 1) / 2)
            boxes[name] = BoardBox(x, y, each_width, _BOX_HEIGHT)

    def bar(y: int, right: float) -> BoardBox:
        return BoardBox((_BAR_MARGIN + right) / 2, y, right - _BAR_MARGIN, _BAR_HEIGHT)

    add_row(top_row, _TOP, top_pitch, box_width + 8)
    boxes |= dict.fromkeys(buses, bar(_BUS, width - _BAR_MARGIN))
    add_row(port_row, _PORTS, port_pitch, box_width)
    # The switch stops short of any board that stands beside the ports.
    end = boxes[ports[-1]].x + box_width / 2 if with_ports else width - _BAR_MARGIN
    boxes |= dict.fromkeys(switches, bar(_SWITCH, end))
    lines_y = _LINES if switches else _LINES_WITHOUT_SWITCH
    for line, port in port_of.items():
        boxes[line] = BoardBox(boxes[port].x, lines_y, box_width, _LINE_HEIGHT)
    return width, boxes


def _neighbours(description: Description, name: str) -> set[str]:
    pairs = ({link.source, link.target} for link in description.links)
    return {other for pair in pairs if name in pair for other in pair - {name}}


def _spare_ports(description: Description, run: RunResult) -> list[tuple[str, int | None]]:
    """Each spare port, and the line that it serves. A run reports that only for the first."""
    spares = [name for name in description.named("port") if description.board(name).is_spare]
    return [(name, None if place else run.spare_serves_line) for place, name in enumerate(spares)]


class _Wiring:
    """One wire for each pair of boards that are linked, however many links they have."""

    def __init__(
        self, description: Description, run: RunResult, boxes: Mapping[str, BoardBox], width: int
    ) -> None:
        self.width = width  # grows if a wire has to go round the right of the boxes
        self.wires: list[Wire] = []
        self._boxes, self._right_edge = boxes, width
        self._lanes: dict[str, int] = {}
        styles = dict(_wire_styles(description, run))
        switched = {link.target for link in description.linked("switch")}
        pairs = {frozenset((link.source, link.target)): link for link in description.links}
        for pair, link in pairs.items():
            source, target = boxes[link.source], boxes[link.target]
            if link.kind == "line" and link.target in switched:  # it gets there by the switch
                target = target._replace(y=_SWITCH)
            path = self._straight(source, target) or self._around(link.source, source, target)
            self.wires.append(Wire(path, styles.get(pair, "")))

    def _straight(self, first: BoardBox, second: BoardBox) -> str | None:
        """A horizontal or vertical path, if there is one that passes behind no other box."""
        narrow, wide = sorted((first, second), key=lambda box: box.width)
        if first.y == second.y:
            left, right = sorted((first.x, second.x))
            if not any(box.y == first.y and left < box.x < right for box in self._boxes.values()):
                return f"M{left:g} {first.y}H{right:g}"
        elif _spans(wide, narrow.x):
            top, bottom = sorted((first.y, second.y))
            if not any(
                top < box.y < bottom and _spans(box, narrow.x) for box in self._boxes.values()
            ):
                return f"M{narrow.x:g} {top}V{bottom}"
        return None

    def _around(self, source_name: str, source: BoardBox, target: BoardBox) -> str:
        """A path along the channels between the rows. The wires from one board share a lane."""
        shift = _LANE_PITCH * self._lanes.setdefault(source_name, len(self._lanes) % _LANES)
        # It leaves and enters off centre, clear of the straight wires.
        start, end = (box.x + box.width / 2 - 8 - shift for box in (source, target))
        first, last = (_CHANNELS[box.y] + shift for box in (source, target))
        path = f"M{start:g} {source.y}V{first}"
        if first != last:
            path += f"H{self._right_edge + shift}V{last}"
            self.width = max(self.width, self._right_edge + shift + _LANE_PITCH)
        return f"{path}H{end:g}V{target.y}"


def _spans(box: BoardBox, x: float) -> bool:
    return abs(x - box.x) <= box.width / 2


def _wire_styles(description: Description, run: RunResult) -> Iterator[tuple[frozenset[str], str]]:
    """The pairs of boards whose wire is out of use, or carries a line that has moved to a spare."""
    for link in description.linked("bus"):
        if link.source in description.named("supervisor") and link.source != run.active_supervisor:
            yield frozenset((link.source, link.target)), "off"
    ports = {name: "rerouted" if line else "off" for name, line in _spare_ports(description, run)}
    for link in description.linked("line"):
        if description.board(link.source).slot == run.spare_serves_line:
            ports[link.target] = "off"
            yield frozenset((link.source, link.target)), "rerouted"
    for link in description.linked("switch"):
        if link.target in ports:
            yield frozenset((link.source, link.target)), ports[link.target]


def _duties(description: Description, run: RunResult) -> dict[str, Mark]:
    """What the redundant boards and the arbiter were doing when the run ended."""
    idle = Mark("idle", "standby" if run.active_supervisor else "off the bus")
    marks = {
        name: Mark(note="active") if name == run.active_supervisor else idle
        for name in description.named("supervisor")
    }
    for name, line in _spare_ports(description, run):
        marks[name] = Mark(note=f"on line {line}") if line else Mark("idle", "standby")
    for state in run.arbiter_states[-1:]:
        marks |= dict.fromkeys(description.named("arbiter"), Mark(note=f"state {state}"))
    return marks


def _damage(description: Description, scenario: Scenario, run: RunResult) -> dict[str, Mark]:
    """The marks of repairs, faults, unserved lines and lamps. Each overrides those before it."""
    repaired_at = {each.board: each.at for each in sorted(scenario.repair, key=lambda r: r.at)}
    touched = dict.fromkeys(repaired_at, Mark("touched", "replaced"))
    faulty = {}
    for fault in scenario.fault:
        site = description.sites[fault.site]
        if fault.at > repaired_at.get(site.board, -1):
            ended = fault.duration is not None and fault.at + fault.duration <= run.simulated_s
            is_gone = ended or (fault.kind == "flip" and not site.is_rom)
            touched[site.board] = Mark("touched", "was hit")
            if fault.period or not is_gone:
                faulty[site.board] = Mark("faulty", "faulty")
    unserved = {
        name: Mark("failed", "unserved")
        for name in description.named("line")
        if description.board(name).slot in run.unserved_lines
    }
    return touched | faulty | unserved | dict.fromkeys(run.alarms, Mark("failed", "lamp lit"))
