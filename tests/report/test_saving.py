import json

import pytest
import tomli_w

from mcrsim import Results, Scenario, __version__, load
from mcrsim.report import _saving
from mcrsim.study._inputs import copy_inputs


def save(results, scenario, folder):
    return _saving.save_with_report(results, scenario, copy_inputs(scenario), folder)


def seed_in(folder):
    return json.loads((folder / "result.json").read_text())["seed"]


def test_results_are_stored_with_a_scenario_that_loads(tmp_path):
    scenario = load("thesis", {"machine.ports": 2})
    assert (
        save(Results(0), scenario, tmp_path)[0] == f"Saved in {tmp_path}: result.json, report.html"
    )
    stored = json.loads((tmp_path / "result.json").read_text())
    assert (stored["format"], stored["mcrsim"]) == (1, __version__)
    (tmp_path / "a.toml").write_text(tomli_w.dumps(stored["scenario"]))
    assert load(tmp_path / "a.toml") == scenario


def test_earlier_results_are_moved_aside_in_order(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for seed in (1, 2, 3):
        notes = save(Results(seed), Scenario(), tmp_path)
    assert notes[0] == f"Moved the earlier results to {tmp_path / 'earlier-2'}"
    assert [seed_in(tmp_path / name) for name in ("earlier-1", "earlier-2", ".")] == [1, 2, 3]
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_the_same_results_again_leave_no_copy(tmp_path):
    for _ in range(2):
        save(Results(1), Scenario(), tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"result.json", "report.html", "inputs"}


@pytest.mark.parametrize(
    "name",
    ["lifetime.png", "memory.svg", "divergence.png", "divergence-2.png", "divergence-of-17-2.png"],
)
def test_a_plot_without_its_result_is_moved_aside_too(tmp_path, name):
    (tmp_path / name).write_text("earlier")
    save(Results(1), Scenario(), tmp_path)
    assert (tmp_path / "earlier-1" / name).read_text() == "earlier"
