"""`mcrsim sites`, `examples` and `schema`."""

import json
from pathlib import Path

import pytest
from support.command_line import Ended, mcrsim, mcrsim_with_little_space

from mcrsim import load


def setting(*assignments):
    return [word for assignment in assignments for word in ("--set", assignment)]


def test_sites_are_those_of_the_scenarios_machine():
    names = [site["site"] for site in mcrsim("sites", "--json").json["sites"]]
    parts = ("cpu", "ram", "eprom", "data_bus", "address_bus", "clock")
    promised = {f"{board}.{part}" for board in ("sv1", "sv2", "pe4", "spare") for part in parts}
    assert promised | {"pe2.8273", "arbiter.comparator"} <= set(names)
    simplex = mcrsim("sites", "simplex", *setting("machine.ports=2")).out.splitlines()[2:]
    boards = {line.split(".")[0] for line in simplex}
    assert boards == {"sv1", "pe1", "pe2", "mcrbus", "line1", "line2"}


def test_every_example_is_listed_with_a_title():
    titles = {row["name"]: row["title"] for row in mcrsim("examples", "--json").json["examples"]}
    assert {"thesis", "failover", "assumptions"} <= set(titles)
    assert all(titles.values())
    rows = mcrsim("examples").out.splitlines()[2:][: len(titles)]
    assert [row.split()[0] for row in rows] == list(titles)


def test_the_firmware_is_copied_and_found_in_the_working_folder():
    assert mcrsim("examples", "firmware") == Ended(0, "Copied firmware\n", "")
    assert mcrsim("examples", "firmware").status == 2
    assert mcrsim("run", "spare-port", "--set", "firmware.port=firmware/port.asm").status == 0
    Path("firmware/port.asm").write_text("  HLT")
    assert mcrsim("run", "spare-port", "--set", "firmware.port=firmware/port.asm").status == 1


def test_an_example_is_copied_but_never_over_a_file():
    assert mcrsim("examples", "thesis") == Ended(0, "Copied thesis.toml\n", "")
    assert load("thesis.toml") == load("thesis")
    Path("thesis.toml").write_text("mine")
    message = "mcrsim: thesis.toml: exists already, and is left as it is\n"
    assert mcrsim("examples", "thesis") == Ended(2, "", message)
    assert Path("thesis.toml").read_text() == "mine"


@pytest.mark.parametrize("name", ["thesis", "firmware"])
def test_a_copy_that_cannot_be_finished_leaves_nothing_in_the_way_of_the_next(name):
    ended = mcrsim_with_little_space(100, "examples", name)
    assert ended == Ended(3, "", "mcrsim: File too large\n")
    assert list(Path().iterdir()) == []
    assert mcrsim("examples", name).status == 0


def test_a_misspelt_example():
    message = "mcrsim: there is no example 'tesis'; did you mean 'thesis'?\n"
    assert mcrsim("examples", "tesis") == Ended(2, "", message)


def test_the_published_schema_is_current():
    published = Path(__file__).parents[2] / "docs" / "scenario.schema.json"
    advice = "run: mcrsim schema > docs/scenario.schema.json"
    assert mcrsim("schema").json == json.loads(published.read_text()), advice
    assert mcrsim("schema", "--json").json == {"format": 1, "schema": mcrsim("schema").json}
