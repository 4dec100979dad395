"""numpy's values, wherever the Python API takes a number or a word."""

import json

import numpy as np
import pytest

from mcrsim import Arbiter, Fault, InputError, Machine, Repair, Scenario, load, models, run
from mcrsim.files._section import as_in_a_file


def assert_same(made, expected):
    """numpy's values equal Python's, but they print differently."""
    assert repr(made) == repr(expected)
    assert json.dumps(as_in_a_file(made)) == json.dumps(as_in_a_file(expected))


def test_a_fault_and_a_repair():
    made = Fault(
        at=np.float32(0.3),
        site=np.str_("SV1.ram"),
        kind=np.str_("flip"),
        bit=np.int64(3),
        address=np.uint16(0x4000),
        duration=np.array(2),
    )
    assert_same(made, Fault(at=0.3, site="sv1.ram", kind="flip", bit=3, address=0x4000, duration=2))
    assert_same(Repair(at=np.int8(1), board=np.str_("sv1")), Repair(at=1, board="sv1"))


def test_a_scenario_with_tables_within_tables():
    made = Scenario(
        seed=np.uint64(7),
        machine={"ports": np.int32(2), "shortcuts": np.False_},
        fault=np.array([Fault(site="sv1.cpu", kind="dead")]),
        rates={"parts_list": {"factors": {np.str_("x"): {"rate": np.float16(0.5)}}}},
    )
    expected = Scenario(
        seed=7,
        machine={"ports": 2, "shortcuts": False},
        fault=[Fault(site="sv1.cpu", kind="dead")],
        rates={"parts_list": {"factors": {"x": {"rate": 0.5}}}},
    )
    assert_same(made, expected)
    assert_same(Arbiter(rows={"next": np.int64(0)}), Arbiter(rows={"next": 0}))


@pytest.mark.parametrize(
    ("key", "given", "meant"),
    [
        ("seed", np.int64(5), 5),
        ("traffic.load", np.float32(0.3), 0.3),
        ("machine.arbiter", np.str_("hardened"), "hardened"),
        ("campaign.sites", np.array(["sv1", "pe*"]), ["sv1", "pe*"]),
        ("expect.arbiter_states", [np.int8(0), 1], [0, 1]),
        ("expect.settled", np.True_, True),
        ("vary", {"machine": {"ports": np.arange(1, 3)}}, {"machine": {"ports": [1, 2]}}),
        ("vary.seed", {"from": np.int64(1), "to": np.int64(2)}, {"from": 1, "to": 2}),
    ],
)
def test_an_override(key, given, meant):
    assert_same(load(np.str_("healthy"), {np.str_(key): given}), load("healthy", {key: meant}))


def test_an_overridden_time_is_seconds_with_a_warning():
    with pytest.warns(
        UserWarning, match='at: 1.5 is taken for seconds; give a unit, as in "1.5 s"'
    ):
        assert load("failover", {"fault.1.at": np.float64(1.5)}).fault[0].at == 1.5


@pytest.mark.parametrize("wrong", [np.float64(2), np.True_, 2.0, True, np.timedelta64(2, "ns")])
def test_only_an_integer_is_a_whole_number(wrong):
    for call in (
        lambda: Fault(site="sv1.cpu", kind="flip", bit=wrong),
        lambda: Fault(site="sv1.ram", kind="flip", address=wrong),
        lambda: load("healthy", {"machine.ports": wrong}),
        lambda: run(Scenario(), jobs=wrong),
        lambda: Machine().memory("sv1", wrong),
    ):
        with pytest.raises(ValueError, match=r"integer|whole number|not an address|jobs: must"):
            call()


@pytest.mark.parametrize("wrong", [np.True_, np.timedelta64(1, "ns")])
def test_what_only_looks_like_seconds_is_refused(wrong):
    with pytest.raises(ValueError, match=r"valid number|not a time"):
        Fault(at=wrong, site="sv1.cpu", kind="dead")
    with pytest.raises(InputError, match="must be a number of seconds"):
        Machine().run_until(wrong)


def test_a_machine_does_no_arithmetic_in_a_narrow_type():
    machine, other = Machine(), Machine()
    machine.run_until(np.float16(0.03))
    other.run_until(0.03)
    assert machine.time_s == other.time_s
    assert machine.memory(np.str_("sv1"), np.uint8(250), np.uint8(10)) == other.memory(
        "sv1", 250, 10
    )


def test_results_are_plain_json():
    overrides = {"seed": np.int64(3), "run.duration": "10 ms", "vary.machine.ports": np.array([2])}
    document = run(load("healthy", overrides), jobs=np.int64(1)).to_dict()
    assert repr(json.loads(json.dumps(document))) == repr(document)


def test_a_model():
    part = models.Component(rate=np.float32(0.01))
    voted = models.KOfN(k=np.int64(2), of=3 * part)
    assert models.Model(voted).solve().mttf_h == pytest.approx(5 / 6 / 0.01)
