"""Everything follows the description, also when it is not the thesis's."""

import ast
import re
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from textwrap import dedent
from types import ModuleType

import pytest
from support.machines import build, dead, finish, fork, run, scenario, stuck

import mcrsim
from mcrsim import Repair
from mcrsim.boards._kind import BoardSpec, Link, Option
from mcrsim.campaign.experiment._fingerprint import fingerprint
from mcrsim.campaign.experiment._runner import _runner_for
from mcrsim.campaign.sampling._sampler import causes
from mcrsim.design._assumptions import load_assumptions
from mcrsim.design._description import Description, RedundancyGroup, describe, mistakes_in
from mcrsim.machine import _firmware
from mcrsim.scenario import _machine_table
from mcrsim.scenario._pools import repairable_system

PACKAGE = Path(mcrsim.__file__).parent
MANUAL = (PACKAGE.parent / "docs" / "extending.md").read_text("utf-8")


@pytest.fixture
def redesign(monkeypatch):
    def use(change):
        monkeypatch.setattr(_machine_table, "describe", lambda *keys: change(describe(*keys)))

    return use


def test_no_other_code_names_a_board():
    """`ArbiterOutputs.lamps` is public, and has no machine to ask."""
    name = re.compile(r"(sv|pe)\d*(\.\w*)?|line\d+(\.\w*)?")
    found = {
        path.relative_to(PACKAGE).as_posix()
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Constant) and name.fullmatch(str(node.value))
    }
    assert found == {"design/_description.py", "arbiter/_signals.py"}


def alias(name):
    return f"x{name[::-1]}x"


def renamed(machine):
    return Description(
        tuple(replace(board, name=alias(board.name)) for board in machine.boards),
        tuple(Link(kind, alias(source), alias(target)) for kind, source, target in machine.links),
        tuple(group._replace(members=tuple(map(alias, group.members))) for group in machine.groups),
    )


def test_the_boards_names_change_no_result(redesign):
    def story(name):
        script = [
            dead(f"{name('pe2')}.cpu", 0.2),
            stuck(f"{name('sv1')}.data_bus", 0, at=0.4),
            dead(f"{name('line1')}.rxd", 0.5, duration=0.1),
            stuck(f"{name('arbiter')}.timer", 0, at=1.0),
            Repair(at=1.1, board=name("pe2")),
            Repair(at=1.3, board=name("line1")),
        ]
        return run(2, *script)

    def campaign():
        made = scenario(ports=2, test_period=0.4, campaign={"faults": 40, "window": 1.5})
        _runner_for.cache_clear()  # it knows a machine only by its scenario
        found = mcrsim.run(made.model_copy(update={"run": None}), jobs=1).campaign
        return found.outcomes, found.when_forced, found.diagnosis.keys(), round(found.fault_rate)

    usual, usual_campaign = story(str), campaign()
    redesign(renamed)
    other = story(alias)
    assert (usual.active_supervisor, usual.alarms) == ("sv2", ("sv1",))
    assert (other.active_supervisor, other.alarms) == (alias("sv2"), (alias("sv1"),))
    assert (other.outcome, other.frames) == (usual.outcome, usual.frames)
    assert [event.kind for event in other.timeline] == [event.kind for event in usual.timeline]
    assert campaign() == usual_campaign


def with_board(machine, board, group):
    """It goes after the last board of its kind, or else at the end."""
    kinds = [each.kind for each in machine.boards]
    place = max((i + 1 for i, kind in enumerate(kinds) if kind is board.kind), default=len(kinds))
    groups = {each.kind: each for each in (*machine.groups, group)}
    boards = (*machine.boards[:place], board, *machine.boards[place:])
    links = (*machine.links, Link("bus", board.name, "mcrbus"))
    return Description(boards, links, tuple(groups.values()))


def rates_drawn(made):
    rates = Counter()
    for cause in causes(made, load_assumptions(None)):
        rates[cause.board] += cause.rate * 1e6 * (cause.persistence != "transient")
    return rates


def test_hardware_weights_and_pools_follow_a_third_supervisor_that_the_arbiter_cannot(redesign):
    def with_a_third(machine):
        group = RedundancyGroup("supervisor", ("sv1", "sv2", "sv3"), 1)
        return with_board(machine, replace(machine.board("sv2"), name="sv3"), group)

    redesign(with_a_third)
    machine = build(dead("sv1.cpu", 0.3))
    machine.run_until(0.29)
    assert machine.registers("sv3")["pc"] == machine.registers("sv2")["pc"] != 0
    result = finish(machine, 1.5)
    assert (result.outcome, result.active_supervisor, result.frames.lost) == ("degraded", "sv2", 0)
    assert rates_drawn(scenario())["sv3"] == pytest.approx(227.2922)
    assert repairable_system(scenario()).pools[0].spares == 2
    [mistake] = mistakes_in(scenario().machine.description)
    assert "more need another kind of arbiter" in mistake


