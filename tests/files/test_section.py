import tomllib
from pathlib import Path

import pytest
import tomli_w

from mcrsim import Fault, Scenario, load
from mcrsim.files._section import as_in_a_file
from mcrsim.scenario._loader import scenario_examples


def written_and_loaded(scenario):
    Path("again.toml").write_text(tomli_w.dumps(as_in_a_file(scenario)), "utf-8")
    return load("again.toml")


@pytest.mark.parametrize("name", scenario_examples())
def test_an_example_survives_being_written_out(name):
    scenario = load(name)
    again = written_and_loaded(scenario)
    assert again == scenario
    assert again.model_dump(exclude_unset=True) == scenario.model_dump(exclude_unset=True)


def test_an_expectation_of_none_survives_being_written_out():
    text = '[expect]\noutcome = "none"\nspare_serves_line = "none"\nactive_supervisor = "sv1"'
    Path("a.toml").write_text(text)
    assert as_in_a_file(load("a.toml")) == tomllib.loads(text)


def test_a_scenario_from_python_survives_being_written_out():
    fault = Fault(at=1 / 3, site="sv1.cpu", kind="flip", register="pc", bit=15, duration=None)
    scenario = Scenario(fault=[fault], campaign=None, firmware={"port": Path("p.asm").absolute()})
    assert written_and_loaded(scenario) == scenario
