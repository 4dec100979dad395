import re
from dataclasses import replace
from itertools import combinations, pairwise

import pytest
from support.report_page import released

from mcrsim import Scenario
from mcrsim.boards._kind import BoardKind, BoardSpec, Link
from mcrsim.design._description import describe
from mcrsim.report.content._stored_run import read_stored_run
from mcrsim.report.page._machine_diagram import machine_diagram
from mcrsim.report.page._page import as_svg

MCR = describe(True, 2)
NEW_KIND = BoardKind("added for the diagram's tests", build=lambda spec, rack: None)


def with_board(machine, name, *links, kind=NEW_KIND):
    added = tuple(Link(*link.split()) for link in links)
    boards = (*machine.boards, BoardSpec(name, kind))
    return replace(machine, boards=boards, links=machine.links + added)


def renamed(machine, **names):
    def new(name):
        return names.get(name, name)

    return replace(
        machine,
        boards=tuple(replace(board, name=new(board.name)) for board in machine.boards),
        links=tuple(Link(kind, new(source), new(target)) for kind, source, target in machine.links),
        groups=tuple(g._replace(members=tuple(map(new, g.members))) for g in machine.groups),
    )


TRIPLE = with_board(MCR, "sv3", "bus sv3 mcrbus", "compare arbiter sv3", kind=MCR.board("sv1").kind)
OTHER_NAMES = renamed(
    MCR, sv1="left", sv2="right", pe1="sv1", pe2="spare", spare="reserve_port", line2="west"
)
MACHINES = {
    "simplex": describe(False, 1),
    "largest": describe(True, 6),
    "three Supervisors": TRIPLE,
    "other names": OTHER_NAMES,
    "on the bus": with_board(MCR, "logger", "bus logger mcrbus"),
    "on a simplex bus": with_board(describe(False, 2), "logger", "bus logger mcrbus"),
    "on a Supervisor": with_board(TRIPLE, "panel", "serial panel sv1", "bus panel mcrbus"),
    "across the rows": with_board(
        MCR, "power", "feed power arbiter", "feed power pe1", "feed power switch", "tap line1 power"
    ),
    "not linked": with_board(MCR, "fan"),
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    stored = read_stored_run(released(tmp_path_factory.mktemp("old"))).results.run
    return replace(stored, active_supervisor="sv1", spare_serves_line=None, alarms=())


def corners(wire):
    x, y = map(float, re.match(r"M(\S+) ([\d.]+)", wire.path).groups())
    yield x, y
    for direction, to in re.findall(r"([HV])([\d.]+)", wire.path):
        x, y = (float(to), y) if direction == "H" else (x, float(to))
        yield x, y


def extent(box):
    return (
        (box.x - box.width / 2, box.y - box.height / 2),
        (box.x + box.width / 2, box.y + box.height / 2),
    )


def overlap(first, second):
    """Each is a rectangle or a piece of wire, given by two opposite corners."""
    return all(
        min(a) <= max(b) and min(b) <= max(a)
        for a, b in zip(zip(*first, strict=True), zip(*second, strict=True), strict=True)
    )


def boards_touched(diagram, wire):
    pieces = list(pairwise(corners(wire)))
    return frozenset(
        name
        for name, box in diagram.boxes.items()
        if any(overlap(extent(box), piece) for piece in pieces)
    )


@pytest.mark.parametrize("machine", MACHINES.values(), ids=MACHINES)
def test_every_board_has_room_of_its_own_within_the_picture(run, machine):
    diagram = machine_diagram(Scenario(), run, machine)
    drawn = re.findall(r'data-part="(.*?)"', as_svg(diagram))
    assert sorted(drawn) == sorted(board.name for board in machine.boards)
    extents = list(map(extent, diagram.boxes.values()))
    assert not any(overlap(*pair) for pair in combinations(extents, 2))
    points = [point for shape in (*extents, *map(corners, diagram.wires)) for point in shape]
    assert all(0 < x < diagram.width and 0 < y < diagram.height for x, y in points)


@pytest.mark.parametrize("machine", MACHINES.values(), ids=MACHINES)
def test_each_wire_touches_two_linked_boards_and_no_other(run, machine):
    diagram = machine_diagram(Scenario(), run, machine)
    switch = machine.named("switch")
    linked = {
        frozenset((source, switch[0] if kind == "line" and switch else target))
        for kind, source, target in machine.links
    }
    assert {boards_touched(diagram, wire) for wire in diagram.wires} == linked
    assert len(diagram.wires) == len(linked)


def test_an_unknown_board_stands_in_the_row_that_its_links_suggest(run):
    boxes = machine_diagram(Scenario(), run, MACHINES["on the bus"]).boxes
    assert boxes["logger"].y == boxes["spare"].y
    assert boxes["logger"].x > boxes["switch"].x + boxes["switch"].width / 2
    boxes = machine_diagram(Scenario(), run, MACHINES["on a Supervisor"]).boxes
    assert boxes["panel"].y == boxes["sv1"].y == boxes["sv3"].y


def test_duties_and_rerouting_follow_the_description_and_not_the_names(run):
    run = replace(run, active_supervisor="right", spare_serves_line=2, unserved_lines=(2,))
    diagram = machine_diagram(Scenario(), run, OTHER_NAMES)
    assert {name: mark.note for name, mark in diagram.marks.items() if mark.note} == {
        "left": "standby",
        "right": "active",
        "arbiter": "state 0",
        "reserve_port": "on line 2",
        "west": "unserved",
    }
    styled = (wire for wire in diagram.wires if wire.style)
    assert {" ".join(sorted(boards_touched(diagram, wire))): wire.style for wire in styled} == {
        "left mcrbus": "off",
        "spare switch": "off",
        "reserve_port switch": "rerouted",
        "switch west": "rerouted",
    }


def test_permanent_transient_and_repaired_faults_are_told_apart(run):
    faults = {"sv1.ram": "dead", "sv2.cpu": "flip", "pe1.cpu": "dead", "pe2.cpu": "dead"}
    keys = [{"site": site, "kind": kind} for site, kind in faults.items()]
    keys.append({"site": "pe3.eprom", "kind": "flip", "address": 1})
    scenario = Scenario(
        fault=[{"at": 1, **each} for each in keys], repair={"at": 2, "board": "sv1"}
    )
    diagram = machine_diagram(scenario, replace(run, alarms=("pe2",), unserved_lines=(1,)))
    assert {name: mark.note for name, mark in diagram.marks.items() if mark.note} == {
        "sv1": "replaced",
        "sv2": "was hit",
        "arbiter": "state 0",
        "pe1": "faulty",
        "pe2": "lamp lit",
        "pe3": "faulty",
        "spare": "standby",
        "line1": "unserved",
    }