@pytest.fixture
def recipes(monkeypatch, tmp_path):
    """The names that the manual's code defines."""
    module = ModuleType("recipes")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    for block in re.findall(r"```python\n(.*?)```", MANUAL, re.S):
        exec(dedent(block).replace("from mcrsim.chips import I8212", ""), vars(module))
    (tmp_path / "logger.asm").write_text(dedent(re.search(r"```asm\n(.*?)```", MANUAL, re.S)[1]))
    usual = _firmware._shipped
    own = {"logger.asm": _firmware._load(tmp_path / "logger.asm")}
    monkeypatch.setattr(_firmware, "_shipped", lambda name: own.get(name) or usual(name))
    return module


def test_the_manuals_option(recipes, redesign, tmp_path):
    def with_latches(machine):
        boards = [
            replace(board, options=(recipes.LATCH_OPTION,)) if board.kind.io_map else board
            for board in machine.boards
        ]
        return replace(machine, boards=tuple(boards))

    before = rates_drawn(scenario())
    redesign(with_latches)
    (tmp_path / "own.asm").write_text("MVI A,5AH\nOUT 88H\nIN 8FH\nHLT\n")
    machine = build(stuck("pe2.keeper", 1, bit=7), port=tmp_path / "own.asm", load=0)
    machine.run_until(0.001)
    assert [machine.registers(board)["a"] for board in ("pe1", "pe2")] == [0x5A, 0xDA]
    assert rates_drawn(scenario())["pe1"] - before["pe1"] == pytest.approx(5.4863)


def test_the_manuals_board(recipes, redesign):
    [before] = mcrsim.predict(scenario(architecture="simplex", lifetime={"maintenance": "thesis"}))
    board, group = (
        BoardSpec("logger", recipes.LOGGER),
        RedundancyGroup("logger", ("logger",), 1),
    )
    redesign(lambda machine: with_board(machine, board, group))

    machine = build(Repair(at=0.1, board="sv1"), Repair(at=0.3, board="logger"))
    machine.run_until(0.2)
    assert machine.memory("logger", 0x4000) == b"\2"
    copy = fork(machine, stuck("logger.count", 1, bit=4, at=0.3001), Repair(at=0.35, board="sv1"))
    for each in machine, copy:
        assert finish(each, 0.4).frames.delivered > 10
    assert [each.memory("logger", 0x4000) for each in (machine, copy)] == [b"\1", b"\x12"]

    # A campaign must notice a change in the fields of either half of a chip written in Python.
    for field, value in ("byte", 9), ("dead", True):
        changed = fork(machine)
        setattr(changed._mcr.boards["logger"].chip("count"), field, value)
        assert fingerprint(changed._simulation) != fingerprint(fork(machine)._simulation)

    rate = rates_drawn(scenario())["logger"]
    assert rate == pytest.approx(206 + 5.4863, rel=0.01)  # table A.1 of the thesis, and the latch
    [after] = mcrsim.predict(scenario(architecture="simplex", lifetime={"maintenance": "thesis"}))
    assert 1 / after.mttf_h - 1 / before.mttf_h == pytest.approx(rate * 1e-6)


def test_an_exception_in_a_chip_that_is_not_compiled_stops_the_run(recipes, redesign):
    board = BoardSpec("logger", recipes.LOGGER)
    redesign(lambda machine: with_board(machine, board, RedundancyGroup("logger", ("logger",), 0)))
    recipes.I8212.read = lambda *_: 1 // 0
    with pytest.raises(ZeroDivisionError):
        build().run_until(0.1)


def test_new_hardware_gets_no_early_endings(recipes, redesign):
    def shortcuts():
        _runner_for.cache_clear()
        campaign = {"sweep": True, "sites": "pe1.cpu", "kinds": "dead", "window": 2}
        made = scenario(ports=2, test_period=0.4, campaign=campaign)
        return mcrsim.run(made.model_copy(update={"run": None}), jobs=1).campaign.shortcuts

    assert shortcuts() == {"settled": 1}
    board = BoardSpec("logger", recipes.LOGGER)
    redesign(lambda machine: with_board(machine, board, RedundancyGroup("logger", ("logger",), 0)))
    assert shortcuts() == {"none": 1}
    _runner_for.cache_clear()


def test_mistakes_in_a_description(recipes):
    machine = describe(True, 2, ("hamming", "watchdog"))
    assert list(mistakes_in(machine)) == []

    def mistakes(grouped=True, **keys):
        board = BoardSpec("x", replace(recipes.LOGGER, name="mistaken", **keys))
        group = RedundancyGroup("mistaken", ("x",) * grouped, 0)
        return " ".join(mistakes_in(with_board(machine, board, group)))

    sockets = recipes.LOGGER.io_map
    assert mistakes() == ""
    assert "would never fail" in mistakes(grouped=False)
    assert "no chips for a campaign" in mistakes(parts=lambda spec: (), chips=())
    assert "unknown table of parts 'psu'" in mistakes(parts=lambda spec: ("psu",))
    assert "the address 14H" in mistakes(io_map=(*sockets, replace(recipes.LATCH, address=0x14)))
    twin = replace(recipes.LATCH, part="count")
    assert mistakes(io_map=(*sockets, twin)) == "two sites are named x.count"
    assert "two options are named 'latch'" in mistakes(options=(Option("latch"), Option("latch")))
