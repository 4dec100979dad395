"""Files as each format's first release wrote them. They are never regenerated."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from support.command_line import mcrsim as command
from support.report_page import Page

import mcrsim
from mcrsim.campaign._replay import replay
from mcrsim.campaign.store._store import Store

FORMAT_1 = Path(__file__).parent / "stored" / "format-1"


@pytest.fixture
def store(tmp_path):
    return Path(shutil.copy(FORMAT_1 / "campaign.sqlite", tmp_path))


def test_a_scenario_of_format_1_still_runs():
    results = mcrsim.run(mcrsim.load(FORMAT_1 / "scenario.toml"), jobs=1)
    # It expects `recovered`, which was wrong: its intermittent fault on the spare is still there.
    failed = [(check.key, check.found) for check in results.expect if not check.holds]
    assert (len(results.expect), failed) == (4, [("outcome", "latent")])
    assert results.campaign.experiments == 6


def test_a_store_of_format_1_opens_whole(store):
    with Store.read(store) as opened:
        assert (opened.identity.seed, opened.identity.version) == (7, "0.1.0")
        assert [len(image) for image in opened.files.values()] == [16384, 16384]
        records = list(opened.records())
    assert [record.experiment.id for record in records] == [1, 2, 3, 4, 5, 6]
    assert all(record.observation and record.experiment.faults for record in records)


@pytest.mark.parametrize("id", range(1, 7))
def test_an_experiment_of_format_1_replays(store, id):
    replayed = replay(store.parent, id)
    assert replayed.result.outcome == replayed.record.observation.outcome


def test_firmware_that_includes_the_shipped_files_still_assembles_and_fails_over():
    scenario = mcrsim.load("failover", {"firmware.supervisor": str(FORMAT_1 / "supervisor.asm")})
    assert mcrsim.run(scenario).ok


def test_a_stored_verdict_is_kept_even_where_todays_judge_differs(store):
    with closing(sqlite3.connect(store)) as connection, connection:
        connection.execute("UPDATE experiments SET outcome = 'outage', service = 'outage'")
    before = store.read_bytes()
    report = command("report", store.parent)
    replayed = command("replay", store.parent, 1, "--json")
    assert (report.status, replayed.status, store.read_bytes()) == (0, 0, before)
    assert "6 of 6 experiments ended in an outage" in " ".join(Page(store.parent).texts(".//li"))
    warning = replayed.json["warnings"][-1]
    assert warning.startswith("mcrsim 0.1.0 stored this experiment, and")
    assert "its outcome was outage, and is now " in warning
    assert warning in replayed.err


def test_format_1_no_longer_charges_several_faults_to_the_first(store):
    with closing(sqlite3.connect(store)) as connection, connection:
        faults = '[{"site": "pe1.eprom", "kind": "dead"}, {"site": "pe2.ram", "kind": "dead"}]'
        connection.execute("UPDATE experiments SET faults = ? WHERE id = 1", [faults])
    with Store.read(store) as opened:
        experiment = opened.record(1).experiment
    assert (experiment.board, experiment.chip) == ("several", "several")
    assert str(experiment) == "eprom on pe1, permanent; ram on pe2, permanent"
