import json
from pathlib import Path

import pytest
from support.command_line import Ended, mcrsim, mcrsim_process

from mcrsim import load

SHORT_RUN = ("run", "healthy", "--set", "run.duration=0.2s")


def setting(*assignments):
    return [word for assignment in assignments for word in ("--set", assignment)]


def test_run_prints_one_json_document_and_stores_it():
    ended = mcrsim_process("run", "failover", "--json", "--seed", 5)
    notes = "Saved in results/failover: result.json, report.html\n"
    assert (ended.status, ended.err) == (0, notes)
    document = ended.json
    assert set(document) == {"format", "ok", "seed", "run", "expect", "warnings"}
    assert (document["format"], document["ok"], document["seed"]) == (1, True, 5)
    known = {
        "outcome": "degraded",
        "arbiter_states": [0, 1, 2],
        "active_supervisor": "sv2",
        "spare_serves_line": None,
        "simulated_s": 5.0,
    }
    assert known.items() <= document["run"].items()
    assert {"sent", "delivered", "lost", "corrupted"} <= set(document["run"]["frames"])
    assert bytes.fromhex(document["run"]["trace_digest"])
    assert document.items() <= json.loads(Path("results/failover/result.json").read_text()).items()


def test_a_failed_expectation_is_status_1_and_is_still_saved():
    ended = mcrsim(*SHORT_RUN, *setting("expect.active_supervisor=sv2"))
    assert ended.status == 1
    assert "Expectation failed: active_supervisor is sv1, not sv2.\n" in ended.out
    assert json.loads(Path("results/healthy/result.json").read_text())["ok"] is False


def test_a_title_stays_text():
    ended = mcrsim(*SHORT_RUN, *setting("title=[bold]a[/x] :smile: \x1b[2J\x07\x9b"))
    assert ended.out.startswith("[bold]a[/x] :smile: \\x1b[2J\\x07\\x9b (seed 0)\n")


def test_lifetimes_are_compared_and_plotted():
    Path("a.toml").write_text("[lifetime]\nprecision = 0.2")
    ended = mcrsim("run", "a.toml", "--json", "--out", "out")
    notes = "Saved in out: result.json, lifetime.png, report.html\n"
    assert (ended.status, ended.err) == (0, notes)
    assert "run" not in ended.json
    (row,) = ended.json["lifetime"]
    assert (row["maintenance"], row["coverage"], row["agrees"]) == ("thesis", "ideal", True)
    for key, exact in (("mttf_h", 12920.232), ("unavailability", 2.347249e-4)):
        assert row[key]["low"] < row[key]["measured"] < row[key]["high"]
        assert row[key]["predicted"] == pytest.approx(exact, rel=1e-6)
    assert Path("out/lifetime.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nseed = -1", "a.toml:2: seed: must be greater than or equal to 0, not -1"),
        ('firmware.port = "no.bin"', "{here}/no.bin: cannot be read: No such file or directory"),
        ('firmware.port = "empty.asm"', "{here}/empty.asm: holds no code or data"),
    ],
)
def test_bad_input_is_status_2_and_leaves_nothing_behind(tmp_path, text, message):
    Path("a.toml").write_text(text)
    Path("empty.asm").write_text("; nothing")
    expected = Ended(2, "", f"mcrsim: {message.format(here=tmp_path)}\n")
    assert mcrsim("run", "a.toml", "--json") == expected
    assert not Path("results").exists()


def test_an_out_that_is_a_file_is_left_as_it_is():
    Path("out").write_text("mine")
    assert mcrsim(*SHORT_RUN, "--out", "out") == Ended(3, "", "mcrsim: out: File exists\n")
    assert Path("out").read_text() == "mine"


# The thesis's models, solved apart from this project. It prints 521.42, 1845.52 and 12920.13 h.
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


def test_a_misspelt_example():
    message = "mcrsim: there is no example 'tesis'; did you mean 'thesis'?\n"
    assert mcrsim("examples", "tesis") == Ended(2, "", message)
