"""`mcrsim arbiter verify`, `table`, `check` and `vectors`."""

from pathlib import Path

import pytest
from support.arbiter_traces import FAILOVER, TRANSIENT, as_dump, as_table
from support.command_line import mcrsim
from support.wrong_arbiters import wrong_arbiter

from mcrsim.files._toml_writer import as_toml

GLITCH = '[[fault]]\nat = "0.1 s"\nsite = "sv2.data_bus"\nkind = "flip"\nbit = 5\n'
FAILED_AND_REPAIRED = """
    [[fault]]
    at = "0.7 s"
    site = "sv1.cpu"
    kind = "dead"
    [[repair]]
    at = "1.3 s"
    board = "sv1"
"""


def verify(*properties, options=()):
    return mcrsim("arbiter", "verify", *(f"--property={name}" for name in properties), *options)


def test_properties_that_hold_exit_with_0_and_write_nothing():
    ended = verify("failure-shown", "transient-recovered")
    assert (ended.status, ended.out.splitlines()[-1]) == (0, "2 of 2 hold.")
    assert list(Path().iterdir()) == []


def test_each_counterexample_is_a_scenario_whose_expectations_hold():
    ended = verify("failure-shown", "no-wrong-data", "no-wrong-address", options=["--json"])
    assert (ended.status, ended.json["format"]) == (1, 1)
    holding, *broken = ended.json["properties"]
    assert (holding["holds"], holding["counterexample"]) == (True, None)
    for each, hazard in zip(broken, ["wrong-data", "wrong-address"], strict=True):
        assert each["counterexample"] == f"results/verify-thesis/no-{hazard}.toml"
        run = mcrsim("run", each["counterexample"], "--json")
        assert (each["holds"], run.status, run.json["run"]["hazards"]) == (False, 0, [hazard])


def test_a_counterexample_carries_the_users_arbiter():
    Path("mine.toml").write_text(as_toml(wrong_arbiter("keeps sv1 on when sv2 takes over")))
    ended = verify("one-driver", options=["--arbiter", "mine.toml"])
    assert "  See it: mcrsim run results/verify-mine/one-driver.toml" in ended.out
    Path("mine.toml").unlink()
    run = mcrsim("run", "results/verify-mine/one-driver.toml", "--json")
    assert run.status == 0
    assert "two-drivers" in run.json["run"]["hazards"]


def test_an_edited_counterexample_is_left_alone():
    edited = Path("dead-clock-survived.toml")
    edited.write_text("mine")
    for _ in range(2):
        verify("dead-clock-survived", options=["--out", "."])
    assert edited.read_text() == "mine"
    assert {path.name for path in Path().iterdir()} == {edited.name, "dead-clock-survived-2.toml"}


def check_the_machine(folder, arbiter, faults, duration):
    scenario = f'[machine]\narbiter = "{arbiter}"\n[run]\nduration = "{duration} s"\n{faults}'
    (folder / "scenario.toml").write_text(scenario)
    ran = mcrsim("run", "scenario.toml", "--vcd", "run.vcd", "--json")
    return ran.json["run"], mcrsim("arbiter", "check", "run.vcd", "--arbiter", arbiter, "--json")


@pytest.mark.parametrize("arbiter", ["thesis", "hardened"])
def test_the_machines_own_trace_passes(tmp_path, arbiter):
    run, checked = check_the_machine(tmp_path, arbiter, GLITCH + FAILED_AND_REPAIRED, 1.4)
    assert run["arbiter_states"] == [0, 1, 0, 1, 2, 0]
    assert (checked.status, checked.json["violation"]) == (0, None)
    assert {each["on"] for each in checked.json["transitions"] if each["covered"]} == {
        *("MISMATCH", "WAIT_OVER RESDIAG1 RESDIAG2", "WAIT_OVER RESDIAG2", "GENERAL_RESET")
    }


@pytest.mark.parametrize(
    ("site", "kind", "time"),
    [
        ("habsv", "stuck-at-0", 0.05),
        ("state", "flip", 0.05),
        ("trap", "stuck-at-0", 0.1),
        ("timer", "stuck-at-1", 0.1),
        ("arbreset", "stuck-at-0", 0.6),
        ("timer", "stuck-at-0", 0.605),
    ],
)
def test_a_faulty_arbiter_fails_when_its_fault_first_shows(tmp_path, site, kind, time):
    fault = f'[[fault]]\nat = "0.05 s"\nsite = "arbiter.{site}"\nkind = "{kind}"\nbit = 0\n'
    _, checked = check_the_machine(tmp_path, "thesis", fault + GLITCH, time + 0.06)
    assert checked.status == 1
    assert checked.json["violation"]["time_s"] == pytest.approx(time, abs=0.001)


def test_resets_that_run_together_under_a_stuck_watchdog_are_no_violation(tmp_path):
    fault = '[[fault]]\nat = "0.1 s"\nsite = "arbiter.watchdog"\nkind = "stuck-at-1"\nbit = 0\n'
    fault += '[[fault]]\nat = "0.05 s"\nsite = "sv2.cpu"\nkind = "dead"\n'
    run, checked = check_the_machine(tmp_path, "hardened", fault, 0.7)
    assert (run["arbiter_states"], checked.status) == ([0, 1, 2, 3], 0)


