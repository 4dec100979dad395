"""What a run says about its own limits, in the terminal, the JSON and the report alike."""

import csv
from pathlib import Path

import pytest
from support.command_line import mcrsim
from support.report_page import Page

pytestmark = pytest.mark.usefixtures("unrendered")

SMALL = '[machine]\nports = 2\ntest_period = "1 s"\n[campaign]\nlist = "faults.csv"\n'
HEADER = "id,at,site,kind,bit,address,duration,period\n"
UNUSED = "0.5 s,sv1.ram,flip,0,5000H,,"


def prepare(*rows):
    Path("faults.csv").write_text(HEADER + "\n".join(rows))
    Path("mine.toml").write_text(SMALL)


def warnings_of(*settings):
    options = [word for each in settings for word in ("--set", each)]
    ended = mcrsim("run", "mine.toml", "--out", "out", "--jobs", 1, "--json", *options)
    warnings = ended.json["warnings"]
    assert ended.status == 0
    assert all(f"mcrsim: warning: {each}\n" in ended.err for each in warnings)
    assert Page("out").texts(".//*[@id='warnings']/li") == [f"Warning: {w}" for w in warnings]
    return warnings


def test_a_list_keeps_its_ids_and_a_sound_campaign_has_no_warning():
    prepare(f"30,{UNUSED}", "0,0.5 s,pe1.cpu,dead,,,,", "7,0.5 s,sv2.cpu,dead,,,,")
    assert warnings_of() == []
    with Path("out", "experiments.csv").open() as file:
        rows = [(row["id"], row["site"]) for row in csv.DictReader(file)]
    assert rows == [("0", "pe1.cpu"), ("7", "sv2.cpu"), ("30", "sv1.ram")]
    assert mcrsim("replay", "out", 7).out.startswith("Experiment 7: cpu on sv2, permanent\n")
    assert mcrsim("replay", "out", 1).err.endswith("has no experiment 1\n")


def test_a_campaign_with_no_traffic_leads_with_that():
    prepare(f"1,{UNUSED}")
    [warning] = warnings_of("traffic.load=0")
    assert warning.startswith("there was no traffic, so no output was judged")
    assert Page("out").headline.startswith("With no traffic, no output was judged.")


@pytest.mark.parametrize(
    ("row", "setting", "start"),
    [
        (f"1,{UNUSED}", "traffic.load=0.02", "each line is sent only about"),
        (f"1,{UNUSED}", "campaign.window=1s", "campaign.window is no longer than machine.test"),
        (f"<b>,{UNUSED}", "seed=1", "faults.csv: each experiment's id must be a whole number"),
        ("1,0.5 s,line1.txd,dead,,,1.5 s,", "seed=1", "in 1 of the experiments that ended masked"),
        (
            "1,0.5 s,line1.txd,dead,,,0.1 s,0.5 s",
            "traffic.outage_threshold=0.22",
            "the outcome of 1 of the 1 experiments was still in doubt",
        ),
    ],
    ids=["thin traffic", "a short window", "an id", "a long pause", "near the threshold"],
)
def test_a_campaign_says_where_its_evidence_is_thin(row, setting, start):
    prepare(row)
    assert any(start in each for each in warnings_of(setting))


def test_in_a_sweep_a_corruption_hides_no_outage_and_a_warning_names_its_point():
    prepare("1,0.5 s,mcrbus.port_bus,stuck-at-0,7,,,", f"2,{UNUSED}")
    ended = mcrsim("vary", "mine.toml", "traffic.load=0,0.3", "--out", "out", "--jobs", 1)
    rows = [line.split() for line in ended.out.splitlines()]
    assert ["traffic.load", "Faults", "Corruptions", "Outages"] in [row[:4] for row in rows]
    assert ["0.3", "2", "1", "1"] in [row[:4] for row in rows]
    assert "warning: where traffic.load = 0: there was no traffic" in ended.err
    with Path("out", "vary-1.csv").open() as file:
        assert [row["no_service"] for row in csv.DictReader(file)] == ["0", "1"]


@pytest.mark.parametrize(
    ("settings", "warns"),
    [
        (["traffic.load=0.8"], False),
        (["traffic.load=0.9"], True),
        (
            ["traffic.load=0.8", "traffic.min_bytes=5", "traffic.max_bytes=5", "machine.ports=6"],
            True,
        ),
    ],
)
def test_a_run_does_not_charge_an_overload_to_its_fault(settings, warns):
    fault = '[[fault]]\nat = "0.1 s"\nsite = "sv1.console"\nkind = "dead"\n'
    Path("mine.toml").write_text(f'[run]\nduration = "0.2 s"\n{fault}')
    assert any("as much as a sound machine" in each for each in warnings_of(*settings)) == warns
