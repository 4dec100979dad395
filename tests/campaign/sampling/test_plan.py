"""Listed campaigns, and how many experiments a plan has."""

import pytest
from support.campaigns import plan_of, scenario_of

from mcrsim import InputError


def listed(tmp_path, *rows):
    path = tmp_path / "faults.csv"
    path.write_text("\n".join(["id,at,site,kind,address,duration,period", *rows]))
    return plan_of(scenario_of(list=path))


def test_a_listed_experiment_is_labelled_by_its_site_unless_it_has_several(tmp_path):
    plan = listed(
        tmp_path,
        "1,9 s,sv1.cpu,dead,,,",
        "1,2 s,pe2.ram,flip,4000H,,",
        "2,1 s,sv2.eprom,flip,0010H,,",
        "3,1 s,line1.rxd,noise,,1 ms,",
        "4,1 s,pe1.alu,stuck-at-0,,1 ms,1 s",
    )
    assert (plan.size, plan.latest_fault_s, plan.fault_rate) == (4, 9, None)
    assert [(e.id, len(e.faults), e.board, e.mode, e.persistence) for e in plan.experiments()] == [
        (1, 2, "several", "several", "several"),
        (2, 1, "sv2", "eprom flip", "permanent"),
        (3, 1, "line1", "rxd noise", "transient"),
        (4, 1, "pe1", "alu stuck-at-0", "intermittent"),
    ]
    assert str(next(plan.experiments())) == "cpu on sv1, permanent; ram on pe2, transient"


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1,61 s,sv1.cpu,dead,,,", "at: must be at most 60 s in a campaign"),
        ("1,1 s,sv1.ram,flip,,,", "address: is needed, to say where in sv1.ram"),
    ],
)
def test_a_listed_fault_must_suit_the_campaign(tmp_path, row, cause):
    with pytest.raises(InputError) as caught:
        listed(tmp_path, row)
    assert str(caught.value) == f"{tmp_path / 'faults.csv'}:2: column {cause}"


@pytest.mark.parametrize(
    ("campaign", "size"),
    [({}, 300), ({"width": 0.1}, 1_000_000), ({"width": 0.1, "faults": 300}, 300)],
)
def test_only_a_given_number_of_faults_caps_a_width(campaign, size):
    assert plan_of(scenario_of(**campaign)).size == size


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (1001, "1002: column id: an experiment may have at most 1,000 faults"),
        (60, " experiment 7: the faults recur 1,020,000 times, but the limit for this run is"),
    ],
)
def test_a_listed_experiment_has_the_limits_of_a_scenario(tmp_path, rows, cause):
    with pytest.raises(InputError, match=f"faults.csv:{cause}"):
        listed(tmp_path, *["7,1 s,pe1.alu,stuck-at-0,,1 us,1 ms"] * rows)
