"""What docs/files.md promises: each way of writing a file gives the clean file's result."""

import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.command_line import mcrsim

from mcrsim import Fault, InputError, Machine, Scenario, load, models
from mcrsim.asm._assembler import assemble
from mcrsim.asm._images import load_cells
from mcrsim.design._assumptions import ModeKey, default_assumptions, load_assumptions
from mcrsim.design._parts_file import find_parts_list
from mcrsim.models._expressions import parse
from mcrsim.scenario._arbiter_table import find_arbiter, logic_of
from mcrsim.scenario._loader import parse_override

SCENARIO = """\
machine = { parts = "ceramic", arbiter = "hardened", ports = 3 }
rates.parts_list = "thesis"
[[fault]]
at = "2.5 s"
site = "sv1.cpu"
kind = "stuck-at-1"
register = "sp"
[[repair]]
at = "6 s"
board = "sv1"
[expect]
outcome = "none"
alarms = ["sv1"]
hazards = "port-reset"
active_supervisor = "sv2"
[campaign]
sites = ["pe*"]
kinds = ["flip", "dead"]
[lifetime]
maintenance = ["one-technician"]
[[vary]]
traffic.load = { from = 0.1, to = 0.2, points = 2 }
"""
MODEL = """\
AT = "5,5 H"
[Parameters]
Rate = 0.5
rate = "0,25"
[Block.Pump]
Kind = "Standby"
Mode = "COLD"
Rate = "Rate"
[Block.pump]
KIND = "component"
rate = "rate"
[Block.Both]
kind = "Series"
Of = ["Pump", "pump"]
"""
CODE_PAGE = "is not UTF-8 text, and its code page is unknown; save it as UTF-8"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, encoding="utf-8", name="a.toml"):
    Path(name).write_bytes(text.encode(encoding))
    return Path(name)


def refusal(function, *arguments, **keys):
    with pytest.raises(InputError) as error:
        function(*arguments, **keys)
    return str(error.value)


@settings(derandomize=True, deadline=None, database=None, max_examples=15)
@given(st.randoms(use_true_random=True))
def test_a_scenario_in_any_letter_case(chance):
    mixed = "".join(chance.choice([letter, letter.upper()]) for letter in SCENARIO)
    typed = load(saved(mixed), {"Fault.1.AT": "3 s", "machine.PORTS": 2})
    assert typed == load(saved(SCENARIO), {"fault.1.at": "3 s", "machine.ports": 2})


def test_the_users_own_text_keeps_its_case():
    saved("rows = { when = 'mismatch', next = 1 }\ntitle = 'Mine'", name="Hardened")
    scenario = load(saved("TITLE = 'Dead'\nmachine.arbiter = 'Hardened'\nfirmware.Port = 'P.asm'"))
    assert (scenario.title, scenario.machine.arbiter.title) == ("Dead", "Mine")
    assert scenario.firmware.port.name == "P.asm"


def test_values_as_they_are_typed():
    typed = "traffic.load=0,25 lifetime.mttr=5,5h seed=40H machine.shortcuts=False rates.port=.5"
    clean = {"traffic.load": 0.25, "lifetime.mttr": "330 min", "seed": 64}
    clean |= {"machine.shortcuts": False, "rates.port": 0.5}
    assert load("HEALTHY", dict(map(parse_override, typed.split()))) == load("healthy", clean)


def test_a_large_whole_number_as_text_is_exact():
    assert load("healthy", {"seed": str(2**53 + 1)}).seed == 2**53 + 1


@pytest.mark.parametrize(
    ("page", "words"), [("cp1252", "Reparação"), ("cp1251", "Ремонт"), ("cp932", "表")]
)
def test_a_code_page_matters_only_outside_comments(page, words):
    assert load(saved(f"# {words}\nseed = 7 # {words}\n", page)) == Scenario(seed=7)
    assert refusal(load, saved(f"# {words}\ntitle = '{words}'", page)) == (
        f"a.toml:2: title: {CODE_PAGE}"
    )
    assert refusal(load, saved(f"{words} = 1\n", page)).endswith(f"; that line {CODE_PAGE}")
    program = assemble(saved(f"NOP ; {words}\n\x1a\0", page, "a.asm"))
    assert program.cells == {0: 0}
    assert b"NOP ; " in program.listing().encode()
    assert refusal(assemble, saved(f"DB '{words}'", page, "a.asm")) == (
        "a.asm:1: the string is not ASCII; write its other bytes as numbers"
    )


def test_an_arbiter_a_parts_list_and_assumptions_in_capitals():
    table = 'circuits = "watchdog"\nrows = [{ state = 0, when = "mismatch", next = 1 }]'
    assert logic_of(find_arbiter(saved(table.upper()))).circuits == ("watchdog",)
    parts = find_parts_list(saved("Boards.SWITCH = { Part = 'Relay', RATE = 2, only = 'Simplex' }"))
    assert [(p.part, p.rate, p.only) for p in parts.on("switch")] == [("Relay", 2, "simplex")]
    text = default_assumptions().read_text("utf-8")
    capitals = re.sub(r"\b(quantity|rate|fails_as|parts)\b", lambda key: key[0].upper(), text)
    assert load_assumptions(saved(capitals)) == load_assumptions(None)
    assert ModeKey.parse("RAM Stuck Row") == ModeKey.parse("ram stuck row")


