"""Files as each format's first release wrote them. They are never regenerated."""

import shutil
from pathlib import Path

import pytest

import mcrsim
from mcrsim.campaign._replay import replay
from mcrsim.campaign._store import Store

FORMAT_1 = Path(__file__).parent / "stored" / "format-1"


@pytest.fixture
def store(tmp_path):
    return Path(shutil.copy(FORMAT_1 / "campaign.sqlite", tmp_path))


def test_a_scenario_of_format_1_still_runs_and_meets_its_expectations():
    results = mcrsim.run(mcrsim.load(FORMAT_1 / "scenario.toml"), jobs=1)
    assert [check.holds for check in results.expect] == [True] * 4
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
