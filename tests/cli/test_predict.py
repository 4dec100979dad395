"""`mcrsim predict`, `rank` and `parts`."""

import math
from pathlib import Path

import pytest
from support.command_line import Ended, mcrsim

from mcrsim.solvers import _transient


def rows(ended):
    return [" ".join(line.split()) for line in ended.out.splitlines()]


def test_the_figures_of_a_model_are_at_the_top_of_the_json():
    options = "--at", "90 min", "--set", "coverage=0.5", "--reliability", 0.5, "--json"
    document = mcrsim("predict", "self-checking-module", *options).json
    expected = {
        "format": 1,
        "reliability": math.exp(-0.015),
        "safety": 0.5 + 0.5 * math.exp(-0.015),
        "availability": 0,
        "mttf_h": 100,
        "mission_time_h": 100 * math.log(2),
    }
    assert {key: document[key] for key in expected} == pytest.approx(expected)


def test_a_scenario_at_a_time_agrees_with_its_net():
    policy = "--set", "lifetime.maintenance=crew-per-board"
    plain = mcrsim("predict", "healthy", *policy, "--json").json
    timed = mcrsim("predict", "healthy", *policy, "--at", "1 d", "--json").json
    (point,) = timed.pop("curves")
    net = mcrsim("predict", "mcr-net", "--at", "1 d", "--json").json
    assert timed == plain
    assert [point["reliability"], point["unavailability"]] == pytest.approx(
        [net["reliability"], net["point_unavailability"]], rel=1e-5
    )
    last = rows(mcrsim("predict", "healthy", *policy, "--at", "1 d"))[-1]
    assert last.startswith(f"crew-per-board 24 {net['reliability']:.8f}")


def test_an_infinite_time_is_valid_json():
    ended = mcrsim("predict", "tmr-mission", "--set", "lambda=0", "--json")
    assert (ended.json["mttf_h"], ended.json["infinite"]) == (None, ["mttf_h"])
    assert "Infinity" not in ended.out


def test_a_fault_tree_shows_its_cut_sets_and_importance():
    shown = rows(mcrsim("predict", "ignition-fault-tree"))
    assert "Reliability 0.999978304 2.169566e-05" in shown
    assert "1e-06 switch-1-shorted, switch-2-shorted, relay-1-closed, relay-2-closed" in shown
    assert "shock 1.25e-05 0.999991 0.576147 46092.2" in shown


def test_a_simulation_is_labelled_and_names_stay_text():
    Path("m.toml").write_text(
        'title = "[red]\\u001b[2J"\n[block.n]\nkind = "net"\nplaces.up = 1\ndown = "up == 0"\n'
        'runs = 200\ntransitions.wear = { delay = "5 h", inputs = "up" }'
    )
    shown = rows(mcrsim("predict", "m.toml"))
    assert shown[:2] == [r"[red]\x1b[2J", "Figure Simulated 95 % interval 1 - value"]
    assert "MTTF, h 5 5 to 5" in shown
    assert "Estimated by simulation with seed 1, not exact." in shown


def test_a_figure_that_has_not_converged_is_null_and_fails(monkeypatch):
    monkeypatch.setattr(_transient, "MAX_DENSE_STATES", 0)
    monkeypatch.setattr(_transient, "MAX_WORK", 0)
    ended = mcrsim("predict", "tmr-coverage", "--json")
    assert (ended.status, ended.json["reliability"]) == (1, None)
    assert ended.json["mttf_h"] > 0
    assert ended.err.splitlines()[0] == (
        "mcrsim: tmr-coverage: no reliability: the transient solution of 5 states has not "
        "converged in 0 steps; ask for an earlier time, or slow the fastest rates"
    )


def test_a_model_is_listed_copied_and_exported():
    assert "mcr-net" in [entry["name"] for entry in mcrsim("examples", "--json").json["models"]]
    assert mcrsim("examples", "mcr-net").out == "Copied mcr-net.toml\n"
    text = mcrsim("predict", "mcr-net.toml", "--prism").out
    assert "  s : [0..71] init 0;\n" in text
    assert mcrsim("predict", "mcr-net", "--prism", "--json").json["prism"] == text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            "run tmr-sorter",
            "tmr-sorter: is a model, not a scenario; use `mcrsim predict tmr-sorter`",
        ),
        (
            "predict healthy --prism",
            "healthy: is a scenario; --reliability, --cut-sets and --prism are for models",
        ),
        ("predict tmr-sorter --at -1h", "--at: must be a finite time from 0, not '-1h'"),
        ("predict tmr-sorter --reliability 86", "a reliability must be between 0 and 1, not 86.0"),
    ],
)
def test_refusals(arguments, message):
    ended = mcrsim(*arguments.split())
    assert (ended.status, ended.out, ended.err) == (2, "", f"mcrsim: {message}\n")


