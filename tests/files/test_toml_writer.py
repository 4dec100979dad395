import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.wrong_arbiters import wrong_arbiter

import mcrsim
from mcrsim.files._section import as_in_a_file
from mcrsim.files._toml_writer import as_toml


@pytest.mark.parametrize("name", ["thesis", "one-of-two-repaired", "port-repair"])
def test_a_scenario_reads_back(name, tmp_path):
    scenario = mcrsim.load(name, {"machine.arbiter": wrong_arbiter("forgets TRAP")})
    (tmp_path / "copy.toml").write_text(as_toml(scenario))
    assert mcrsim.load(tmp_path / "copy.toml").model_dump() == scenario.model_dump()


@settings(derandomize=True, deadline=None, database=None, max_examples=50)
@given(st.text())
def test_any_title_stays_text(title):
    scenario = mcrsim.Scenario(title=title)
    assert tomllib.loads(as_toml(scenario)) == {"format": 1, **as_in_a_file(scenario)}
