"""Commands and calls that meet in one folder of results."""

import json
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest
from support.command_line import mcrsim

from mcrsim import InputError, load, run
from mcrsim.files._lock import is_locked
from mcrsim.files._reading import shipped_folder
from mcrsim.report import _saving
from mcrsim.study import _folder, _study

FORMAT_1 = Path(__file__).parents[1] / "stored" / "format-1"
OUT = Path("out")
SHORT = {"run.duration": "10 ms"}
CAMPAIGN = """
[machine]
ports = 1
test_period = "0.2 s"
[campaign]
faults = 1
window = "0.1 s"
"""


@pytest.fixture
def campaign():
    Path("mine.toml").write_text(CAMPAIGN)
    return load("mine.toml")


def stored(folder=OUT):
    return json.loads((folder / "result.json").read_text())


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_two_runs_that_end_together_are_both_kept(monkeypatch):
    """Each run pauses between moving old results aside and writing, until the other gets there."""
    meeting, set_aside = threading.Barrier(2), _folder._set_aside

    def linger(*arguments):
        aside = set_aside(*arguments)
        with suppress(threading.BrokenBarrierError):
            meeting.wait(0.3)
        return aside

    monkeypatch.setattr(_folder, "_set_aside", linger)
    scenarios = [load("healthy", SHORT | {"seed": seed}) for seed in (1, 2)]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda scenario: run(scenario, out=OUT), scenarios))
    assert {stored()["seed"], stored(OUT / "earlier-1")["seed"]} == {1, 2}
    assert set(contents(OUT)) == {"result.json"}


@pytest.mark.usefixtures("unrendered")
@pytest.mark.parametrize(
    "command",
    [
        "run healthy --set run.duration=10ms --out out",
        "vary healthy machine.ports=1,2 --predict-only --out out",
        "report out",
    ],
)
def test_a_command_writes_its_page_in_its_own_turn(monkeypatch, command):
    run(load("healthy", SHORT), out=OUT)
    held = []
    monkeypatch.setattr(
        _saving,
        "write_page",
        lambda *_: held.append(is_locked(OUT / _folder._WRITER_LOCK)) or [],
    )
    mcrsim(*command.split())
    assert held == [True]


def test_a_long_wait_is_explained_once(monkeypatch):
    monkeypatch.setattr(_folder, "_QUIET_WAIT_S", 0)
    monkeypatch.setattr(_folder, "locked", lambda path, when_busy: [when_busy(), when_busy()])
    told = []
    _folder.turn_to_write(OUT, told.append)
    assert told == ["Waiting for another mcrsim to finish writing in out"]


def test_a_campaign_keeps_others_out_until_it_is_stored_but_lets_a_report_in(campaign, monkeypatch):
    endings, study_run = [], _study.Study.run

    def run_and_be_disturbed(*arguments):
        results = study_run(*arguments)  # the store is closed again by now
        monkeypatch.setattr(_study.Study, "run", study_run)
        endings.extend([mcrsim("run", "mine.toml", "--out", OUT), mcrsim("report", OUT)])
        return results

    monkeypatch.setattr(_study.Study, "run", run_and_be_disturbed)
    run(campaign, jobs=1, out=OUT)
    second, report = endings
    refusal = f"mcrsim: {OUT / 'campaign.sqlite'}: another campaign is writing to it\n"
    assert (second.status, second.err) == (2, refusal)
    assert report.out.startswith("Report (of an unfinished run)")
    assert mcrsim("report", OUT, "--json").json["finished"]
    before = contents(OUT)
    with pytest.raises(InputError, match="holds results already"):
        run(campaign, jobs=1, out=OUT)
    assert contents(OUT) == before


def test_a_campaign_does_not_overwrite_a_table_that_it_did_not_write(campaign):
    OUT.mkdir()
    (OUT / "experiments.csv").write_text("mine")
    run(campaign, jobs=1, out=OUT)
    assert contents(OUT / "earlier-1") == {"experiments.csv": b"mine"}


@pytest.mark.usefixtures("unrendered")
def test_what_python_stores_gives_the_same_report_as_the_command():
    Path("home").mkdir()
    shutil.copy(shipped_folder("firmware_models") / "port.asm", "home/own.asm")
    Path("home/mine.toml").write_text(
        '[run]\nduration = "10 ms"\n[[vary]]\nsimulate = false\nfirmware.port = ["own.asm"]'
    )
    results = run(load("home/mine.toml"), jobs=1, out=OUT)
    assert set(contents(OUT)) == {"result.json"}
    assert stored().items() >= results.to_dict().items()
    assert mcrsim("report", OUT).out == f"Report: {OUT / 'report.html'}\n"
    by_python = contents(OUT.rename("python"))
    assert len(list(Path("python").glob("inputs/*/own.asm"))) == 1
    mcrsim("run", "home/mine.toml", "--jobs", 1, "--out", OUT)
    assert by_python == contents(OUT)
    (OUT / "vary-1.csv").write_text("edited")
    mcrsim("report", OUT)
    assert (OUT / "vary-1.csv").read_text() == "edited"


