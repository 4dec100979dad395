"""The defaults and limits of docs/scenarios.md and docs/campaigns.md."""

import re
from operator import attrgetter
from pathlib import Path

import pytest

from mcrsim import InputError, Scenario, load
from mcrsim.scenario._scenario import run_duration

DOCS = Path(__file__).parents[2] / "docs"
EVERY_TABLE = """
run = {duration = "6 h"}
traffic = {min_bytes = 5, max_bytes = 240}
campaign = {}
lifetime = {}
fault = [{site = "sv1.data_bus", kind = "flip"}]
repair = [{at = 0, board = "sv1"}]
"""


def scenario(text, overrides=None):
    Path("a.toml").write_text(text)
    return load("a.toml", overrides)


def refusal(text):
    with pytest.raises(InputError) as error:
        scenario(text)
    return str(error.value)


def test_defaults():
    defaults = {
        "format": 1,
        "title": "",
        "seed": 0,
        "machine.architecture": "redundant",
        "machine.ports": 4,
        "machine.parts": "commercial",
        "machine.arbiter": "thesis",
        "machine.condition": "healthy",
        "machine.diagnosis_wait": 0.5,
        "machine.test_period": 5,
        "traffic.bit_rate": 64000,
        "traffic.load": 0.3,
        "traffic.min_bytes": 16,
        "traffic.max_bytes": 128,
        "traffic.start": 0.1,
        "run.duration": 10,
        "campaign.faults": 300,
        "campaign.faults_per_experiment": 1,
        "campaign.sites": ("*",),
        "campaign.sweep": False,
        "campaign.shortcuts": True,
        "lifetime.maintenance": ("thesis",),
        "lifetime.coverage": ("ideal",),
        "lifetime.mttr": 12 * 3600,
        "lifetime.notice": 4 * 3600,
        "lifetime.precision": 0.02,
    }
    loaded = scenario('[run]\n[campaign]\n[lifetime]\n[[fault]]\nsite = "sv1.ram"\nkind = "dead"')
    assert {key: attrgetter(key)(loaded) for key in defaults} == defaults
    (fault,) = loaded.fault
    assert (fault.at, fault.bit) == (0, 0)
    assert fault.address is fault.duration is fault.period is None


def test_every_key_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in DOCS.glob("*.md"))
    schema = Scenario.model_json_schema()
    tables = [schema, *schema["$defs"].values()]
    keys = {key for table in tables for key in table["properties"]}
    assert keys - set(re.findall(r"`\[*(\w+)\]*`", manual)) == set()


def test_the_manuals_example_loads():
    example = re.search(r"```toml\n(.*?)```", (DOCS / "scenarios.md").read_text("utf-8"), re.S)[1]
    assert scenario(example).expect.arbiter_states == (0, 1, 2, 0)


@pytest.mark.parametrize(
    ("key", "too_low", "lowest", "highest", "too_high"),
    [
        ("format", 0, 1, 1, 2),
        ("seed", -1, 0, 2**63 - 1, 2**63),
        ("machine.ports", 0, 1, 6, 7),
        ("machine.diagnosis_wait", "999 us", "1 ms", "10 s", "10.001 s"),
        ("machine.test_period", 0, "200000 us", "51 s", "51.2 s"),
        ("traffic.bit_rate", 299, 300, 64000, 64001),
        ("traffic.load", -0.01, 0, 1, 1.01),
        ("traffic.min_bytes", 4, 5, 240, 241),
        ("traffic.max_bytes", 4, 5, 240, 241),
        ("traffic.start", "-1 us", 0, "6 h", "361 min"),
        ("run.duration", 0, "1 us", "6 h", "361 min"),
        ("fault.1.at", "-1 us", 0, "359 min", "6 h"),
        ("fault.1.bit", -1, 0, 7, 8),
        ("fault.1.duration", 0, "1 us", "6 h", "361 min"),
        ("fault.1.period", "999 us", "1 ms", "6 h", "361 min"),
        ("repair.1.at", "-1 us", 0, "359 min", "6 h"),
        ("campaign.faults", 0, 1, 1_000_000, 1_000_001),
        ("campaign.faults_per_experiment", 0, 1, 10, 11),
        ("campaign.window", "99 ms", "0.1 s", "10 min", "601 s"),
        ("lifetime.mttr", "999 ms", "1 s", "365 d", "8761 h"),
        ("lifetime.notice", "999 ms", "1 s", "365 d", "8761 h"),
        ("lifetime.precision", 0.0009, 0.001, 0.5, 0.51),
        ("rates.port", -1, 0, 1e6, 1.1e6),
    ],
)
def test_limits(key, too_low, lowest, highest, too_high):
    for value in (lowest, highest):
        scenario(EVERY_TABLE, {key: value})
    for value in (too_low, too_high):
        with pytest.raises(InputError, match=f"^a.toml, as overridden: {key}: "):
            scenario(EVERY_TABLE, {key: value})


def test_a_simplex_machine_has_room_for_seven_ports():
    assert scenario('[machine]\narchitecture = "simplex"\nports = 7').machine.ports == 7


def test_a_script_has_at_most_1000_faults():
    fault = '[[fault]]\nsite = "sv1.cpu"\nkind = "dead"\n'
    assert len(scenario(fault * 1000).fault) == 1000
    assert refusal(fault * 1001) == "a.toml:1: fault: has more than the limit of 1000 entries"


@pytest.mark.parametrize(
    ("text", "duration"),
    [
        ("", 10),
        ("[campaign]", None),
        ("[lifetime]", None),
        ("[lifetime]\n[expect]", 10),
        ('[campaign]\n[run]\nduration = "2 s"', 2),
    ],
)
def test_when_the_scripted_run_happens(text, duration):
    assert run_duration(scenario(text)) == duration


@pytest.mark.parametrize(
    ("table", "keys", "cause"),
    [
        ("machine", "ports = 7", "ports: must be at most 6, as the spare takes the seventh slot"),
        ("machine", 'test_period = "0.3 s"', "test_period: must be a multiple of 0.2 s"),
        (
            "machine",
            'condition = "spare-in-use"\narchitecture = "simplex"',
            "condition: must be 'healthy', as there are no spares",
        ),
        ("traffic", "min_bytes = 129", "min_bytes: is more than max_bytes, 128"),
        ("campaign", "faults = 5\nsweep = true", "faults: has no meaning in a sweep campaign"),
        (
            "campaign",
            'sites = "sv3.cpu"',
            "sites: 'sv3.cpu' matches no site of this machine; did you mean 'sv2.cpu'?",
        ),
        (
            "lifetime",
            'coverage = "measured"',
            "coverage: 'measured' needs a [campaign] of single random faults, of every kind and "
            "at every site, on a healthy machine with traffic",
        ),
        ("rates", "port = 1e-9", "port: must be 0, or at least 1e-06 failures per million hours"),
    ],
)
def test_keys_that_do_not_fit_together(table, keys, cause):
    assert refusal(f"[{table}]\n{keys}") == f"a.toml:2: {table}.{cause}"


def test_a_machine_that_never_fails_is_refused():
    text = '[machine]\narchitecture = "simplex"\n[rates]\nsupervisor = 0\nport = 0'
    assert refusal(text) == "a.toml:3: rates: are all 0, so this machine would never fail"


def test_file_names_are_relative_to_the_scenario(tmp_path):
    Path("inner").mkdir()
    Path("inner/a.toml").write_text('[firmware]\nport = "mine.asm"')
    assert load("inner/a.toml").firmware.port == tmp_path / "inner/mine.asm"
