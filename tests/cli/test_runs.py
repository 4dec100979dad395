"""`mcrsim run` and `mcrsim vary`. The report and `mcrsim report` are in test_report.py."""

import csv
import json
from pathlib import Path

import pytest
from support.command_line import Ended, mcrsim, mcrsim_process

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


def words(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_vary_gives_a_table_a_csv_file_and_a_plot():
    keys = ("machine.ports=3..4", "lifetime.mttr=5.5h,12h")
    ended = mcrsim("vary", "thesis", *keys, "--predict-only")
    assert (ended.status, ended.err) == (0, "")
    assert "4 12h one-technician 12881 99.9035 9.653e-04 8.456" in words(ended.out)
    assert (
        "Saved in results/thesis-vary: result.json, vary-1.csv, vary-1.png, report.html\n"
        in ended.out
    )
    rows = list(csv.DictReader(Path("results/thesis-vary/vary-1.csv").read_text().splitlines()))
    assert len(rows) == 8
    assert list(rows[6].values())[:4] == ["4", "12h", "thesis", "ideal"]
    assert float(rows[6]["predicted_unavailability"]) == pytest.approx(2.347249e-4)
    assert Path("results/thesis-vary/vary-1.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.usefixtures("unrendered")
def test_vary_simulates_and_fails_with_any_point():
    Path("a.toml").write_text("""
        machine = { architecture = "simplex", ports = 2 }
        expect.simulated_s = 0.2
        lifetime.precision = 0.5
        vary.run.duration = ["0.2 s", "0.1 s"]
    """)
    ended = mcrsim("vary", "a.toml", "--jobs", 1)
    lines = words(ended.out)
    assert ended.status == 1
    assert "Expectations failed where run.duration = 0.1 s: simulated_s." in lines
    assert sum(line.startswith("0.1 s none") for line in lines) == 1
    assert sum(" 932.1 " in line and line.endswith("yes") for line in lines) == 2
    assert not {"run", "lifetime"} & set(json.loads(Path("results/a-vary/result.json").read_text()))


@pytest.mark.usefixtures("unrendered")
def test_run_saves_an_analysis_and_later_results_move_it_aside():
    Path("a.toml").write_text("[analysis]\n[vary]\nmachine.ports = [1]")
    ended = mcrsim("run", "a.toml", "--out", "out")
    assert "redundant 12920 3.0000 12781 99.9765 2.056" in words(ended.out)
    assert "redundant 1.6 52.9 24.5 21.0 13.5 port 2114" in words(ended.out)
    saved = ["result.json", "parts-count.csv", "vary-1.csv"]
    saved += ["curves.png", "ranking.png", "vary-1.png", "report.html"]
    assert ended.out.endswith(f"Saved in out: {', '.join(saved)}\n")
    again = mcrsim("vary", "a.toml", "machine.parts=['ceramic']", "--out", "out", "--json")
    assert [axis["key"] for axis in again.json["vary"][0]["axes"]] == ["machine.parts"]
    assert sorted(path.name for path in Path("out/earlier-1").iterdir()) == sorted(saved)


@pytest.mark.usefixtures("unrendered")
def test_an_approximate_prediction_is_marked():
    keys = (
        "lifetime.maintenance=crew-per-board",
        "lifetime.repair_distribution=exponential,deterministic",
    )
    lines = words(mcrsim("vary", "healthy", *keys, "--predict-only").out)
    assert "exponential 12920 99.9318 6.825e-04 5.978" in lines
    assert "deterministic ~12920 99.9318 6.825e-04 5.978" in lines
    assert "~ An approximation, which assumes exponential times of the same means." in lines


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("vary a.toml", "a.toml: has no [[vary]]; name a key, as in machine.ports=1..6"),
        ("vary a.toml seed", "seed: expected KEY=VALUES, as in machine.ports=1..6"),
        ("vary a.toml seed=1 seed=2", "seed: is given twice"),
        (
            "vary a.toml traffic.load=0.1..0.5",
            "a.toml, as overridden: vary.1.traffic.load: needs its number of points",
        ),
        ("parts --save a.toml", "a.toml: exists already, and is left as it is"),
        ("parts --save a.xls", "a.xls: must end in .csv or .toml"),
    ],
)
def test_bad_input_leaves_nothing_behind(arguments, message):
    Path("a.toml").write_text("")
    assert mcrsim(*arguments.split()) == Ended(2, "", f"mcrsim: {message}\n")
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("a.toml", "")]