def test_a_models_keys_are_in_any_case_but_its_names_are_not():
    model = models.load(saved(MODEL))
    assert model.hours == 5.5
    assert [(each.name, each.rate) for each in model.top.of] == [("Pump", 0.5), ("pump", 0.25)]
    model = models.load("a.toml", {"rate": "0,75", "BLOCK.Pump.RATE": 2, "At": "1 h"})
    assert (model.hours, [each.rate for each in model.top.of]) == (1, [2, 0.75])
    assert refusal(models.load, saved(MODEL.replace('rate = "rate"', "rate = -1"))) == (
        "a.toml:11: block.pump.rate: must be greater than or equal to 0, not -1"
    )
    assert refusal(models.load, saved(MODEL), {"block.PUMP.rate": 1}).endswith(
        "block.PUMP.kind: is missing; expected one of component, event, series, parallel, k-of-n, "
        "capacity, nmr, flux-summing, standby, and, or, at-least, chain, net, file"
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("MAX(1,5)", 5),
        ("2 \N{MULTIPLICATION SIGN} 3 \N{EN DASH} 1", 5),
        ("NOT 0 AND (0 OR 1)", 1),
        ("NOT - AND", 4),
        ("1.250,5", 1250.5),
        ("90 MIN", 1.5),
    ],
)
def test_expressions(text, value):
    assert parse(text).number({"NOT": 7, "AND": 3}) == value


def test_a_comma_in_an_expression():
    assert refusal(models.Component, mttf="1,500 h") == (
        "Component: mttf: '1,500' is ambiguous; write 1500 or 1,5"
    )
    assert refusal(models.Component, rate="2 * 0,5") == (
        "Component: rate: expected an operator or a decimal point at ',5' of '2 * 0,5'"
    )


def test_examples_in_any_case():
    assert mcrsim("examples", "Failover").out == "Copied failover.toml\n"
    assert models.load("TMR-Mission").title == models.load("tmr-mission").title


def test_an_include_is_found_as_on_dos():
    Path("lib").mkdir()
    saved("DB 1", name="lib/board.inc")
    source = saved("INCLUDE LIB\\BOARD.INC", name="a.asm")
    assert assemble(source).cells == {0: 1}
    if not Path("lib/Board.inc").exists():  # this file system is case-sensitive
        saved("DB 2", name="lib/Board.inc")
        assert refusal(assemble, source) == (
            r"a.asm:1: 'LIB\\BOARD.INC' could be Board.inc or board.inc"
        )


def test_a_hex_file_may_have_a_title_and_comments_but_no_damaged_record():
    text = "Versão 2\n; first\n:010000007689\n# last\n:00000001ff\n"
    assert load_cells(saved(text, "cp1252", "a.hex")) == {0: 0x76}
    damaged = saved(text.replace(":01", "01"), name="a.hex")
    assert refusal(load_cells, damaged) == "a.hex:3: not an Intel HEX record"


def test_arguments_of_the_wrong_type():
    machine = Machine()
    assert [
        refusal(Machine, "thesis"),
        refusal(Machine.restore, b""),
        refusal(machine.run_until, "2 s"),
        refusal(machine.schedule, {"at": 1}),
        refusal(machine.memory, "sv1", "4000H"),
        refusal(machine.memory, "sv1", 0, 1.5),
        refusal(machine.registers, ["sv1"]),
        refusal(load, 0),
        refusal(load, "thesis", ["seed=1"]),
        refusal(models.load, "tmr-mission", {1: 2}),
    ] == [
        "scenario: must be what mcrsim.load returns, not 'thesis'",
        "snapshot: must be what Machine.snapshot returns, not b''",
        "time_s: must be a number of seconds, not '2 s'",
        "action: must be a Fault or a Repair, not {'at': 1}",
        "address: must be a whole number, not '4000H'",
        "length: must be a whole number, not 1.5",
        "board: must be a name such as 'sv1', not ['sv1']",
        "source: must be a file or the name of an example, not 0",
        "overrides: must map dotted keys to values, not ['seed=1']",
        "overrides: must map dotted keys to values, not {1: 2}",
    ]


def test_a_fault_on_the_flag_that_does_not_exist_changes_nothing():
    def digest(*bits):
        faults = [Fault(site="pe1.cpu", kind="stuck-at-1", register="flags", bit=b) for b in bits]
        machine = Machine(Scenario(fault=faults))
        machine.run_until(0.02)
        return machine.result().trace_digest, machine.registers("PE1")

    assert digest(3) == digest() != digest(6)
