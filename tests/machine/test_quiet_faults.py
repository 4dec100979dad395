"""A quiet fault does nothing until its part is used."""

from support.machines import build

from mcrsim import Fault


def test_a_fault_in_an_unused_cell_does_not_move_one_bus_cycle():
    """Waking the boards at each of its 4,000 edges would."""
    keys = {"site": "sv2.ram", "kind": "stuck-at-1", "address": 0x5F00}
    machines = build(load=0.8), build(Fault(at=0.3, duration=4e-4, period=1e-3, **keys), load=0.8)
    for machine in machines:
        machine.run_until(2.3)
    sound, faulty = (machine.result() for machine in machines)
    assert faulty.outcome == "latent"
    assert faulty.trace_digest == sound.trace_digest
