import pytest

from mcrsim import Scenario
from mcrsim.design._upkeep import Upkeep
from mcrsim.scenario._pools import repairable_system


@pytest.mark.parametrize(
    ("architecture", "shapes"),
    [
        ("simplex", [("supervisor", 1, 0), ("port", 3, 0)]),
        ("redundant", [("supervisor", 1, 1), ("port", 3, 1), ("arbiter", 1, 0), ("switch", 1, 0)]),
    ],
)
def test_there_is_a_pool_for_each_redundancy_group(architecture, shapes):
    scenario = Scenario(
        machine={"architecture": architecture, "ports": 3},
        rates={"port": 250},
        lifetime={"maintenance": "technicians", "technicians": 2, "mttr": "3 h"},
    )
    system = repairable_system(scenario)
    assert [(pool.kind, pool.needed, pool.spares) for pool in system.pools] == shapes
    assert system.pools[1].rate == pytest.approx(250e-6)
    assert (system.mttr_h, system.upkeep) == (3, Upkeep(technicians=2))