def test_out_must_be_a_folders_name():
    with pytest.raises(InputError, match="out: must be the name of a folder, not 3"):
        run(load("healthy"), out=3)


class TestACampaignOfAnEarlierRelease:
    @pytest.fixture(autouse=True)
    def _stored_by_it(self, monkeypatch):
        """What the new run finds is beside the point, so it simulates nothing."""
        OUT.mkdir()
        for name in "campaign.sqlite", "result.json":
            shutil.copy(FORMAT_1 / name, OUT)
        self.before = contents(OUT)
        monkeypatch.setattr("mcrsim.campaign._campaign.Campaign._check_golden_run", lambda _: None)
        monkeypatch.setattr(_study.Simulations, "run", lambda *_: _study.Results(7))

    def run(self, *options):
        return mcrsim("run", FORMAT_1 / "scenario.toml", "--out", OUT, "--json", *options)

    def test_is_moved_aside_whole(self):
        ended = self.run("--set", "title=Another", "--set", "campaign.faults_per_experiment=1")
        assert (ended.status, ended.json["warnings"]) == (0, [])
        assert ended.err.startswith(f"Moved the earlier results to {OUT / 'earlier-1'}\n")
        assert contents(OUT / "earlier-1") == self.before

    def test_is_run_from_the_start_if_it_was_to_be_resumed(self):
        [warning] = self.run("--resume").json["warnings"]
        assert warning.startswith("mcrsim 0.1.0 began this campaign")
        assert contents(OUT / "earlier-1") == self.before

    @pytest.mark.parametrize("change", ["seed=8", "campaign.faults=7", "traffic.load=0.2"])
    def test_is_left_alone_if_it_is_a_different_one(self, change):
        ended = self.run("--set", change)
        assert (ended.status, "holds a different campaign" in ended.err) == (2, True)
        assert contents(OUT) == self.before


@pytest.mark.parametrize(
    ("flag", "name"),
    [("--vcd", "out/report.html"), ("--pcap", "out/campaign.sqlite-wal"), ("--junit", "own.inc")],
)
def test_an_output_cannot_take_the_place_of_a_result_or_an_included_file(flag, name):
    Path("own.inc").write_text("MINE EQU 1\n")
    Path("own.asm").write_text(" INCLUDE own.inc\n HLT\n")
    ended = mcrsim("run", "healthy", "--set", "firmware.port=own.asm", "--out", OUT, flag, name)
    assert ended.err.endswith(f"mcrsim: {flag}: {name} has another use in this command\n")


@pytest.mark.parametrize("flag", ["--vcd", "--pcap", "--junit"])
@pytest.mark.parametrize("name", ["arbiter.toml", "parts.csv"])
@pytest.mark.parametrize("is_overridden", [False, True])
def test_an_output_cannot_replace_the_arbiter_file_or_the_parts_list(flag, name, is_overridden):
    Path("mine").mkdir()
    Path("mine/arbiter.toml").write_text(mcrsim("arbiter", "table").out)
    mcrsim("parts", "--save", "mine/parts.csv")
    if is_overridden:
        source = ["healthy", "--set", "machine.arbiter=mine/arbiter.toml"]
        source += ["--set", "rates.parts_list=mine/parts.csv"]
    else:
        source = ["mine/a.toml"]
        Path(*source).write_text('machine.arbiter = "arbiter.toml"\nrates.parts_list = "parts.csv"')
    before = contents(Path("mine"))
    ended = mcrsim("run", *source, "--set", "run.duration=10ms", flag, f"mine/{name}")
    assert ended.status == 2
    assert ended.err == f"mcrsim: {flag}: mine/{name} has another use in this command\n"
    assert contents(Path("mine")) == before


def test_a_full_disk_does_not_pass_for_a_search_that_found_no_divergence(monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(_saving, "save_with_report", full)
    ended = mcrsim("run", "healthy", "--set", "run.duration=10ms", "--divergence")
    assert (ended.status, "every bus cycle" in ended.out, "(seed " in ended.out) == (3, False, True)