def test_the_machines_own_trace_may_end_in_the_wait_but_not_be_cut(tmp_path):
    _, checked = check_the_machine(tmp_path, "thesis", GLITCH, 0.2)
    assert (checked.status, checked.json["ends_in_the_wait"]) == (0, True)
    whole = (tmp_path / "run.vcd").read_text()
    (tmp_path / "run.vcd").write_text(whole.removesuffix("#200000000\n"))
    ended = mcrsim("arbiter", "check", "run.vcd")
    assert ended.status == 2
    assert "and its header says 0.2 s" in " ".join(ended.err.split())


def test_the_summary(tmp_path):
    (tmp_path / "t.csv").write_text(as_table(FAILOVER.split("1.500001")[0]))
    ended = mcrsim("arbiter", "check", "t.csv", "--without", "lamp2, LAMP1", "--partial")
    lines = [" ".join(line.split()) for line in ended.out.splitlines()]
    assert (ended.status, lines[:6], lines[8:11]) == (
        0,
        [
            "No violation from 0 s to 1.3 s",
            "The trace ends during the wait, whose outcome is not judged.",
            "Judged: GENERAL_RESET, MISMATCH, RESDIAG1, RESDIAG2, HABSV1, HABSV2, TRAP, ARBRESET",
            "Not captured, so not judged: LAMP1, LAMP2",
            "",
            "Covered: 1 of 9 transitions",
        ],
        ["state 0 (HABSV1) MISMATCH state 1 (TRAP)", "", "Not covered: 8 of 9 transitions"],
    )


def test_every_verdict_names_what_it_judged(tmp_path):
    wrong = FAILOVER.replace("+LAMP1", "+LAMP2")
    text = as_dump({"tb.arbiter": FAILOVER, "tb.dut": wrong}).replace(" trap ", " nmi ")
    (tmp_path / "t.vcd").write_text(text)
    command = ["arbiter", "check", "t.vcd", "--map", "TRAP=nmi"]
    assert mcrsim(*command).status == 2
    for scope, status in (("tb.arbiter", 0), ("tb.dut", 1)):
        ended = mcrsim(*command, "--scope", scope)
        assert ended.status == status
        assert f"Judged in '{scope}': GENERAL_RESET, " in ended.out
        assert f" TRAP as '{scope}.nmi', " in ended.out
    document = mcrsim(*command, "--scope", "dut", "--json").json
    assert (document["channels"]["LAMP2"], document["warnings"]) == ("tb.dut.lamp2", [])


def test_a_capture_that_stops_at_its_last_edge(tmp_path):
    (tmp_path / "t.csv").write_text(as_table(FAILOVER.split("1.500001")[0]))
    assert mcrsim("arbiter", "check", "t.csv", "--ends-at", "2s").status == 1
    ended = mcrsim("arbiter", "check", "t.csv", "--partial", "--json")
    [warning] = ended.json["warnings"]
    assert (ended.status, ended.err) == (0, f"mcrsim: warning: {warning}\n")


@pytest.mark.parametrize(
    ("limits", "status"), [("2us", 0), ("0.5us", 1), ("1us..2us", 0), ("2us..3us", 1)]
)
def test_the_limits_of_a_pulse(tmp_path, limits, status):
    (tmp_path / "t.csv").write_text(as_table(TRANSIENT))
    assert mcrsim("arbiter", "check", "t.csv", "--pulse", limits).status == status


def test_vectors_for_one_wait_break_another():
    written = mcrsim("arbiter", "vectors", "--wait", "0.4s", "-o", "v.VCD")
    assert written.err == (
        "643 vectors in 25.569 s cover 9 of 9 transitions and every pair of episodes. "
        "The shortest lasts 326 ns\n"
    )
    assert mcrsim("arbiter", "check", "v.VCD", "--wait", "400ms").status == 0
    assert mcrsim("arbiter", "check", "v.VCD", "--wait-tolerance", "0.1s").status == 0
    ended = mcrsim("arbiter", "check", "v.VCD")
    assert (ended.status, ended.out[:27]) == (1, "Violation at 0.427000000 s:")


def test_vectors_as_json_and_on_standard_output():
    header, *rows = mcrsim("arbiter", "vectors").out.splitlines()[1:]
    document = mcrsim("arbiter", "vectors", "--json").json
    assert list(document["vectors"][0])[1:] == header.split(",")[1:]
    assert [list(row.values()) for row in document["vectors"]] == [
        list(map(float, row.split(","))) for row in rows
    ]


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ("--map TRAP", "--map: expected SIGNAL=CHANNEL, as in TRAP=D3, not 'TRAP'"),
        ("--map TRAP=a,trap=b", "--map: names TRAP twice"),
        ("--active-low TARP", "--active-low: 'TARP' cannot be used here; did you mean 'trap'?"),
        ("--tolerance 1s", "--tolerance: must be from 0 s to 0.125 s"),
        ("--pulse 2ms..1ms", "--pulse: must be from 0 s to 0.001 s"),
        ("--sample-rate x", "--sample-rate: 'x' is not a sample rate; write it as in \"24 MHz\""),
        ("--arbiter mine", "'mine' is neither a file nor one of thesis, hardened"),
    ],
)
def test_bad_options(options, told):
    ended = mcrsim("arbiter", "check", "t.csv", *options.split())
    assert (ended.status, ended.out, ended.err) == (2, "", f"mcrsim: {told}\n")
