"""A scenario's machine as the lifetime models see it."""

from mcrsim.design import Design
from mcrsim.files import HOUR
from mcrsim.scenario._lifetime import LifetimeSection
from mcrsim.scenario._rates import board_rates
from mcrsim.scenario._scenario import Scenario


def design_of(scenario: Scenario) -> Design:
    machine = scenario.machine
    rates = board_rates(machine, scenario.rates)
    return Design(
        redundant=machine.redundant,
        ports=machine.ports,
        supervisor_rate=rates["supervisor"] * 1e-6,
        port_rate=rates["port"] * 1e-6,
        arbiter_rate=rates.get("arbiter", 0.0) * 1e-6,
        switch_rate=rates.get("switch", 0.0) * 1e-6,
        mttr_h=(scenario.lifetime or LifetimeSection()).mttr / HOUR,
    )