def test_every_time_that_is_asked_for_is_given():
    asked = "predict", "self-checking-module", "--at", "100 h", "--at", "1 d"
    document = mcrsim(*asked, "--json").json
    assert [(point["at_h"], point["reliability"]) for point in document["curves"]] == [
        (100, pytest.approx(math.exp(-1))),
        (24, pytest.approx(math.exp(-0.24))),
    ]
    assert (document["at_h"], document["warnings"]) == (24, [])
    shown = [row.split(" h ")[0] for row in rows(mcrsim(*asked)) if row.startswith("Reliability")]
    assert shown == ["Reliability at 100", "Reliability at 24"]
    document = mcrsim("predict", "healthy", "--at", "100 h", "--at", "1 d", "--json").json
    assert [point["time_h"] for point in document["curves"]] == [100, 24]


def test_a_repeated_reliability_is_not_dropped_in_silence():
    ended = mcrsim("predict", "tmr-mission", "--reliability", 0.5, "--reliability", 0.86)
    assert "--reliability is given more than once; the mission time is for 0.86" in ended.err


def test_figures_with_repair_stand_beside_those_without():
    Path("m.toml").write_text(
        'at = "8760 h"\nblock.top = { kind = "at-least", k = 2, of = "3 * c" }\n'
        'block.c = { kind = "event", rate = 1e-4, mttr = "8 h" }'
    )
    shown = rows(mcrsim("predict", "m.toml"))
    assert {"MTTF, h, repair ignored 8333.333", "MTTF, h, with repair 2091667"} < set(shown)
    assert "Importance for a failure by 8760 h, without repair" in shown
    assert "Importance for long-run downtime, with repair" in shown
    ended = mcrsim("predict", "m.toml", "--json")
    assert ended.json["with_repair"]["reliability"] == pytest.approx(0.995824, abs=1e-6)
    assert (ended.status, ended.err) == (
        0,
        f"mcrsim: warning: m.toml: {ended.json['warnings'][0]}\n",
    )


def test_an_export_has_the_warnings_too():
    ended = mcrsim("predict", "mcr-net", "--prism", "--set", "mttr=4", "--json")
    assert ended.json["warnings"] == ["the parameter mttr has no unit and is taken as 4 h"]


def setting(*assignments):
    return [word for assignment in assignments for word in ("--set", assignment)]


# The thesis's models, solved independently of mcrsim. It prints 521.42, 1845.52 and 12920.13 h.
@pytest.mark.parametrize(
    ("assignments", "maintenance", "mttf_h", "unavailability"),
    [
        (["machine.architecture=simplex"], "thesis", 521.4186, 2.249640e-2),
        (["machine={architecture='simplex', parts='ceramic'}"], "thesis", 1845.518, 6.460235e-3),
        ([], "thesis", 12920.232, 2.347249e-4),
        (["lifetime.maintenance=crew-per-board"], "crew-per-board", 12920.232, 6.824771e-4),
        (["lifetime.maintenance=one-technician"], "one-technician", 12880.629, 9.653488e-4),
    ],
)
def test_the_default_rates_are_the_thesiss(assignments, maintenance, mttf_h, unavailability):
    row = {
        "maintenance": maintenance,
        "mttf_h": pytest.approx(mttf_h, rel=1e-6),
        "unavailability": pytest.approx(unavailability, rel=1e-6),
    }
    document = mcrsim("predict", "healthy", "--json", *setting(*assignments)).json
    assert document == {"format": 1, "predictions": [row], "warnings": []}


def test_rates_and_mttr_reach_the_prediction():
    """Table D.3 of the thesis, for seven ports in all, with the switch rate that it implies."""
    given = setting("machine.ports=6", "rates.switch=22.9005", "lifetime.mttr=5.5h")
    (row,) = mcrsim("predict", "healthy", "--json", *given).json["predictions"]
    assert row["unavailability"] == pytest.approx(1.14e-4, abs=0.005e-4)


def test_more_than_four_ports_take_the_wide_switch():
    predict = ("predict", "healthy", "--json", *setting("machine.ports=5"))
    assert mcrsim(*predict).json == mcrsim(*predict, *setting("rates.switch=23.9005")).json


def test_predict_shows_a_table():
    last_line = mcrsim("predict", "healthy").out.splitlines()[-1]
    assert last_line.split() == ["thesis", "12920.23", "2.347249e-04", "2.056"]


def words(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_rank():
    assert "2114 port 16 13.5 0.278" in words(mcrsim("rank", "healthy").out)
    (ranking,) = mcrsim("rank", "healthy", "--set", "rates.switch=500", "--json").json["rankings"]
    assert ranking["boards"][0]["board"] == "switch"


def test_a_copy_of_the_parts_list_counts_the_same():
    count = mcrsim("parts", "--json").json
    for source, copy in ("thesis", "a.toml"), ("a.toml", "b.CSV"), ("b.CSV", "c.toml"):
        assert mcrsim("parts", source, "--save", copy) == Ended(
            0, f"Copied the list to {copy}\n", ""
        )
        assert mcrsim("parts", copy, "--json").json == count
    assert "port 8273 1 72.3275 1.1841" in words(mcrsim("parts").out)
