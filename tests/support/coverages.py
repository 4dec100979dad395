"""Coverages for the tests of the lifetime simulation and the Markov chain."""

from mcrsim.design._coverage import Coverage, EffectTally
from mcrsim.design._upkeep import Design

POLICIES = ("thesis", "one-technician", "crew-per-board")  # those with no keys of their own
REDUNDANT = Design(True, 4, 227.2922e-6, 421.727e-6, 19.0533e-6, 16.3077e-6, mttr_h=12)
SIMPLEX = Design(False, 4, 227.7922e-6, 422.5132e-6, 0, 0, mttr_h=12)


def tallied(fault_rate, faults, notice_h=4.0, interruption_h=0.0):
    """`faults` maps names such as "port isolated" to counts."""
    tallies = {tuple(name.split()): EffectTally(n, interruption_h) for name, n in faults.items()}
    return Coverage(fault_rate, tallies, notice_h)


def at_rates(rates, notice_h=4.0, interruption_h=0.0):
    """`rates` maps such names to the whole machine's rates. The sample is practically endless."""
    faults = {name: round(rate * 1e18) for name, rate in rates.items()}
    return tallied(sum(rates.values()), faults, notice_h, interruption_h)


def all_handled(design, notice_h):
    """The design's own rates, with the effects that the ideal model assumes."""
    supervisor, ports = design.supervisor_rate, design.ports * design.port_rate
    if not design.redundant:
        return at_rates({"supervisor outage": supervisor, "port outage": ports}, notice_h)
    rates = {
        "supervisor isolated": 2 * supervisor,
        "port isolated": ports,
        "spare isolated": design.port_rate,
        "arbiter outage": design.arbiter_rate,
        "switch outage": design.switch_rate,
    }
    return at_rates(rates, notice_h)


# Invented, in 1,000 faults, with every kind that the redundant machine can show.
TYPICAL = {
    "supervisor isolated": 20,
    "supervisor outage": 2,
    "supervisor silent-outage": 4,
    "supervisor recovered": 30,
    "supervisor dormant": 10,
    "supervisor disarming": 1,
    "supervisor harmless": 105,
    "port isolated": 80,
    "port outage": 3,
    "port silent-outage": 20,
    "port recovered": 20,
    "port disarming": 1,
    "port harmless": 525,
    "spare isolated": 15,
    "spare outage": 1,
    "spare silent-outage": 1,
    "spare recovered": 2,
    "spare disarming": 8,
    "spare harmless": 135,
    "arbiter isolated": 1,
    "arbiter outage": 1,
    "arbiter silent-outage": 1,
    "arbiter recovered": 1,
    "arbiter disarming": 2,
    "arbiter harmless": 3,
    "switch isolated": 1,
    "switch outage": 1,
    "switch silent-outage": 1,
    "switch recovered": 1,
    "switch disarming": 2,
    "switch harmless": 2,
}
TYPICAL_RATE = 0.013
