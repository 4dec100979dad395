from pathlib import Path

import pytest
from support.command_line import mcrsim
from support.waveforms import Dump, read_pcapng, tick

from mcrsim.debug import _window

CAMPAIGN = """
machine = { ports = 2, test_period = "0.2 s" }
campaign = { faults = 1, sites = ["sv1.data_bus"], window = "1.2 s" }
"""
SHORT = '[run]\nduration = "0.2 s"\n'
FAULT = '[[fault]]\nat = "0.11 s"\nsite = "sv1.clock"\nkind = "dead"\n'


@pytest.fixture(autouse=True)
def _scenarios(_in_an_empty_folder):
    Path("sound.toml").write_text(SHORT)
    Path("blind.toml").write_text(SHORT + FAULT)
    Path("years.toml").write_text("[lifetime]\n")


def test_run_writes_all_three_and_gives_the_same_result():
    flags = "--vcd", "results/blind/a.vcd", "--pcap", "a.pcap", "--divergence"
    ended = mcrsim("run", "blind.toml", "--json", *flags)
    document = ended.json
    divergence = document.pop("divergence")
    assert document == mcrsim("run", "blind.toml", "--json").json
    assert ended.err.splitlines()[1:] == [
        "Wrote results/blind/a.vcd",
        "Wrote a.pcap",
        "Wrote results/blind/divergence.png",
    ]
    assert Path(divergence["diagram"]).read_bytes().startswith(b"\x89PNG")
    assert read_pcapng(Path("a.pcap").read_bytes())
    # The timeline has no event there.
    seen, strobe = Dump(Path("results/blind/a.vcd").read_text()), tick(divergence["time_s"]) + 1
    assert seen.at("sv1.DATA", strobe) == "z" != seen.at("sv2.DATA", strobe)


def test_replay_records_the_experiment_with_the_firmwares_labels():
    Path("one.toml").write_text(CAMPAIGN)
    mcrsim("run", "one.toml", "--jobs", 1, "--out", "out")
    flags = "--vcd", "a.vcd", "--pcap", "a.pcap", "--divergence"
    document = mcrsim("replay", "out", 1, "--json", *flags).json
    run, divergence, seen = document["run"], document["divergence"], Dump(Path("a.vcd").read_text())
    assert seen.end == tick(run["simulated_s"])
    assert seen.highs("arbiter.TRAP")[0][0] == tick(divergence["mismatch_s"])
    assert [state for _, state in seen.changes["arbiter.STATE"]] == run["arbiter_states"]
    came_out = [each for each in read_pcapng(Path("a.pcap").read_bytes()) if each.flags == 2]
    assert len(came_out) == run["frames"]["delivered"]
    assert "TRAP" in [step["symbol"] for step in divergence["sv2"]]
    assert divergence["diagram"] == "out/divergence-of-1.png"

    refused = mcrsim("replay", "out", 1, "--vcd", "out/campaign.sqlite")
    assert refused.err == "mcrsim: --vcd: out/campaign.sqlite has another use in this command\n"


def test_a_run_with_no_event_says_how_to_get_bus_cycles():
    out = mcrsim("run", "sound.toml", "--vcd", "a.vcd", "--divergence").out
    assert "The Supervisors agree on every bus cycle in the whole run.\n" in out
    assert out.endswith("With no event it has no bus cycles: ask with --window FROM..TO.\n")
    assert mcrsim("run", "sound.toml", "--vcd", "a.vcd", "--window", "0s..1ms").status == 0
    assert Dump(Path("a.vcd").read_text()).changes["sv1.DATA"][-1] == (tick(0.001), "x")


def test_the_limit_on_bus_cycles_is_told(monkeypatch):
    monkeypatch.setattr(_window, "MOST_SECONDS", 100e-6)
    assert mcrsim("run", "blind.toml", "--vcd", "a.vcd").out.endswith(
        "The bus cycles stop at 0.110000 s, at their limit of 2 s in all.\n"
    )


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (
            "years.toml --pcap a",
            2,
            "--pcap: years.toml has no [run] to record; add one, "
            "or record an experiment of a campaign with `mcrsim replay`",
        ),
        (
            "sound.toml --divergence --set machine.architecture=simplex",
            2,
            "--divergence: the simplex machine has only one Supervisor",
        ),
        ("sound.toml --window 1ms", 2, "--window: has no effect without --vcd or --divergence"),
        (
            "sound.toml --vcd a --window 1s..2s",
            2,
            "--window: starts at 1 s, but the run ends at 0.2 s",
        ),
        ("sound.toml --vcd a --pcap a", 2, "--pcap: a has another use in this command"),
        ("sound.toml --vcd sound.toml", 2, "--vcd: sound.toml has another use in this command"),
        ("sound.toml --vcd absent/a", 3, "absent/a: No such file or directory"),
        ("sound.toml --vcd .", 3, ".: Is a directory"),
    ],
)
def test_what_cannot_be_recorded_is_refused_before_any_work(arguments, status, message):
    ended = mcrsim("run", *arguments.split())
    assert (ended.status, ended.out, ended.err) == (status, "", f"mcrsim: {message}\n")
    assert not list(Path().rglob("result.json"))
